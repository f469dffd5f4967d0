/** The rows of a summary: what one file, directory or process did, over the whole job. */
import type { Pattern, SparseTraffic } from '@iofs-ts/core/batch';
import type { OperationName } from '@iofs-ts/core/operations';

/** The name of the row that holds whatever has no row of its own. */
export const OTHER = '(other)';

export type Patterns = Record<Pattern, number>;

/** A new counter is a type error until `activity.ts` starts and adds it, or it is named here as one that is not kept. */
type SummedCounter = Exclude<keyof SparseTraffic, 'patterns' | 'gapSeconds' | 'sizeBins' | 'jumpsAhead'>;

/** The reads or the writes of a file, directory or process. */
export interface Traffic extends Record<SummedCounter, number> {
  /** The offset after the highest byte that was moved in any of its files. 0 where the profile does not say. */
  end: number;
  patterns: Patterns;
  /** The program's own time just before these calls, where they came in quick succession. Older profiles lack it. */
  gapSeconds?: number;
}

export interface Calls {
  count: number;
  seconds: number;
  errors: number;
}

export interface Activity {
  read: Traffic;
  write: Traffic;
  /** Every operation but read and write. */
  calls: Partial<Record<OperationName, Calls>>;
  /** The bytes of its `copy` calls, if it has any. They are in neither `read` nor `write`. */
  copiedBytes?: number;
  /** In all calls but locks. */
  seconds: number;
  maxSeconds: number;
  /** As in `Traffic`, for all of `calls` together. */
  gapSeconds?: number;
}

export interface ProcessName {
  host: string;
  pid: number | null;
  command: string;
  rank: number | null;
}

export interface FileSummary extends Activity {
  path: string;
  other?: true;
  /** How many processes used it, how many wrote it, and from how many hosts. Lower bounds in a very large job. */
  processCount: number;
  writerCount: number;
  writerHosts: number;
  /** The most processes of one host that wrote it within one interval. */
  writersAtOnce: number;
  /** Of a file that was opened often: the command that opened it most, with lower bounds on its opens and processes. */
  mainOpener?: { command: string; opens: number; processes: number };
  /** It was gone when the job ended. Older profiles do not say. */
  removed?: true;
  /** From a Darshan log: the boundary that its `misaligned` calls missed. */
  blockBytes?: number;
}

export interface DirectorySummary extends Activity {
  path: string;
  other?: true;
}

export interface ProcessSummary extends ProcessName, Activity {
  other?: true;
  /** The `name` of its task. */
  task?: string;
  job?: string;
  step?: string;
  arrayJob?: string;
  arrayIndex?: number;
  /** The languages and I/O libraries that it had loaded. */
  libraries?: string[];
  /** The part of `seconds` that the run waited for, from 0 to 1: less where calls overlapped, or were made ahead. */
  waitedShare?: number;
}
