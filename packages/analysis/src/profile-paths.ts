import { readdirSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile';

/** Deep enough for a collector's data directory, and no walk of a whole filesystem by mistake. */
const MAX_DEPTH = 4;

function reading<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new IofsError('profile-unreadable', `cannot read ${path}: ${describeError(error)}`, { cause: error });
  }
}

/** `x.iofs`, and its rotated parts such as `x.iofs.1`. */
function isProfileName(name: string): boolean {
  return name.replace(/\.\d+$/, '').endsWith(PROFILE_EXTENSION);
}

/** The profiles in a directory and below it. There may be none. */
export function profilesIn(directory: string, depth = MAX_DEPTH): string[] {
  const entries = reading(directory, () => readdirSync(directory, { withFileTypes: true }));
  return entries.flatMap((entry) => {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) return depth > 0 ? profilesIn(path, depth - 1) : [];
    return isProfileName(entry.name) ? [path] : [];
  });
}

/** The files that the arguments stand for, each once. */
export function expandProfiles(paths: string[]): string[] {
  const stat = (path: string): Stats => reading(path, () => statSync(path));
  const files = paths.flatMap((path) => {
    if (!stat(path).isDirectory()) return [path];
    const found = profilesIn(path).sort();
    if (found.length > 0) return found;
    throw new IofsError('no-profiles', `${path} holds no *${PROFILE_EXTENSION} profile: \`iofs run\` writes one`);
  });
  const identity = (path: string): string => {
    const { dev, ino } = reading(path, () => statSync(path, { bigint: true }));
    return `${dev}:${ino}`;
  };
  return [...new Map(files.map((path) => [identity(path), path])).values()];
}
