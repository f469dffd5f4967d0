/** The numbers that both the module and its host need. */

export const CAPS = {
  /** The files of which a history is kept, besides those that a ring or a row still refers to. */
  MAX_FILES: 65_536,
  /** In one interval: about as many files as one process can create through FUSE in a second. */
  MAX_FILE_ROWS: 10_000,
  /** Of those, the files that were neither read nor written. It keeps the profile of a tree walk small. */
  MAX_UNREAD_FILE_ROWS: 2000,
  /** Beyond the first of each file. Many ranks on many files would make a long interval too large for a frame. */
  MAX_FURTHER_SHARES: 100_000,
  /** The room in `scratch`, which holds any name. */
  SCRATCH_BYTES: 65_536,
} as const;

/** No record of the probe is beyond these. They keep the sums of an interval within what a batch can hold. */
export const RECORD_LIMITS = {
  MAX_ERRNO: 4095,
  MAX_CALL_BYTES: 2 ** 44,
  MAX_TOTAL: 2 ** 48,
  MAX_SECONDS: 1e8,
  /** The calls that one stack sample stands for. */
  MAX_WEIGHT: 4095,
  MAX_OFFSET: Number.MAX_SAFE_INTEGER - 2 ** 44,
} as const;

/** A ledger has an operation's count, bytes, seconds and errors. */
export const LEDGER_FIELDS = 4;

/** What a reader of a record returns if the next one may be read. */
export const READ_ON = -Infinity;
