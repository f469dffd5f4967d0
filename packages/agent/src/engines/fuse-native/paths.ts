/** libfuse names files by their path from the root of the mount. Here such a path becomes a descriptor on the source. */
import { constants } from 'node:os';
import { deviceOf } from '../fuse/status.ts';
import * as C from '@iofs-ts/linux/constants';
import { bind, bindNumber, Memory, setInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Backing } from '../fuse/backing.ts';
import { memcpy } from './binding.ts';

const { ENAMETOOLONG, EXDEV } = constants.errno;
const strlen = bind('strlen', 'long', 1);
const openat2 = bindNumber({ x64: 437, arm64: 437 }, 4);

const SLASH = 0x2f;
const MAX_PATH_BYTES = 1024 * 1024;
const PLACE_FLAGS = C.O_PATH | C.O_NOFOLLOW | C.O_CLOEXEC;
/** `struct open_how` */
const OpenHow = { flags: 0, resolve: 16, bytes: 24 } as const;
const RESOLVE_NO_XDEV = 1;
const RESOLVE_NO_SYMLINKS = 4;
/** After these errors of `openat2` a walk in steps may succeed: Linux before 5.6 lacks it, and sandboxes forbid it. */
const WORTH_WALKING = new Set([EXDEV, ENAMETOOLONG, C.ENOSYS, C.EPERM]);

/** A copy of a path, without its leading slash. Its bytes need not be UTF-8. */
export class CallbackPath {
  readonly #memory = new Memory(MAX_PATH_BYTES);
  readonly bytes = this.#memory.bytes;
  readonly address = this.#memory.address;
  length = 0;

  load(pointer: number): this {
    this.length = strlen(pointer) - 1;
    if (this.length >= MAX_PATH_BYTES) throw new Error(`a path has ${this.length} bytes`);
    memcpy(this.address, pointer + 1, this.length + 1);
    return this;
  }

  /** Where the last component starts. */
  get nameAt(): number {
    return this.bytes.lastIndexOf(SLASH, this.length) + 1;
  }

  get name(): number {
    return this.address + this.nameAt;
  }

  /** The path as a string with one character for each byte. */
  toString(): string {
    return this.bytes.toString('latin1', 0, this.length);
  }
}

/** Never follows a symbolic link, which the kernel has done already, and never enters one of this agent's mounts. */
export class Walker {
  readonly #root: number;
  readonly #backing: Backing;
  readonly #isOwnDevice: (device: number) => boolean;
  readonly #how = new Memory(OpenHow.bytes);

  constructor(root: number, backing: Backing, isOwnDevice: (device: number) => boolean) {
    this.#root = root;
    this.#backing = backing;
    this.#isOwnDevice = isOwnDevice;
    setInt64(this.#how.view, OpenHow.flags, PLACE_FLAGS);
    setInt64(this.#how.view, OpenHow.resolve, RESOLVE_NO_XDEV | RESOLVE_NO_SYMLINKS);
  }

  /** An O_PATH descriptor of `path` up to `end`, which the caller closes; or minus errno. */
  open(path: CallbackPath, end: number): number {
    if (end <= 0) return libc.fcntl(this.#root, C.F_DUPFD_CLOEXEC, 0);
    const cut = path.bytes[end]!;
    path.bytes[end] = 0;
    const direct = openat2(this.#root, path.address, this.#how.address, OpenHow.bytes);
    path.bytes[end] = cut;
    return WORTH_WALKING.has(-direct) ? this.#walk(path, end) : direct;
  }

  #walk(path: CallbackPath, end: number): number {
    let place = this.open(path, 0);
    for (let start = 0, stop = 0; start < end && place >= 0; start = ++stop) {
      while (stop < end && path.bytes[stop] !== SLASH) stop++;
      const cut = path.bytes[stop]!;
      path.bytes[stop] = 0;
      const next = this.#step(place, path.address + start);
      path.bytes[stop] = cut;
      libc.close(place);
      place = next;
    }
    return place;
  }

  #step(directory: number, name: number): number {
    const place = libc.openat(directory, name, PLACE_FLAGS, 0);
    if (place < 0) return place;
    // Neither call sends a request to a FUSE mount's root, which this thread would have to answer itself.
    const result = this.#backing.stat(place, C.AT_STATX_DONT_SYNC, 0);
    if (result === 0 && !this.#isOwnDevice(deviceOf(this.#backing.status.view))) return place;
    libc.close(place);
    return result || -C.ELOOP;
  }
}
