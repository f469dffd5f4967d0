/** What the preload engine knows that it could not count. */
import type { TransfersByDirection } from './unwatched.ts';

export const UNSEEN_REASONS = {
  lost: 'it started without the probe',
  static: 'it is linked statically',
  go: 'Go makes its own system calls',
  foreign: 'it is a 32-bit or musl program',
  setuid: 'it runs with other privileges',
  container: 'it runs in a container',
  sandbox: 'it restricts its own system calls',
  io_uring: 'it uses io_uring',
  aio: 'it uses asynchronous I/O',
  stdio: "its C library's streams cannot be watched",
  'no-ring': 'iofs had no room for its calls',
  damaged: "it wrote over iofs's records",
  background: 'it was still running when the command ended',
  nested: 'it ran under another iofs, whose profile has its calls',
  image: "its container's image has musl or a glibc before 2.28, or its program is linked statically",
  ipc: 'its container has an IPC namespace of its own',
  skipped: "the site's settings leave it out",
} as const;

export type UnseenReason = keyof typeof UNSEEN_REASONS;

/** A process whose calls are missing, wholly or in part. */
export interface UnseenRow {
  command: string;
  /** 0 where it is not known. */
  pid: number;
  /** An `UnseenReason`, or one of a later release. */
  reason: string;
  /** How many processes of this command and reason the row stands for, if more than one. */
  count?: number;
}

/** Calls of `mmap`. What is read or written through a mapping makes no call, and so is not counted. */
export interface MappingRow {
  /** `null` is the "other" row that keeps totals exact. */
  path: string | null;
  count: number;
  /** The sum of the mappings' lengths. */
  bytes: number;
  /** At least one of the mappings could write to the file. */
  writable?: boolean;
}

/** Reads and writes of the data files in a directory that `--watch` leaves out. `/` stands for those past the cap. */
export interface OutsideRow extends TransfersByDirection {
  directory: string;
}

export const MAX_OUTSIDE_ROWS = 256;

/** Finds or makes a directory's row. */
export function outsideRow(rows: Map<string, OutsideRow>, given: string): OutsideRow {
  const directory = rows.size < MAX_OUTSIDE_ROWS - 1 || rows.has(given) ? given : '/';
  if (!rows.has(directory))
    rows.set(directory, { directory, read: { count: 0, bytes: 0 }, write: { count: 0, bytes: 0 } });
  return rows.get(directory)!;
}

export interface Uncounted {
  unseen?: UnseenRow[];
  mappings?: MappingRow[];
  outside?: OutsideRow[];
}
