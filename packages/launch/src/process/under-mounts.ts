/**
 * Paths that lead underneath a mount. iofs's own code, state and output may lie in a directory that it covers. Through
 * its own mount they would count as the program's I/O, keep the mount busy, and could leave the agent waiting for itself.
 */
import { isWithin } from '@iofs-ts/linux/calls';

export interface CoveredDirectory {
  /** The directory's canonical path. */
  path: string;
  /** The directory, opened before a mount covered it. */
  fd: number;
}

/** A path to the same file that does not lead through any of the mounts. `path` must be canonical. */
export function uncovered(path: string, covers: CoveredDirectory[]): string {
  const cover = covers.find((candidate) => isWithin(path, candidate.path));
  return cover ? `/proc/self/fd/${cover.fd}${path.slice(cover.path.length)}` : path;
}

/** Puts the paths that the user knows back into a message. */
export function withPlainPaths(text: string, covers: CoveredDirectory[]): string {
  return covers.reduce((plain, { fd, path }) => plain.replaceAll(`/proc/self/fd/${fd}/`, () => `${path}/`), text);
}

/** Runs a script from underneath the covers, whose descriptors the new process must inherit. */
export function nodeCommand(script: string, covers: CoveredDirectory[]): string[] {
  const path = uncovered(script, covers);
  // Node would resolve the path, and so arrive on top of the mount again.
  const flags = path === script ? [] : ['--preserve-symlinks', '--preserve-symlinks-main'];
  return [uncovered(process.execPath, covers), '--v8-pool-size=1', ...flags, path];
}
