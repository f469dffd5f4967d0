// The cases that the fuse-native engine cannot pass, under the names of its limits.
import { markOf } from './marks.ts';
import type { Configuration } from './stage.ts';

export const FUSE_NATIVE_MARKS: Record<string, string[]> = {
  'locks on the source': [
    'locks: locks exclude the source and the reverse',
    'locks: locks hold across hard links',
    'locks: F GETLK names a holder on the source',
  ],
  fallocate: ['data: fallocate reserves space', 'data: fallocate punches a hole', 'data: fallocate zeroes a range'],
  SEEK_HOLE: ['data: SEEK HOLE and SEEK DATA find the gaps'],
  'rename flags': ['names: RENAME NOREPLACE never replaces', 'names: RENAME EXCHANGE swaps a file and a directory'],
  O_TMPFILE: ['opening: O TMPFILE has no name until it is linked'],
  ioctls: ['special: inode flags are read and set', 'special: an ioctl of the filesystem itself is answered'],
  'birth times': ['attributes: statx gives the birth time'],
  'caches shared by hard links': ['mapping: a shared map is shared between processes and hard links'],
  'files that lose their path': [
    'opening: O PATH outlives the last name',
    'permissions: a working directory needs no rights on its parents',
    'source side: a replaced file is new by name and old by descriptor',
    'source side: a working directory follows a rename',
    'source side: a working directory follows a rename after long disuse',
  ],
  'removing a directory in use': [
    'directories: a removed working directory is empty and takes no files',
    'names: an open file outlives its name and its parent',
    'names: an unlinked file takes fstat fchmod and futimens',
  ],
  'fresh cached pages': [
    'source side: an open file sees a rewrite',
    'source side: a lock brings the data of its last holder',
    'source side: a lock brings new data of the same size and time',
  ],
};

/** These run into the limits above too, but only by chance or after a long wait, so they cannot be held to fail. */
export function leftOut(name, { mode }: Configuration) {
  return [
    'locks: a waiter wakes when the source unlocks',
    'names: an atomic replace is atomic for readers',
    'names: an atomic replace of a large file is atomic for readers',
    ...(mode === 'cached'
      ? [
          'names: an atomic replace on the source is atomic for readers',
          'source side: an open file sees changes in the end',
        ]
      : []),
  ].includes(name);
}

export function fuseNativeMarkOf(name, configuration: Configuration) {
  const limit = Object.keys(FUSE_NATIVE_MARKS).find((each) => FUSE_NATIVE_MARKS[each].includes(name));
  const passes =
    (limit === 'fresh cached pages' && configuration.mode === 'exact') ||
    (name.startsWith('permissions:') && configuration.user === 'root');
  return (!passes && limit) || markOf(name, configuration);
}
