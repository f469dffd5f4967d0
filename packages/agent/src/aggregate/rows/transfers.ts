/** What was found out about one successful read or write, or a run of like ones. The aggregator has a single one. */
export class Transfers {
  reads = true;
  count = 0;
  /** Of each. NaN tells V8 from the start that a field holds floats. */
  bytes = NaN;
  /** An index in `PATTERNS`, or -1 for a further piece of a call that the kernel split. */
  pattern = 0;
  /** For a further piece: the size under which its call was counted in this interval, or -1. */
  countedBytes = NaN;
  jumpsAhead = 0;
  misaligned = 0;
  seconds = NaN;
  maxSeconds = NaN;
  gapSeconds = NaN;
  /** Of reads, the bytes that were read before; of writes, those that were written before. */
  repeatedBytes = NaN;
  /** The offset after the last byte that was moved, or 0 if none was. */
  end = NaN;
}
