import type { Recorder } from '../../events/recorder.ts';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { Backing } from '../fuse/backing.ts';
import { Credentials } from '../fuse/credentials.ts';
import { Inodes } from './inodes.ts';
import { LockOwners } from './locks/lock-owners.ts';
import { MAX_READ_BYTES } from '../fuse/protocol.ts';
import { Reply } from '../fuse/reply.ts';
import { Request } from '../fuse/request.ts';
import { type MountSetup, Shared, type ThreadMessage } from './shared-state.ts';
import { EventPath } from './event-path.ts';
import { Tables } from './tables/tables.ts';

const OUT_OF_DESCRIPTORS =
  'an open failed, since the agent holds the files of all processes within one hard limit (ulimit -n): raise it, or use --engine preload';

/** Returns the length of the answer that it left in `reply`, minus errno, or `NO_REPLY`. */
export type Handler = (context: Context) => number;

/** The request needs no answer, or gets it later. */
export const NO_REPLY = -(2 ** 20);

/** All that one thread needs to serve a request. It is made once, so that serving allocates nothing. */
export class Context {
  readonly request = new Request();
  readonly reply = new Reply(MAX_READ_BYTES);
  readonly scratch = new Memory(64 * 1024);
  readonly credentials = new Credentials();
  readonly setup: MountSetup;
  readonly shared: Int32Array;
  readonly recorder: Recorder;
  readonly backing: Backing;
  readonly tables: Tables;
  readonly inodes: Inodes;
  readonly eventPath: EventPath;
  readonly owners: LockOwners;
  readonly tell: (message: ThreadMessage) => void;
  #umask = -1;

  constructor(setup: MountSetup, recorder: Recorder, tell: (message: ThreadMessage) => void) {
    this.setup = setup;
    this.shared = new Int32Array(setup.shared);
    this.recorder = recorder;
    this.backing = new Backing(recorder, setup.descriptorDirectory);
    this.tables = new Tables(setup.tables);
    this.inodes = new Inodes(this.tables, this.backing, this.credentials);
    this.eventPath = new EventPath(this.tables, recorder);
    this.owners = new LockOwners(this.tables, this.backing);
    this.tell = tell;
    this.backing.shedDescriptors = () => {
      const shed = this.tables.shed();
      if (!shed) tell({ kind: 'notice', text: OUT_OF_DESCRIPTORS });
      return shed;
    };
  }

  get fuseFd(): number {
    return this.shared[Shared.fuseFd]!;
  }

  get exact(): boolean {
    return this.shared[Shared.exact] === 1;
  }

  /** A descriptor of the request's node, or minus errno. Events are then recorded under that node's path. */
  inode(): number {
    const { request } = this;
    const fd = this.inodes.reach(request.node, request.generation);
    if (fd > 0) this.eventPath.node(request.node);
    return fd;
  }

  /** As `inode`, for a request about the name at `nameAt` in that directory. */
  directory(nameAt: number): number {
    const { request } = this;
    const fd = this.inodes.reach(request.node, request.generation);
    if (fd > 0) this.eventPath.entry(request.node, request.bytes, request.position(nameAt));
    return fd;
  }

  /** Cleans up after an exception. The request gets EIO, and nothing else is affected. */
  fail(error: unknown): void {
    this.tables.mutex.unlock();
    this.recorder.fault();
    const cause = error instanceof Error ? (error.stack ?? error.message) : String(error);
    this.tell({ kind: 'log', text: `a request failed and was answered with EIO: ${cause.replace(/\s*\n\s*/g, ' ')}` });
  }

  /** Sets this thread's umask to the caller's. The source applies it, unless the directory has a default ACL. */
  setUmask(mask: number): void {
    if (mask !== this.#umask) libc.umask(mask);
    this.#umask = mask;
  }
}
