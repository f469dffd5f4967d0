/** The files of a standing mount. By default they lie in a directory of the state directory, whose size is bounded. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';
import type { Settings } from '../setup/settings.ts';
import { profileName } from '../setup/profile.ts';
import { type CoveredDirectory, uncovered } from '../process/under-mounts.ts';

const KEPT_PROFILES = 20;

export interface MountFiles {
  /** The profile's path, as the user knows it. */
  profile: string;
  /** This path and those that follow lead underneath the mount, so that the agent never writes through itself. */
  profileUnderneath: string;
  logfile: string;
  settings: Settings;
}

/** Resolves links as far as the path exists. */
function canonical(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(canonical(dirname(path)), basename(path));
}

/** A mount's directory for its files. Nodes share a home directory, so the host is part of the name. */
function directoryFor(mountPoint: string): string {
  const digest = createHash('sha256').update(mountPoint).digest('hex').slice(0, 8);
  const name = `${hostname()}-${basename(mountPoint).slice(0, 64)}-${digest}`.replace(/[^\w.-]/g, '_');
  const directory = join(stateDirectory(), 'mounts', name);
  try {
    makeDirectoriesSync(directory, 0o700);
  } catch (error) {
    throw new IofsError('state-unwritable', `cannot create ${directory}: ${describeError(error)}; set XDG_STATE_HOME`);
  }
  return directory;
}

/** Keeps the newest profiles of earlier starts, within `maxBytes` together. */
export function pruneProfiles(directory: string, maxBytes: number): void {
  const earlier = readdirSync(directory)
    .filter((name) => /^iofs-.*\.iofs$/.test(name))
    .map((name) => ({ path: join(directory, name), stats: statSync(join(directory, name)) }))
    .toSorted((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
  let bytes = 0;
  for (const [index, { path, stats }] of earlier.entries()) {
    bytes += stats.size;
    if (index >= KEPT_PROFILES || bytes > maxBytes) rmSync(path, { force: true });
  }
}

export function chooseFiles(mountPoint: CoveredDirectory, given: Settings, output: string | undefined): MountFiles {
  const underneath = (path: string): string => {
    // A link in the path's last component is not resolved, since the file's writer may want to refuse it.
    const real = join(canonical(dirname(path)), basename(path));
    return uncovered(real, [mountPoint]);
  };
  const inState = (name: string): string => join(directoryFor(mountPoint.path), name);
  if (output === undefined) pruneProfiles(directoryFor(mountPoint.path), given.maxProfileBytes);
  const profile = resolve(output ?? inState(profileName()));
  const delivery = {
    ...given.delivery,
    outfile: underneath(given.delivery.outfile ?? inState('iofs.out')),
    spoolDirectory: uncovered(canonical(given.delivery.spoolDirectory), [mountPoint]),
  };
  return {
    profile,
    profileUnderneath: underneath(profile),
    logfile: underneath(given.logfile ?? inState('iofs.log')),
    settings: { ...given, delivery, csvRwPath: given.csvRwPath && underneath(given.csvRwPath) },
  };
}
