/** The last byte of a lock that runs to the end of the file. */
export const TO_END = 2n ** 63n - 1n;

export interface LockRange {
  /** F_RDLCK, F_WRLCK or F_UNLCK. */
  type: number;
  start: bigint;
  /** The last byte of the range. */
  end: bigint;
}

export interface LockRequest extends LockRange {
  call: 'fcntl' | 'flock';
  node: number;
  handle: number;
  /** The kernel's id for a process's descriptor table, or for an open file that holds locks of its own. */
  ownerLow: number;
  ownerHigh: number;
  pid: number;
}

/** A request that has to wait, as a serving thread hands it to the main thread. */
export interface LockWait extends LockRequest {
  unique: bigint;
  threadId: number;
  uid: number;
  /** `process.hrtime.bigint()` of the first attempt. */
  since: bigint;
}
