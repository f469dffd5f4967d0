// The cases that are not run on a network filesystem, since the filesystem itself does not pass them.
import type { NetworkFsKind } from '../support/network-fs.ts';
import { markOf } from './marks.ts';
import type { Configuration } from './stage.ts';

const BOTH = [
  // These compare the mount with its source, which shares the limit here.
  'data: copy file range crosses the edge of the directory',
  'data: fallocate collapses a range',
  'special: FIEMAP counts extents',
  'storage: statfs gives the type of the source',
  // These fail.
  'data: epoll refuses a file',
  'data: fallocate reserves space',
  'data: offsets past 2 to the 53 are exact or refused',
  'directories: a removed working directory is empty and takes no files',
  'locks: a deadlock is refused',
  'mapping: a shared map is not appended',
  'names: RENAME EXCHANGE swaps a file and a directory',
  'names: RENAME NOREPLACE never replaces',
  'opening: a failed O DIRECT write leaves what the source side wrote',
  'opening: O APPEND can be set and cleared with F SETFL',
  'opening: O TMPFILE has no name until it is linked',
  'special: an append only file takes appends alone',
  'special: inode flags are read and set',
];

/** Found by running each case on the bare filesystem: MooseFS 3.0.117 and GlusterFS 10.3. */
export const FILESYSTEM_LIMITS: Record<NetworkFsKind, string[]> = {
  moosefs: [
    ...BOTH,
    // It keeps times in whole seconds.
    'attributes: atime and mtime are set apart',
    'attributes: each call moves the times that it should',
    'attributes: times are kept to the nanosecond',
    'attributes: times may lie after 2038',
    'attributes: times may lie before 1970',
    'source side: a lock brings new data of the same size and time',
    // It checks these rights less than a local filesystem does.
    'permissions: a binary needs the execute bit of its caller',
    'permissions: a missing right is reported before a wrong type',
    'permissions: dot and dot dot need the right to search',
    'permissions: the mode of a FIFO or socket binds its owner',
    // Its client hangs once all of its threads wait for locks.
    'locks: fifty wait for flock and one is interrupted',
    'locks: more wait for a POSIX lock than the agent has threads',
    // Others.
    'data: fallocate punches a hole',
    'data: SEEK HOLE and SEEK DATA find the gaps',
    'locks: POSIX locks belong to the process',
    'opening: O NOATIME leaves the access time',
  ],
  glusterfs: [
    ...BOTH,
    // A file that has lost its last name gives ESTALE: always in the first three, and by chance in the races.
    'names: an unlinked file takes fstat fchmod and futimens',
    'opening: O PATH outlives the last name',
    'source side: a replaced file is new by name and old by descriptor',
    'names: an atomic replace is atomic for readers',
    'names: an atomic replace of a large file is atomic for readers',
    'names: an atomic replace on the source is atomic for readers',
    // Others.
    'two clients: both clients write parts of one page',
    'locks: a lock is free as soon as close returns',
    'locks: flock is shared upgraded and inherited',
    'locks: locks hold across hard links',
    'locks: ranges split merge and reach far',
    'mapping: a shared map of an O DIRECT file is written',
    'names: a tree is deeper than PATH MAX',
    'names: work goes on in a directory that keeps moving',
    'opening: O DIRECT can be cleared for the last block',
  ],
};

/** These repeat one call thousands of times, which takes a file server long and shows nothing more than on local disk. */
const LONG =
  /^directories: (each entry|a rewind|two listings|removing while)|hundreds of|keeps moving|atomic replace|long disuse|growing log|as soon as close|more wait for/;

export const NETWORK_MARKS = {
  markOf,
  leftOut: (name, { network }: Configuration) => FILESYSTEM_LIMITS[network].includes(name) || LONG.test(name),
};
