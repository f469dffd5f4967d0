/** Successful reads, or writes, of one size and one pattern. They are summed here, and reach their rows as one. */
export class Run {
  /** -1 while it is empty. */
  operation = -1;
  /** Of each. */
  bytes = 0;
  /** An index in `PATTERNS`, or negative for a further piece of a split call, which is a run by itself. */
  pattern = 0;
  /** For a further piece: the size under which its call was counted in this interval, or -1. */
  countedBytes = -1;
  count = 0;
  misaligned = 0;
  /** Those that began past the end of the access before. */
  ahead = 0;
  seconds = 0;
  maxSeconds = 0;
  /** Of reads, the bytes that were read before; of writes, those that were written before. */
  repeatedBytes = 0;
  /** The highest offset after a byte that was moved. */
  end = 0;

  clear(): void {
    this.operation = -1;
    this.count = this.misaligned = this.ahead = this.seconds = this.maxSeconds = this.repeatedBytes = this.end = 0;
  }
}
