/** The one table of operations. It drives the rings, the aggregator, the sinks and the docs. */

/** Where an operation's time is shown. Waiting for a lock is not I/O, so locks have a group of their own. */
export type OperationGroup = 'read' | 'write' | 'metadata' | 'lock';

export interface OperationRow {
  readonly name: string;
  readonly group: OperationGroup;
  /** The iofs 0.8 counter that this operation adds to, if it had one. */
  readonly counter: string | null;
  readonly meaning: string;
}

function row<Name extends string>(
  name: Name,
  group: OperationGroup,
  counter: string | null,
  meaning: string,
): OperationRow & { readonly name: Name } {
  return { name, group, counter, meaning };
}

export const OPERATIONS = [
  row('read', 'read', 'read', 'read from a file'),
  row('write', 'write', 'write', 'write to a file'),
  row('lookup', 'metadata', 'getattr', 'resolve one component of a path; also answers `stat` of a file'),
  row('getattr', 'metadata', 'getattr', '`fstat`, or `stat` of a directory'),
  row('access', 'metadata', 'access', 'check permissions, as `access` and `chdir` do'),
  row('readlink', 'metadata', 'readlink', 'read a symbolic link'),
  row('opendir', 'metadata', 'opendir', 'open a directory'),
  row('readdir', 'metadata', 'readdir', 'read a run of directory entries'),
  row('releasedir', 'metadata', 'releasedir', 'close a directory'),
  row('open', 'metadata', 'open', 'open an existing file'),
  row('create', 'metadata', 'create', 'create and open a file, named or `O_TMPFILE`'),
  row('mknod', 'metadata', 'create', 'create a FIFO, socket or device'),
  row('mkdir', 'metadata', 'mkdir', 'create a directory'),
  row('symlink', 'metadata', 'symlink', 'create a symbolic link'),
  row('link', 'metadata', 'link', 'create a hard link'),
  row('unlink', 'metadata', 'unlink', 'remove a name'),
  row('rmdir', 'metadata', 'rmdir', 'remove a directory'),
  row('reclaim', 'metadata', null, 'free a removed file: the part of `unlink` that runs once nothing refers to it'),
  row('rename', 'metadata', 'rename', 'rename or exchange'),
  row('chmod', 'metadata', 'chmod', 'change the mode'),
  row('chown', 'metadata', 'chown', 'change the owner or group'),
  row('truncate', 'metadata', 'truncate', 'change the size'),
  row('utimens', 'metadata', 'utimens', 'change the times'),
  row('statfs', 'metadata', 'statfs', 'ask for free space'),
  row('flush', 'metadata', 'flush', '`close` of one descriptor'),
  row('release', 'metadata', 'release', 'the last `close` of an open file'),
  row('fsync', 'write', 'fsync', '`fsync` or `fdatasync`, of a file or a directory'),
  row('fallocate', 'write', 'fallocate', 'reserve space or punch a hole'),
  row('copy', 'write', null, '`copy_file_range`'),
  row('lseek', 'metadata', null, '`SEEK_HOLE` or `SEEK_DATA`'),
  row('setxattr', 'metadata', 'setxattr', 'set an extended attribute'),
  row('getxattr', 'metadata', 'getxattr', 'read an extended attribute'),
  row('listxattr', 'metadata', 'listxattr', 'list extended attributes'),
  row('removexattr', 'metadata', 'removexattr', 'remove an extended attribute'),
  row('ioctl', 'metadata', null, 'read or set inode flags'),
  row('lock', 'lock', 'lock', 'take, test or drop an `fcntl` lock, with the wait'),
  row('flock', 'lock', 'flock', 'take or drop a `flock` lock, with the wait'),
] as const;

export type OperationName = (typeof OPERATIONS)[number]['name'];

function byName<Value>(value: (operation: OperationRow, index: number) => Value): Record<OperationName, Value> {
  const entries = OPERATIONS.map((operation, index) => [operation.name, value(operation, index)]);
  return Object.fromEntries(entries) as Record<OperationName, Value>;
}

/** Row numbers, for the rings. They are never stored: batches name their operations. */
export const Op: Readonly<Record<OperationName, number>> = byName((_, index) => index);

export const GROUP_OF: Readonly<Record<OperationName, OperationGroup>> = byName((operation) => operation.group);

export function isOperationName(name: string): name is OperationName {
  return Object.hasOwn(Op, name);
}
