/**
 * The timed calls on the source, for both engines and for calibration. One instance per thread.
 *
 * Every method returns the call's result or minus errno, and records one event. A `name` is the address of a
 * NUL-terminated path relative to `directory`, whose last component is never followed. An `inode` is any descriptor
 * of the file, O_PATH included. A `file` is an open one.
 */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import type { Recorder } from '../../events/recorder.ts';
import * as C from '@iofs-ts/linux/constants';
import { type Int64, Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { DescriptorPath } from './descriptor-path.ts';

/** The flags that a program can change with `fcntl`. The kernel only tells of that with the next read or write. */
export const CHANGEABLE_FLAGS = C.O_APPEND | C.O_DIRECT | C.O_NOATIME;

export class Backing {
  /** A `struct statx`, filled by `lookup`, `getattr` and `stat`. */
  readonly status = new Memory(C.Statx.bytes);
  /** Called when the agent is out of descriptors. It returns whether it closed some. */
  shedDescriptors: () => boolean = () => false;
  /** How long the latest recorded call took. */
  lastCallMs = 0;
  readonly #recorder: Recorder;
  readonly #path = new DescriptorPath();
  readonly #emptyName = new Memory(1);
  readonly #descriptors: number;

  /** `descriptors` is an open `/proc/self/fd`: reopening a file through it saves three steps of a path walk. */
  constructor(recorder: Recorder, descriptors: number = C.AT_FDCWD) {
    this.#recorder = recorder;
    this.#descriptors = descriptors;
  }

  /** Records a call that began at `startMs` and has just returned. */
  timed(operation: number, startMs: number, result: number): number {
    this.#recorder.call(operation, startMs, this.#end(startMs), result < 0 ? result : 0);
    return result;
  }

  read(file: number, data: number, size: number, offset: Int64): number {
    const start = performance.now();
    const result = libc.pread(file, data, size, offset);
    this.#recorder.transfer(Op.read, start, this.#end(start), result, file, Number(offset), size);
    return result;
  }

  write(file: number, data: number, size: number, offset: Int64): number {
    const start = performance.now();
    const result = libc.pwrite(file, data, size, offset);
    this.#recorder.transfer(Op.write, start, this.#end(start), result, file, Number(offset), size);
    return result;
  }

  /** The offsets are addresses of 64-bit integers. */
  copy(from: number, fromOffset: number, to: number, toOffset: number, size: number): number {
    const start = performance.now();
    const result = libc.copyFileRange(from, fromOffset, to, toOffset, size, 0);
    this.#recorder.call(Op.copy, start, this.#end(start), result);
    return result;
  }

  /** Not recorded: for the agent's own needs, and as a part of other calls. */
  openAt(directory: number, name: number, flags: number, mode = 0): number {
    const fd = libc.openat(directory, name, flags | C.O_CLOEXEC, mode);
    return fd === -C.EMFILE && this.shedDescriptors() ? libc.openat(directory, name, flags | C.O_CLOEXEC, mode) : fd;
  }

  /** Opens the file behind a descriptor anew, with other flags. It is not recorded. */
  reopen(inode: number, flags: number): number {
    const name = this.#descriptors === C.AT_FDCWD ? this.#path.absolute(inode) : this.#path.relative(inode);
    return this.openAt(this.#descriptors, name, flags & ~C.O_NOFOLLOW);
  }

  /** Fills `status` for a descriptor. It is not recorded. */
  stat(inode: number, flags = 0, mask = C.STATX_BASIC): number {
    return libc.statx(inode, this.#emptyName.address, C.AT_EMPTY_PATH | flags, mask, this.status.address);
  }

  /** Fills `status` for a name. It is not recorded. */
  statAt(directory: number, name: number): number {
    return libc.statx(directory, name, C.AT_SYMLINK_NOFOLLOW, C.STATX_BASIC, this.status.address);
  }

  lookup(directory: number, name: number): number {
    return this.timed(Op.lookup, performance.now(), this.statAt(directory, name));
  }

  getattr(inode: number, flags = 0, mask = C.STATX_BASIC): number {
    return this.timed(Op.getattr, performance.now(), this.stat(inode, flags, mask));
  }

  open(inode: number, flags: number): number {
    return this.timed(Op.open, performance.now(), this.reopen(inode, flags));
  }

  opendir(inode: number, flags: number): number {
    return this.timed(Op.opendir, performance.now(), this.reopen(inode, flags | C.O_DIRECTORY));
  }

  create(directory: number, name: number, flags: number, mode: number): number {
    return this.timed(Op.create, performance.now(), this.openAt(directory, name, flags | C.O_NOFOLLOW, mode));
  }

  /** Closes a duplicate: network filesystems write back, and report their errors, on every `close`. */
  flush(file: number): number {
    const start = performance.now();
    const duplicate = libc.fcntl(file, C.F_DUPFD_CLOEXEC, 0);
    // With no descriptor to spare, syncing reports the same errors.
    return this.timed(Op.flush, start, duplicate < 0 ? libc.fdatasync(file) : libc.close(duplicate));
  }

  /** `operation` is release, releasedir or reclaim. */
  close(operation: number, fd: number): number {
    return this.timed(operation, performance.now(), libc.close(fd));
  }

  fsync(file: number, kind: 'data' | 'all'): number {
    return this.timed(Op.fsync, performance.now(), kind === 'data' ? libc.fdatasync(file) : libc.fsync(file));
  }

  fallocate(file: number, mode: number, offset: Int64, length: Int64): number {
    return this.timed(Op.fallocate, performance.now(), libc.fallocate(file, mode, offset, length));
  }

  lseek(file: number, offset: Int64, whence: number): Int64 {
    return this.timed(Op.lseek, performance.now(), libc.lseek(file, offset, whence));
  }

  ioctl(file: number, command: number, data: number): number {
    return this.timed(Op.ioctl, performance.now(), libc.ioctl(file, command, data));
  }

  /** Fills `entries` with `struct linux_dirent64` records, from the descriptor's position. */
  readdir(file: number, entries: number, size: number): number {
    return this.timed(Op.readdir, performance.now(), libc.getdents(file, entries, size));
  }

  readlink(inode: number, target: number, size: number): number {
    return this.timed(Op.readlink, performance.now(), libc.readlinkat(inode, this.#emptyName.address, target, size));
  }

  mkdir(directory: number, name: number, mode: number): number {
    return this.timed(Op.mkdir, performance.now(), libc.mkdirat(directory, name, mode));
  }

  mknod(directory: number, name: number, mode: number, device: number): number {
    return this.timed(Op.mknod, performance.now(), libc.mknodat(directory, name, mode, device));
  }

  symlink(target: number, directory: number, name: number): number {
    return this.timed(Op.symlink, performance.now(), libc.symlinkat(target, directory, name));
  }

  link(inode: number, directory: number, name: number): number {
    const from = this.#path.absolute(inode);
    return this.timed(Op.link, performance.now(), libc.linkat(C.AT_FDCWD, from, directory, name, C.AT_SYMLINK_FOLLOW));
  }

  unlink(directory: number, name: number): number {
    return this.timed(Op.unlink, performance.now(), libc.unlinkat(directory, name, 0));
  }

  rmdir(directory: number, name: number): number {
    return this.timed(Op.rmdir, performance.now(), libc.unlinkat(directory, name, C.AT_REMOVEDIR));
  }

  rename(directory: number, name: number, newDirectory: number, newName: number, flags: number): number {
    return this.timed(Op.rename, performance.now(), libc.renameat2(directory, name, newDirectory, newName, flags));
  }

  chmod(inode: number, mode: number): number {
    return this.timed(Op.chmod, performance.now(), libc.chmod(this.#path.absolute(inode), mode));
  }

  /** -1 leaves an id as it is. */
  chown(inode: number, uid: number, gid: number): number {
    const empty = this.#emptyName.address;
    return this.timed(Op.chown, performance.now(), libc.fchownat(inode, empty, uid, gid, C.AT_EMPTY_PATH));
  }

  truncate(inode: number, size: Int64): number {
    return this.timed(Op.truncate, performance.now(), libc.truncate(this.#path.absolute(inode), size));
  }

  ftruncate(file: number, size: Int64): number {
    return this.timed(Op.truncate, performance.now(), libc.ftruncate(file, size));
  }

  /** `times` is the address of two `struct timespec`. */
  utimens(inode: number, times: number): number {
    return this.timed(Op.utimens, performance.now(), libc.utimensat(C.AT_FDCWD, this.#path.absolute(inode), times, 0));
  }

  /** Checks as the real user. */
  access(inode: number, mask: number): number {
    return this.timed(Op.access, performance.now(), libc.access(this.#path.absolute(inode), mask));
  }

  statfs(inode: number, result: number): number {
    return this.timed(Op.statfs, performance.now(), libc.fstatfs(inode, result));
  }

  getxattr(inode: number, key: number, value: number, size: number): number {
    return this.timed(Op.getxattr, performance.now(), libc.getxattr(this.#path.absolute(inode), key, value, size));
  }

  setxattr(inode: number, key: number, value: number, size: number, flags: number): number {
    const path = this.#path.absolute(inode);
    return this.timed(Op.setxattr, performance.now(), libc.setxattr(path, key, value, size, flags));
  }

  listxattr(inode: number, keys: number, size: number): number {
    return this.timed(Op.listxattr, performance.now(), libc.listxattr(this.#path.absolute(inode), keys, size));
  }

  removexattr(inode: number, key: number): number {
    return this.timed(Op.removexattr, performance.now(), libc.removexattr(this.#path.absolute(inode), key));
  }

  #end(startMs: number): number {
    const endMs = performance.now();
    this.lastCallMs = endMs - startMs;
    return endMs;
  }
}
