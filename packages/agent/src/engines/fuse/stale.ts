/** A stale mount is one whose agent has died: whatever touches it fails at once. */
import { execFile } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { findProgram } from './abilities.ts';
import { MOUNT_TYPE, type MountEntry, readMounts } from '@iofs-ts/linux/mountinfo';

const flock = bindTyped('int flock(int, int)');

const PROBE_TIMEOUT_MS = 5000;
const LOCK_EX = 2;
const LOCK_NB = 4;

/** Locks a directory until the descriptor is closed. `undefined` if another process holds it, or it is gone. */
export function claimDirectory(path: string): number | undefined {
  let fd: number;
  try {
    fd = openSync(path, constants.O_DIRECTORY);
  } catch {
    return undefined;
  }
  if (flock(fd, LOCK_EX | LOCK_NB) === 0) return fd;
  closeSync(fd);
  return undefined;
}

/** A child process touches the mount, since one whose agent is only stopped would block the caller. */
export function isStale({ mountPoint }: MountEntry): Promise<boolean> {
  const options = { env: { LC_ALL: 'C' }, timeout: PROBE_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
  return new Promise((resolve) => {
    execFile(findProgram('stat') ?? 'stat', ['-f', '--', mountPoint], options, (_error, _stdout, stderr) =>
      resolve(/(not connected|connection abort)\n$/.test(stderr)),
    );
  });
}

/** This user's stale iofs mounts, of those that `among` picks. */
export async function findStaleMounts(among: (mount: MountEntry) => boolean = () => true): Promise<MountEntry[]> {
  const own = readMounts().filter(
    (mount) => mount.type === MOUNT_TYPE && mount.owner === process.getuid!() && among(mount),
  );
  const stale = await Promise.all(own.map(isStale));
  return own.filter((_, index) => stale[index]);
}
