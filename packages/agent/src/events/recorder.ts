/** What an engine tells the monitor about each backing call. */

/** The longest path that an event carries. A longer one keeps its end. */
export const MAX_EVENT_PATH_BYTES = 1024;

/**
 * One per serving thread; only that thread may call it. An event costs no allocation and no message. Only the first
 * one of a new process waits, for 10 ms at most, while a worker reads that process's rank and job.
 * An engine records a call before it answers the kernel: the caller still exists then, and the order is the program's.
 */
export interface Recorder {
  /** The caller of the following events: a thread id (0 if unknown) and its uid. Call it once per request. */
  caller(threadId: number, uid: number): void;
  /** The file of the following events: `bytes[start..end)`, relative to the source. Empty for the source itself. */
  setPath(bytes: Uint8Array, start: number, end: number): void;
  /**
   * Any operation but read and write. Times are this thread's `performance.now()`. `result` is minus errno, the bytes
   * moved by a `copy`, or else 0.
   */
  call(operation: number, startMs: number, endMs: number, result: number): void;
  /** A read or write. `handle` tells open files of one mount apart while they are open. `result`: bytes or -errno. */
  transfer(
    operation: number,
    startMs: number,
    endMs: number,
    result: number,
    handle: number,
    offset: number,
    requested: number,
  ): void;
  /**
   * The path now names other contents. It counts as no call. If they were `moved` there, the last event was the
   * rename, and its path the old name.
   */
  replaced(moved: boolean): void;
  /** A request failed inside the agent and was answered with EIO. */
  fault(): void;
}
