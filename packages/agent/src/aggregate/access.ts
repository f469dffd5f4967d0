/** A successful read or write, as judged from its offset. One object is used for all. */
export class Access {
  bytes = 0;
  seconds = 0;
  /** An index in `PATTERNS`, or negative for a further piece of a split call. */
  pattern = 0;
  misaligned = false;
  /** Of a read, the bytes that were read before; of a write, those that were written before. */
  repeatedBytes = 0;
  /** The offset after its last byte; 0 if it moved none. */
  end = 0;
  /** For a further piece: the size under which its call was counted in this interval, or -1. */
  countedBytes = -1;
}
