/** The fields of the records in `Tallies`. A link is a record's place, or 0. */

/** A row: all that one file or process did. */
export const ROW_SECONDS = 0;
export const MAX_SECONDS = 1;
export const READS = 2;
export const WRITES = 3;
export const CALLS = 4;
/** Of a file: the share of the first process. */
export const FIRST_SHARE = 5;
export const ROW_LENGTH = 6;

/** The reads, the writes and each other kind of call begin with these. */
export const COUNT = 0;
export const SECONDS = 1;
export const ERRORS = 2;

/** Other calls. A file sees only a few kinds, so a list beats a table. */
export const OPERATION = 3;
export const NEXT = 4;
export const CALL_LENGTH = 5;

/** Reads, or writes. All but the last are sums. */
export const BYTES = 3;
export const SMALL = 4;
export const SMALL_BYTES = 5;
export const SMALL_SECONDS = 6;
export const MISALIGNED = 7;
export const REPEATED_BYTES = 8;
export const PATTERNS = 9;
export const SIZE_BINS = 14;
export const JUMPS_AHEAD = 24;
export const END = 25;
export const TRAFFIC_LENGTH = 26;

/** One process's share in a file, in the order of `FileShare`. */
export const PID = 0;
export const READ_BYTES = 1;
export const WRITTEN_BYTES = 2;
export const SHARE_SECONDS = 3;
export const READ_COUNT = 4;
export const WRITE_COUNT = 5;
export const OPENS = 6;
export const SHARE_LENGTH = 7;
