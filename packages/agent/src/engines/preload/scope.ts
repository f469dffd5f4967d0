/** Which paths the preload engine records. */
import { type ByteString, isWithin } from '@iofs-ts/linux/calls';

/** Left out where `/` is watched. */
export const SYSTEM_DIRECTORIES: readonly string[] = [
  '/usr /proc /etc /lib /sys /dev /bin /sbin /lib32 /lib64 /libx32 /boot /run',
  '/var/cache /var/lib /var/log /var/run /var/spool',
].flatMap((line) => line.split(' '));

/** Watched although they are under a system directory, since users keep data there. */
export const DATA_DIRECTORIES: readonly string[] = ['/dev/shm', '/run/media'];

export function isSystemPath(path: string): boolean {
  const liesIn = (directory: string): boolean => isWithin(path, directory);
  return SYSTEM_DIRECTORIES.some(liesIn) && !DATA_DIRECTORIES.some(liesIn);
}

/** The index of the innermost watched directory that holds a canonical path, or -1. */
export function watchedIndex(watched: readonly ByteString[], path: ByteString): number {
  let found = -1;
  watched.forEach((directory, index) => {
    if (isWithin(path, directory) && directory.length > (watched[found]?.length ?? 0)) found = index;
  });
  return watched[found] === '/' && isSystemPath(path) ? -1 : found;
}
