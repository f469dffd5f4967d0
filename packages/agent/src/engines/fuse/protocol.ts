/** The kernel's FUSE protocol (<linux/fuse.h>): opcodes, flags, and the offset of each field in its structure. */
import { FUSE_TRANSFER_BYTES } from '@iofs-ts/core/engine-limits';

export const MAJOR = 7;
/** The newest minor version whose features are used, and the oldest that is served: that of Linux 4.18. */
export const MINOR = 39;
export const OLDEST_MINOR = 27;

export const ROOT_NODE = 1;
export const MAX_TRANSFER_BYTES = FUSE_TRANSFER_BYTES;
/** Before Linux 4.20 a read has up to 32 pages whatever was agreed, and a page can have 64 KiB. */
export const MAX_READ_BYTES = 32 * 64 * 1024;

export const Opcode = {
  lookup: 1,
  forget: 2,
  getattr: 3,
  setattr: 4,
  readlink: 5,
  symlink: 6,
  mknod: 8,
  mkdir: 9,
  unlink: 10,
  rmdir: 11,
  rename: 12,
  link: 13,
  open: 14,
  read: 15,
  write: 16,
  statfs: 17,
  release: 18,
  fsync: 20,
  setxattr: 21,
  getxattr: 22,
  listxattr: 23,
  removexattr: 24,
  flush: 25,
  init: 26,
  opendir: 27,
  readdir: 28,
  releasedir: 29,
  fsyncdir: 30,
  getlk: 31,
  setlk: 32,
  setlkw: 33,
  access: 34,
  create: 35,
  interrupt: 36,
  ioctl: 39,
  batchForget: 42,
  fallocate: 43,
  rename2: 45,
  lseek: 46,
  copyFileRange: 47,
  tmpfile: 51,
  statx: 52,
} as const;

export const NOTIFY_INVAL_INODE = 2;
export const NOTIFY_STORE = 4;

export const InitFlag = {
  asyncRead: 1 << 0,
  posixLocks: 1 << 1,
  atomicTruncate: 1 << 3,
  bigWrites: 1 << 5,
  dontMask: 1 << 6,
  flockLocks: 1 << 10,
  ioctlDirectory: 1 << 11,
  autoInvalidateData: 1 << 12,
  asyncDirectIo: 1 << 15,
  parallelDirectoryOperations: 1 << 18,
  killPrivileges: 1 << 19,
  posixAcl: 1 << 20,
  maxPages: 1 << 22,
  killPrivilegesV2: 1 << 28,
  extended: 1 << 30,
} as const;
export const InitFlag2 = { directIoAllowMmap: 1 << 4 } as const;

export const OpenFlag = { directIo: 1 << 0, parallelDirectWrites: 1 << 6 } as const;
/** Among a file's open flags, the kernel's mark that it opens the file to run it. */
export const OPEN_FOR_EXEC = 0x20;
export const GETATTR_HAS_HANDLE = 1;
export const WRITE_FROM_CACHE = 1;
export const FSYNC_DATA_ONLY = 1;
export const RELEASE_FLOCK = 2;
export const LOCK_IS_FLOCK = 1;

export const SetattrValid = {
  mode: 1 << 0,
  uid: 1 << 1,
  gid: 1 << 2,
  size: 1 << 3,
  atime: 1 << 4,
  mtime: 1 << 5,
  handle: 1 << 6,
  atimeNow: 1 << 7,
  mtimeNow: 1 << 8,
} as const;

export const InHeader = { opcode: 4, unique: 8, node: 16, uid: 24, gid: 28, threadId: 32, bytes: 40 } as const;
export const OutHeader = { length: 0, error: 4, unique: 8, bytes: 16 } as const;

/** Every request about an open file starts with its handle. */
export const HANDLE = 0;

export const InitIn = { major: 0, minor: 4, readahead: 8, flags: 12, flags2: 16 } as const;
export const InitOut = {
  major: 0,
  minor: 4,
  readahead: 8,
  flags: 12,
  maxBackground: 16,
  congestion: 18,
  maxWrite: 20,
  timeGranularity: 24,
  maxPages: 28,
  flags2: 32,
  bytes: 64,
} as const;

export const Attr = {
  inode: 0,
  size: 8,
  blocks: 16,
  atime: 24,
  mtime: 32,
  ctime: 40,
  atimeNs: 48,
  mtimeNs: 52,
  ctimeNs: 56,
  mode: 60,
  links: 64,
  uid: 68,
  gid: 72,
  rdev: 76,
  blockSize: 80,
  flags: 84,
} as const;
export const EntryOut = {
  node: 0,
  generation: 8,
  entrySeconds: 16,
  attrSeconds: 24,
  entryNs: 32,
  attrNs: 36,
  attr: 40,
  bytes: 128,
} as const;
export const GetattrIn = { flags: 0 } as const;
export const AttrOut = { seconds: 0, ns: 8, attr: 16, bytes: 104 } as const;
export const StatxIn = { flags: 16, mask: 20 } as const;
export const StatxOut = { statx: 32, bytes: 288 } as const;
export const SetattrIn = {
  valid: 0,
  handle: 8,
  size: 16,
  atime: 32,
  mtime: 40,
  atimeNs: 56,
  mtimeNs: 60,
  mode: 68,
  uid: 76,
  gid: 80,
} as const;
export const StatfsOut = { countsBytes: 40, blockSize: 40, nameLength: 44, fragmentSize: 48, bytes: 80 } as const;

export const BatchForgetIn = { count: 0, bytes: 8 } as const;
export const ForgetOne = { node: 0, lookups: 8, bytes: 16 } as const;
export const MknodIn = { mode: 0, device: 4, umask: 8, bytes: 16 } as const;
export const MkdirIn = { mode: 0, umask: 4, bytes: 8 } as const;
export const LinkIn = { node: 0, bytes: 8 } as const;
export const RenameIn = { directory: 0, bytes: 8 } as const;
export const Rename2In = { flags: 8, bytes: 16 } as const;

export const OpenIn = { flags: 0 } as const;
export const CreateIn = { flags: 0, mode: 4, umask: 8, bytes: 16 } as const;
export const OpenOut = { handle: 0, flags: 8, bytes: 16 } as const;
/** Reads, writes and directory reads. */
export const TransferIn = { offset: 8, size: 16, transferFlags: 20, fileFlags: 32, bytes: 40 } as const;
/** The answer to a write, a copy, or a question for the size of extended attributes. */
export const SizeOut = { bytes: 8 } as const;
export const FlushIn = { owner: 16 } as const;
export const ReleaseIn = { releaseFlags: 12 } as const;
export const FsyncIn = { flags: 8 } as const;
export const FallocateIn = { offset: 8, length: 16, mode: 24 } as const;
export const LseekIn = { offset: 8, whence: 16 } as const;
export const CopyIn = { fromOffset: 8, toNode: 16, toHandle: 24, toOffset: 32, length: 40 } as const;
export const IoctlIn = { command: 12, inSize: 24, outSize: 28, bytes: 32 } as const;
export const IoctlOut = { result: 0, bytes: 16 } as const;
export const XattrIn = { size: 0, flags: 4, bytes: 8 } as const;
export const FuseDirent = { inode: 0, offset: 8, nameLength: 16, type: 20, name: 24 } as const;

export const LockIn = { owner: 8, lock: 16, flags: 40 } as const;
export const FileLock = { start: 0, end: 8, type: 16, pid: 20, bytes: 24 } as const;
/** The fields that both kinds of notification have. */
export const NotifyOut = { node: 0, offset: 8, length: 16, bytes: 24 } as const;
