/** The one form in which a call is counted, whichever engine saw it. */

/** A call, or a run of like reads or writes. */
@unmanaged
export class Call {
  operation: i32 = 0;
  threadId: i32 = 0;
  /** Tells the open files of one thread apart. */
  handle: i32 = 0;
  requested: i32 = 0;
  /** The bytes that each call moved, or minus errno. */
  result: f64 = 0;
  /** Of the first call. */
  offset: f64 = 0;
  /** On the shared clock: when the first call began, and the last one ended. */
  startMs: f64 = 0;
  endMs: f64 = 0;
  /** Of all calls together. */
  seconds: f64 = 0;
  /** False if its process stood still during the call. Its time is then a guess, and is in no histogram. */
  isTimed: bool = true;
}

/** What was found out about successful reads or writes. */
@unmanaged
export class Transfers {
  count: f64 = 0;
  /** One of the patterns, or -1 for a further piece of a call that the kernel split. */
  pattern: i32 = 0;
  /** For a further piece: the size under which its call was counted in this interval, or -1. */
  countedBytes: f64 = 0;
  jumpsAhead: f64 = 0;
  misaligned: f64 = 0;
  maxSeconds: f64 = 0;
  gapSeconds: f64 = 0;
  /** Of reads, the bytes that were read before; of writes, those that were written before. */
  repeatedBytes: f64 = 0;
  /** The offset after the last byte that was moved, or 0 if none was. */
  end: f64 = 0;
}

/** Calls of one kind of which only the sums matter, or are known. */
@unmanaged
export class Totals {
  operation: i32 = 0;
  count: f64 = 0;
  bytes: f64 = 0;
  seconds: f64 = 0;
  errors: f64 = 0;
}
