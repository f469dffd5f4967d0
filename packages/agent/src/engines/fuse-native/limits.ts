/** What the fuse-native engine cannot carry. The notice at start, the docs and the conformance suite all follow it. */

export const FUSE_NATIVE_LIMITS = {
  'locks on the source':
    'Locks hold only among users of one name on this mount. The source and other nodes do not see them.',
  fallocate: 'It fails with EOPNOTSUPP; `posix_fallocate` writes instead.',
  SEEK_HOLE: 'A sparse file seems to have no holes.',
  'rename flags': 'RENAME_NOREPLACE and RENAME_EXCHANGE fail with EINVAL.',
  O_TMPFILE: 'It fails with EOPNOTSUPP.',
  ioctls: '`lsattr`, `chattr` and every other ioctl fail with ENOTTY.',
  'birth times': '`statx` reports none.',
  'caches shared by hard links':
    'Mapped or cached pages of one name do not follow writes through another until the file is opened again.',
  'files that lose their path':
    'Files are known by path. A directory in use is lost once it is renamed on the source side, or once one above it ' +
    'may not be searched. If an open file is replaced there, `fstat`, `fchmod` and cached reads may reach the new one. ' +
    'An `open` or `stat` at the very moment that another file is renamed over its name may fail with ENOENT.',
  'removing a directory in use':
    'While a file that was removed from a directory is still open, removing the directory fails with ENOTEMPTY, as ' +
    'on NFS. `fstat` of a removed directory fails with ENOENT.',
  'fresh cached pages':
    'In cached mode an open file shows a rewrite on the source side only once its size changes or it is opened again.',
  'whole writes over 128 KiB':
    'They are split, and counted, in pieces of 128 KiB, and another appender may come between the pieces.',
  'calls side by side': 'One slow call holds up all the others.',
} as const;

export function limitsNotice(): string {
  const list = Object.keys(FUSE_NATIVE_LIMITS).join(', ');
  return `the fuse-native engine cannot carry: ${list}. The default, --engine direct, can`;
}
