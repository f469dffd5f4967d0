/** The directories that the user names, opened before anything is mounted on them. */
import { closeSync, constants, openSync, readlinkSync } from 'node:fs';
import type { WatchedDirectory } from '@iofs-ts/agent/engines/engine';
import { isSystemPath } from '@iofs-ts/agent/engines/preload/scope';
import { type ByteString, isWithin, O_PATH, toText } from '@iofs-ts/linux/calls';
import { describeError, IofsError } from '@iofs-ts/core/errors';

export type OpenDirectory = WatchedDirectory;

const KERNEL_DIRECTORIES = ['/proc', '/sys'];

/**
 * Opens a directory with no request to a mount on it, so it works on a stale one. `role` and `cure` go into an error's
 * message.
 */
export function openDirectory(name: string, role: string, cure: string): OpenDirectory {
  try {
    const fd = openSync(name, O_PATH | constants.O_DIRECTORY);
    const bytes = readlinkSync(`/proc/self/fd/${fd}`, 'latin1');
    return { path: toText(bytes), bytes, fd };
  } catch (error) {
    throw new IofsError('no-directory', `cannot use ${name} as ${role}: ${describeError(error)}; ${cure}`);
  }
}

export function canonicalDirectory(name: string, role: string, cure: string): string {
  const { path, fd } = openDirectory(name, role, cure);
  closeSync(fd);
  return path;
}

/** Whether FUSE must not cover this directory. /dev/shm and other mounts below /dev are ordinary filesystems. */
export function isSystemDirectory(path: string): boolean {
  return path === '/' || path === '/dev' || KERNEL_DIRECTORIES.some((directory) => isWithin(path, directory));
}

export function refuseSystemDirectory(path: string, cure: string): void {
  if (isSystemDirectory(path)) {
    throw new IofsError('system-directory', `cannot cover ${path}, which the system itself needs; ${cure}`);
  }
}

/**
 * Opens the directories to watch. One that lies inside another is dropped, since its calls would be counted twice. The
 * root may be watched only by an engine that needs no view.
 */
export function openWatches(names: string[], { needsView } = { needsView: true }): OpenDirectory[] {
  const cure = "name the directory of the program's data with --watch";
  const all = (names.length > 0 ? names : [needsView ? '.' : '/']).map((name) =>
    openDirectory(name, 'a directory to watch', cure),
  );
  for (const { path } of all) if (needsView || path !== '/') refuseSystemDirectory(path, cure);
  return all.filter((watch, index) => {
    const covered = all.some(({ bytes }, other) =>
      // Watching the root leaves out the system's directories, so one of those is not covered by it.
      bytes === watch.bytes
        ? other < index
        : isWithin(watch.bytes, bytes) && (bytes !== '/' || !isSystemPath(watch.path)),
    );
    if (covered) closeSync(watch.fd);
    return !covered;
  });
}

export function workingDirectory(): ByteString {
  return readlinkSync('/proc/self/cwd', 'latin1');
}
