/** What the fuse-native engine cannot carry. The notice at start, the docs and the conformance suite all follow it. */

export interface Limit {
  id: string;
  what: string;
  effect: string;
}

export const FUSE_NATIVE_LIMITS: Limit[] = [
  {
    id: 'locks',
    what: 'locks on the source',
    effect: 'Locks hold only among users of one name on this mount. The source and other nodes do not see them.',
  },
  { id: 'fallocate', what: 'fallocate', effect: 'It fails with EOPNOTSUPP; `posix_fallocate` writes instead.' },
  { id: 'seek-hole', what: 'SEEK_HOLE', effect: 'A sparse file seems to have no holes.' },
  { id: 'rename-flags', what: 'rename flags', effect: 'RENAME_NOREPLACE and RENAME_EXCHANGE fail with EINVAL.' },
  { id: 'tmpfile', what: 'O_TMPFILE', effect: 'It fails with EOPNOTSUPP.' },
  { id: 'ioctl', what: 'inode flags', effect: '`lsattr`, `chattr` and every other ioctl fail.' },
  { id: 'birth-time', what: 'birth times', effect: '`statx` reports none.' },
  {
    id: 'hard-links',
    what: 'caches shared by hard links',
    effect: 'Mapped or cached pages of one name do not follow writes through another until the file is opened again.',
  },
  {
    id: 'source-moves',
    what: 'files moved on the source while in use',
    effect:
      'Files are known by path. If one is replaced on the source side while open, `fstat` and `fchmod` reach the new ' +
      'one, and so may cached reads. A directory that is renamed there is lost to whoever has it open.',
  },
  {
    id: 'removed-directories',
    what: 'removing a directory in use',
    effect:
      'While a file that was removed from a directory is still open, removing the directory fails with ENOTEMPTY, as ' +
      'on NFS. `fstat` of a removed directory fails with ENOENT.',
  },
  {
    id: 'large-writes',
    what: 'writes over 128 KiB in one piece',
    effect: 'They are split, and counted, in pieces of 128 KiB, and another appender may come between the pieces.',
  },
  { id: 'concurrency', what: 'calls side by side', effect: 'One slow call holds up all the others.' },
];

export function limitsNotice(): string {
  const list = FUSE_NATIVE_LIMITS.map(({ what }) => what).join(', ');
  return `the fuse-native engine cannot carry: ${list}. The default, --engine direct, can`;
}
