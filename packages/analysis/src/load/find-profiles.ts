/** Which files the arguments of a command stand for. A job's directory holds more than whole profiles. */
import { type Dirent, lstatSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION, UNMONITORED_EXTENSION } from '@iofs-ts/core/profile/reader';
import type { SkippedFile } from '../summary.ts';

/** Deep enough for a collector's data directory, and too shallow to walk a whole filesystem by mistake. */
const MAX_DEPTH = 4;
const COMPRESSED = /\.(gz|bz2|xz|zst)$/;

export interface FoundProfiles {
  /** Each file once. `named` is false for one that was found in a directory. */
  files: { path: string; named: boolean }[];
  leftOut: SkippedFile[];
}

interface Search {
  paths: string[];
  leftOut: SkippedFile[];
  /** Directories that the search did not enter, with the reason. */
  borders: SkippedFile[];
}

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

function identityOf(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev}:${ino}`;
}

function visit(directory: string, entries: Dirent[], depth: number, search: Search): void {
  for (const entry of entries) {
    const { name } = entry;
    const path = join(directory, name);
    const unpacked = name.replace(COMPRESSED, '');
    if (entry.isDirectory() && depth > 0) {
      try {
        visit(path, readdirSync(path, { withFileTypes: true }), depth - 1, search);
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') search.leftOut.push({ path, reason: describeError(error) });
      }
    } else if (entry.isDirectory()) {
      search.borders.push({ path, reason: 'it lies too deep to be searched, so name it too' });
    } else if (isProfileName(name) && name.startsWith('._')) {
      search.leftOut.push({ path, reason: 'it is a file of attributes from macOS', harmless: true });
    } else if (isProfileName(name)) {
      search.paths.push(path);
    } else if (name.endsWith(UNMONITORED_EXTENSION)) {
      search.leftOut.push({ path, reason: 'that step ran unmonitored, and the file says why' });
    } else if (isProfileName(unpacked)) {
      const isUnpacked = entries.some((other) => other.name === unpacked);
      if (!isUnpacked) search.leftOut.push({ path, reason: 'it is compressed, so unpack it first' });
    } else if (entry.isSymbolicLink()) {
      search.borders.push({ path, reason: 'links to directories are not followed, so name it too' });
    }
  }
}

function searchIn(directory: string, depth: number): Search {
  const search: Search = { paths: [], leftOut: [], borders: [] };
  const entries = reading(directory, () => readdirSync(directory, { withFileTypes: true }));
  visit(directory, entries, depth, search);
  search.paths.sort();
  return search;
}

/** The profiles in a directory and `depth` levels below it. There may be none. */
export function profilesIn(directory: string, depth: number): string[] {
  return searchIn(directory, depth).paths;
}

function holdsOtherProfiles(directory: string, known: Map<string, unknown>): boolean {
  try {
    return profilesIn(directory, 0).some((path) => !known.has(identityOf(path)));
  } catch {
    // Most links lead to no directory.
    return false;
  }
}

/** A path that the user named must exist. What is merely found and cannot be used is left out. */
export function findProfiles(paths: string[]): FoundProfiles {
  const files = new Map<string, FoundProfiles['files'][number]>();
  const [leftOut, borders]: [SkippedFile[], SkippedFile[]] = [[], []];
  for (const given of paths) {
    if (!reading(given, () => statSync(given)).isDirectory()) {
      files.set(identityOf(given), { path: given, named: true });
      continue;
    }
    const search = searchIn(given, MAX_DEPTH);
    if (search.paths.length === 0) {
      const [first] = search.leftOut;
      const hint = first ? ` that can be read (${basename(first.path)}: ${first.reason})` : ': `iofs run` writes one';
      throw new IofsError('no-profiles', `${given} holds no *${PROFILE_EXTENSION} profile${hint}`);
    }
    leftOut.push(...search.leftOut);
    borders.push(...search.borders);
    for (const path of search.paths) {
      try {
        const identity = identityOf(path);
        if (!files.has(identity)) files.set(identity, { path, named: false });
      } catch (error) {
        const reason = errorCode(error) === 'ENOENT' ? 'it is a link to a file that is gone' : describeError(error);
        leftOut.push({ path, reason });
      }
    }
  }
  leftOut.push(...borders.filter(({ path }) => holdsOtherProfiles(path, files)));
  return { files: [...files.values()], leftOut: [...new Map(leftOut.map((entry) => [entry.path, entry])).values()] };
}

/** Says why a file was skipped, from the error with which the reader refused it. */
export function skippedFile(path: string, error: unknown): SkippedFile {
  if (errorCode(error) === 'not-a-profile') return { path, reason: 'it is no iofs profile, or its start is damaged' };
  const reason = describeError(error).replace(`cannot read ${path}: `, '').replace(`${path}: `, '');
  return { path, reason: reason.replace(path, 'it') };
}

/** As `iofs-task` and `iofs-sbatch` name a job's directory. */
export function isJobDirectory(path: string): boolean {
  return /^iofs-(\d|mpi)/.test(basename(path));
}

/** The profile, or the job's directory, that was written last in a directory. */
export function newestProfile(directory: string): string | undefined {
  const dated = profilesIn(directory, 1).flatMap((path) => {
    const parent = dirname(path);
    const isBelow = resolve(parent) !== resolve(directory);
    const stats = isBelow && !isJobDirectory(parent) ? undefined : lstatSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? [{ path: isBelow ? parent : path, ms: stats.mtimeMs }] : [];
  });
  return dated.sort((a, b) => a.ms - b.ms).at(-1)?.path;
}
