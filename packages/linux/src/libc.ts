/** The system calls of the passthrough. Each returns its result or minus errno. */
import { bind, bindNumber } from './ffi.ts';

export const read = bind('read', 'long', 3);
export const write = bind('write', 'long', 3);
export const pread = bind('pread', 'long', 4);
export const pwrite = bind('pwrite', 'long', 4);
export const poll = bind('poll', 'int', 3);
export const openat = bind('openat', 'int', 4);
export const close = bind('close', 'int', 1);
export const fcntl = bind('fcntl', 'int', 3);
export const flock = bind('flock', 'int', 2);
export const ioctl = bind('ioctl', 'int', 3);
export const lseek = bind('lseek', 'long', 3);
export const fsync = bind('fsync', 'int', 1);
export const fdatasync = bind('fdatasync', 'int', 1);
export const fallocate = bind('fallocate', 'int', 4);
export const ftruncate = bind('ftruncate', 'int', 2);
export const truncate = bind('truncate', 'int', 2);
export const statx = bind('statx', 'int', 5);
export const fstatfs = bind('fstatfs', 'int', 2);
export const readlinkat = bind('readlinkat', 'long', 4);
export const mkdirat = bind('mkdirat', 'int', 3);
export const symlinkat = bind('symlinkat', 'int', 3);
export const linkat = bind('linkat', 'int', 5);
export const unlinkat = bind('unlinkat', 'int', 3);
export const renameat2 = bind('renameat2', 'int', 5);
export const chmod = bind('chmod', 'int', 2);
export const fchownat = bind('fchownat', 'int', 5);
export const utimensat = bind('utimensat', 'int', 4);
export const access = bind('access', 'int', 2);
export const getxattr = bind('getxattr', 'long', 4);
export const setxattr = bind('setxattr', 'int', 5);
export const listxattr = bind('listxattr', 'long', 3);
export const removexattr = bind('removexattr', 'int', 2);
export const umask = bind('umask', 'int', 1);
export const unshare = bind('unshare', 'int', 1);
export const getpagesize = bind('getpagesize', 'int', 0);

export const mknodat = bindNumber({ x64: 259, arm64: 33 }, 4);
export const getdents = bindNumber({ x64: 217, arm64: 61 }, 3);
export const copyFileRange = bindNumber({ x64: 326, arm64: 285 }, 6);
export const faccessat2 = bindNumber({ x64: 439, arm64: 439 }, 4);
export const gettid = bindNumber({ x64: 186, arm64: 178 }, 0);

// The following calls change the credentials of the calling thread alone.
export const setfsuid = bind('setfsuid', 'int', 1);
export const setfsgid = bind('setfsgid', 'int', 1);
export const setgroups = bindNumber({ x64: 116, arm64: 159 }, 2);
export const setresuid = bindNumber({ x64: 117, arm64: 147 }, 3);
export const setresgid = bindNumber({ x64: 119, arm64: 149 }, 3);
export const capget = bindNumber({ x64: 125, arm64: 90 }, 2);
export const capset = bindNumber({ x64: 126, arm64: 91 }, 2);
