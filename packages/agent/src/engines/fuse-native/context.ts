import { MAX_TRANSFER_BYTES, Opcode } from '../fuse/protocol.ts';
import { deviceOf } from '../fuse/status.ts';
import type { ServiceOptions } from '../fuse/service.ts';
import type { Recorder } from '../../events/recorder.ts';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { Backing } from '../fuse/backing.ts';
import { Credentials } from '../fuse/credentials.ts';
import { Locals } from './binding.ts';
import { CallbackCall } from './call.ts';
import { type OpenFile, OpenFiles } from './open-files.ts';
import { CallbackPath, Walker } from './paths.ts';

/** Returns the callback's result or minus errno, at once or later. */
export type CallbackHandler = (context: CallbackContext) => number | Promise<number>;

/** All that serving one mount needs. Callbacks run one at a time, on the main thread. */
export class CallbackContext {
  readonly call = new CallbackCall();
  readonly request = this.call.request;
  readonly path = new CallbackPath();
  readonly destination = new CallbackPath();
  /** A buffer for data that is aligned as O_DIRECT needs, which libfuse's buffers are not. */
  readonly scratch = new Memory(MAX_TRANSFER_BYTES);
  readonly files = new OpenFiles();
  readonly credentials = new Credentials();
  /** The directory that each caller has been told to try removing again. */
  readonly retries = new Map<number, string>();
  readonly recorder: Recorder;
  readonly backing: Backing;
  readonly rootDevice: number;
  readonly allowOther: boolean;
  /** The device number of this mount, once it exists. */
  ownDevice: number | undefined;
  fuseFd = -1;
  exact = false;
  /** Whether the kernel lets a file that bypasses its cache be mapped. */
  directMmap = false;
  readonly #ownGid = process.getegid!();
  readonly #walker: Walker;
  readonly #borrowed: number[] = [];

  constructor({ sourceFd, ownDevices, allowOther }: ServiceOptions, recorder: Recorder) {
    this.allowOther = allowOther;
    this.recorder = recorder;
    this.backing = new Backing(recorder);
    this.backing.stat(sourceFd);
    this.rootDevice = deviceOf(this.backing.status.view);
    const isOwn = (device: number): boolean => device === this.ownDevice || ownDevices.includes(device);
    this.#walker = new Walker(sourceFd, this.backing, isOwn);
  }

  /** Loads the callback's path, which its events are recorded under. */
  loadPath(field: number = Locals.path): CallbackPath {
    const path = this.path.load(this.call.pointer(field));
    this.recorder.setPath(path.bytes, 0, path.length);
    return path;
  }

  /** A descriptor of what `path` names, until the callback ends; or minus errno. */
  inode(path: CallbackPath = this.loadPath()): number {
    const fd = this.#borrow(path, path.length);
    if (fd >= 0 || this.request.opcode === Opcode.lookup) return fd;
    // The kernel asks about a file that it holds, and an open one stays in reach without its name.
    const file = this.files.at(path.toString());
    if (file && path === this.path) this.recorder.setPath(file.eventPath, 0, file.eventPath.length);
    return file?.fd ?? fd;
  }

  /** As `inode`, for the directory that holds the last component. */
  parent(path: CallbackPath = this.loadPath()): number {
    return this.#borrow(path, path.nameAt - 1);
  }

  /** The callback's open file, which its events are recorded under. */
  file(): OpenFile {
    const file = this.files.byFd.get(this.call.file);
    if (!file) throw new Error(`descriptor ${this.call.file} is not open`);
    this.recorder.setPath(file.eventPath, 0, file.eventPath.length);
    if (this.request.threadId === 0) this.recorder.caller(file.threadId, file.uid);
    return file;
  }

  /** Runs `create` under the caller's umask, which the source ignores under a default ACL. */
  withUmask(maskAt: number, create: () => number): number {
    const own = libc.umask(this.request.int32(maskAt));
    try {
      return create();
    } finally {
      libc.umask(own);
    }
  }

  endCallback(): void {
    while (this.#borrowed.length > 0) libc.close(this.#borrowed.pop()!);
    // The agent's own rights are put back, since the rest of the agent runs on this thread too.
    if (this.credentials.borrowed) this.credentials.assume(this.credentials.ownUid, this.#ownGid, 0);
  }

  #borrow(path: CallbackPath, end: number): number {
    const fd = this.#walker.open(path, end);
    if (fd >= 0) this.#borrowed.push(fd);
    return fd;
  }
}
