/** What a batch says of where the time went: each process's life, and the wall time in I/O. */
import type { TaskNames, TaskOutput } from './tasks.ts';

/** A longer gap between two calls is a pause. A shorter one is part of the same stretch of I/O. */
export const MAX_GAP_SECONDS = 0.002;

export interface BatchTimes {
  lives?: LifeRow[];
  taskOutputs?: TaskOutput[];
  ioTime?: IoTime;
}

/** Over all processes. A call counts in the interval in which it ends. Locks, and calls with no detail, do not count. */
export interface IoTime {
  /** At least one thread was in a call. */
  wallSeconds: number;
  /** The same, with the gaps that are no pauses. */
  busySeconds: number;
}

/** A process, also one that does no I/O. The times are those since its last row, or since its start. */
export interface LifeRow extends TaskNames {
  pid: number;
  parent: number;
  /** The last program that it ran. */
  command: string;
  rank?: number;
  /** Epoch milliseconds. With `pid` it identifies the process, whose rows all have the same. */
  startMs: number;
  /** How long it lived. */
  seconds: number;
  /** Processor time of its own threads. That of its children is in their rows. */
  userSeconds: number;
  systemSeconds: number;
  /** That of the descendants that it has waited for, as far as /proc was read. */
  childSeconds?: number;
  /** How long its threads waited for a core, where the kernel says. */
  queuedSeconds?: number;
  /** How long its main thread ran or waited for a core. For the rest of `seconds` it slept. */
  mainActiveSeconds?: number;
  /** It has several threads, and when the main one was last seen asleep, that was on a timer, as in `sleep`. */
  mainOnTimer?: boolean;
  /** The most that it was seen to have at once. */
  threads: number;
  /** This is its last row. */
  ended?: boolean;
}
