/** What the threads of one mount share, besides the tables, and what they tell the main thread. */
import type { Mode } from '@iofs-ts/core/batch';
import type { RingHandle } from '../../events/ring-source.ts';
import type { LockWait } from './locks/lock-request.ts';
import type { TableMemory } from './tables/tables.ts';

/** Indexes into the shared words. */
export const Shared = {
  /** The descriptor of /dev/fuse, or 0 until the mount exists. */
  fuseFd: 0,
  ended: 1,
  /** Whether the mode is exact, and whether the kernel can map a file that bypasses its cache. INIT sets both. */
  exact: 2,
  directMmap: 3,
  /** The number of this agent's own mounts that lie inside the source. Their devices follow `ownDevices`. */
  ownMounts: 4,
  lockWaits: 5,
  // The words that change with every request have a cache line of their own.
  listeners: 16,
  busy: 17,
  served: 18,
  crowded: 19,
  /** The node whose handle a thread is closing. */
  closing: 20,
  /** Whether the connection has O_NONBLOCK, for a thread that polls. */
  nonblocking: 21,
  /** How many slow calls have lately kept a request waiting, and `served` at the last of them. */
  heldUp: 22,
  heldUpAt: 23,
  /** The number, as counted by `served`, of the request whose call on the source returned last. */
  answered: 24,
  parked: 32,
  wakeups: 33,
  standby: 34,
  starved: 35,
  threadsStarted: 36,
  ownDevices: 48,
} as const;
export const SHARED_WORDS = 128;

/** One thread's own words, which let the main thread answer its request if it dies. */
export const Own = { threadId: 0, state: 1, uniqueLow: 2, uniqueHigh: 3, words: 4 } as const;
export const ThreadState = { idle: 0, listening: 1, serving: 2 } as const;

export interface MountSetup {
  shared: SharedArrayBuffer;
  tables: TableMemory;
  /** An open `/proc/self/fd`. */
  descriptorDirectory: number;
  mode: Mode | undefined;
  allowOther: boolean;
  directoryCacheSeconds: number;
}

export interface ThreadSetup extends MountSetup {
  ring: RingHandle;
  own: SharedArrayBuffer;
}

export type ThreadMessage =
  | { kind: 'started' | 'starved' | 'ended' | 'unlocked' }
  | { kind: 'ready'; mode: Mode }
  | { kind: 'notice' | 'log' | 'refused'; text: string }
  | { kind: 'wait'; wait: LockWait }
  | { kind: 'interrupt'; unique: bigint };
