/** Linux's numbers, for x86-64 and arm64. */
import { constants as os } from 'node:os';

export const { EACCES, EAGAIN, EBADF, EDEADLK, EINTR, EINVAL, EIO, ELOOP, EMFILE, ENODEV } = os.errno;
export const { ENOENT, ENOMEM, ENOSYS, ENOTTY, EOPNOTSUPP, EPERM, EPROTO, ESTALE } = os.errno;

const ARM = process.arch === 'arm64';

export const O_RDONLY = 0;
export const O_WRONLY = 1;
export const O_RDWR = 2;
export const O_ACCMODE = 3;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_DSYNC = 0o10000;
export const O_DIRECT = ARM ? 0o200000 : 0o40000;
export const O_DIRECTORY = ARM ? 0o40000 : 0o200000;
export const O_NOFOLLOW = ARM ? 0o100000 : 0o400000;
export const O_NOATIME = 0o1000000;
export const O_CLOEXEC = 0o2000000;
export const O_SYNC = 0o4010000;
export const O_PATH = 0o10000000;
export const O_TMPFILE = 0o20000000 | O_DIRECTORY;

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_REMOVEDIR = 0x200;
export const AT_EACCESS = 0x200;
export const AT_SYMLINK_FOLLOW = 0x400;
export const AT_EMPTY_PATH = 0x1000;
export const AT_STATX_DONT_SYNC = 0x4000;

export const S_IFMT = 0o170000;
export const S_IFDIR = 0o040000;
export const S_IFREG = 0o100000;
export const S_IFLNK = 0o120000;

export const F_SETFL = 4;
export const F_GETLK = 5;
export const F_OFD_GETLK = 36;
export const F_OFD_SETLK = 37;
export const F_DUPFD_CLOEXEC = 1030;
export const F_RDLCK = 0;
export const F_WRLCK = 1;
export const F_UNLCK = 2;
export const LOCK_SH = 1;
export const LOCK_EX = 2;
export const LOCK_NB = 4;
export const LOCK_UN = 8;

export const X_OK = 1;
export const SEEK_SET = 0;
export const POLLIN = 1;
export const CLONE_FS = 0x200;
export const RENAME_EXCHANGE = 2;
export const UTIME_NOW = 2 ** 30 - 1;
export const UTIME_OMIT = 2 ** 30 - 2;
export const PATH_MAX = 4096;

/** `struct statx` */
export const Statx = {
  mask: 0,
  blockSize: 4,
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  blocks: 48,
  atime: 64,
  ctime: 96,
  mtime: 112,
  rdevMajor: 128,
  rdevMinor: 132,
  deviceMajor: 136,
  deviceMinor: 140,
  mountId: 144,
  bytes: 256,
} as const;
/** The basic fields and the mount id, which kernels before 5.8 leave at 0. */
export const STATX_BASIC = 0x17ff;

/** `struct statfs` */
export const Statfs = { type: 0, blockSize: 8, blocks: 16, nameLength: 64, fragmentSize: 72, bytes: 120 } as const;

/** `struct flock` */
export const Flock = { type: 0, start: 8, length: 16, pid: 24, bytes: 32 } as const;

/** `struct linux_dirent64` */
export const Dirent = { inode: 0, offset: 8, length: 16, type: 18, name: 19 } as const;

/** Packs a device number as the low 32 bits of `st_dev`, which is also how FUSE carries one. */
export function packDevice(major: number, minor: number): number {
  return (minor & 0xff) | (major << 8) | ((minor & ~0xff) << 12);
}
