/** What a finding is made of, and the sums that several of them need. */
import type { FileSummary, ProcessSummary, Severity, Totals, Activity, Range } from '../summary.ts';
import type { LayerCalls } from '../summary/details.ts';
import { HIGH, reaches, waitedShareOf } from '../summary/run-length.ts';
import type { UsersOf } from '../tally/job.ts';
import type { ServerCalls } from './server-requests.ts';
import type { Toolkit } from './toolkits.ts';
import type { Direction } from '@iofs-ts/core/batch';
import type { SiteRow } from '@iofs-ts/core/details';
import type { OperationName } from '@iofs-ts/core/operations';

/** From this size on, moving the data takes far longer than seeking to it, so the order of accesses does not matter. */
export const LARGE_BYTES = 1024 * 1024;
/** A file with less than this part of the worst one's fault is not blamed. */
const MIN_BLAME = 0.02;

/** What a rule has found. */
export interface Case {
  message: string;
  /** What the evidence changes in the rule's words. Advice that needs evidence, or has a number, belongs here. */
  wording?: Partial<Wording>;
  evidence: Record<string, number>;
  /** The time in the calls at fault. */
  seconds: number;
  /** Set if the advice does away with calls, and so with the program's work around them: the part that is sure to go. */
  spareSeconds?: number;
  /** Computing outside the calls that the fix does away with, summed over processes. It is cut to what was measured. */
  workSeconds?: Range;
  /** Set if the rule works out the saving itself, in the run's own time. */
  savingSeconds?: Range;
  /** How many calls are at fault. */
  calls: number;
  /** How many of them would each be one request to any file server. By default all, unless `serverCalls` is given. */
  trips?: number;
  /** The calls whose cost differs from one file server to another. */
  serverCalls?: ServerCalls;
  /** Bytes that were moved again, and so unpacked or packed again if the files are made of compressed chunks. */
  repeatedBytes?: number;
  files: FileSummary[];
  /** How much a file or a process is to blame. A count is better than a time, which one stall can tip. */
  blame: (activity: Activity) => number;
  /** By default, those that used the files. The time is spread over them as their blame is. */
  processes?: ProcessSummary[];
  /** Set if the calls at fault are known to be this command's. The advice is then for it. */
  command?: string;
  /** By default, the programs and tasks of the processes that used the files. */
  groups?: { programs: string[]; tasks: string[] };
  /** By default, it follows from `seconds`. */
  severity?: Severity;
  /** Set for a habit that most programs have: it is reported only where it takes much of the run. */
  ordinary?: boolean;
  /** Mending it leaves most of the calls in place, so it explains no other finding. */
  leavesSymptoms?: boolean;
  /** Set where the calls at fault are those into a library. */
  layerCalls?: LayerCalls[];
}

export type AdviceByToolkit = Partial<Record<Toolkit, string>>;

/** How much of the calls from one stack are at fault. Only the proportions between stacks matter. */
export type SiteWeight = (row: SiteRow) => number;

/**
 * What a Darshan log can say of a finding: its counters always suffice, or never do (with the reason), or do where the
 * log has a detail that Darshan keeps only for POSIX calls.
 */
export type DarshanSupport =
  'always' | { never: string } | { needs: 'sizes' | 'offsets' | 'alignment' | 'fsyncs'; of: readonly Direction[] };

export interface Rule {
  /** A released name. No behaviour may depend on how it is spelt. */
  id: string;
  title: string;
  /** Set if the calls at fault are all reads or all writes: the message then names the library calls behind them. */
  direction: Direction | null;
  /** Finds the lines of the program that are to blame. `null` where no line of it makes the calls. */
  siteWeight: SiteWeight | null;
  darshan: DarshanSupport;
  /** The ids of the findings that are its symptoms, where they lie in the same files. */
  explains: readonly string[];
  /** Set if it is about calls that failed, and not about time. A `high` one is listed first. */
  isFailure?: true;
  /** Set if its fix hides the cost of all other findings. A `high` one is listed before them. */
  comesFirst?: true;
  advice: string;
  /** Advice for a language is added to `advice`. Advice for a library or a tool takes its place. */
  adviceFor: AdviceByToolkit;
  /** For someone who cannot change the program: a flag or a variable. */
  withoutCode?: AdviceByToolkit & { any?: string };
  /** How to move the files off a file server, as a clause that `advice.ts` introduces. It is left out where they cannot gain by that. */
  localDisk?: AdviceByToolkit & { any: string };
  /** Set if all its advice is to get off a file server, so that it saves nothing on a local disk. */
  winsOnlyOnServer?: true;
  /** The files that `detect` is given. By default it gets the job's data, without modules and libraries. */
  judges?: 'code' | 'all';
  /** Commands that exist to do this, and so never get the finding. */
  expectedOf?: readonly string[];
  /** Set if the rule judges reads or offsets, which the page cache changes. */
  needsExactMode?: true;
  /** `totals` holds the program's own calls, whatever the engine: see `tally/own-calls.ts`. */
  detect: (totals: Totals, usersOf: UsersOf) => Case | undefined;
}

export type Wording = Pick<Rule, 'title' | 'advice' | 'adviceFor' | 'withoutCode' | 'localDisk'>;

/** Weighs a stack by one figure of its calls of these operations. */
export function weighBy(figure: 'count' | 'bytes' | 'small' | 'jumps', ...operations: OperationName[]): SiteWeight {
  return (row) => (operations.some((name) => name === row.operation) ? row[figure] : 0);
}

/** However slow they are, fewer calls than this are no habit. */
const FEWEST_CALLS = 10;

/**
 * Whether there are enough calls for a finding: `least` of them, or fewer that take much of the run, as on a file
 * server. `seconds` is their summed time. The slowest call on `files` does not count, since it may have been a stall.
 */
export function isEnough(calls: number, least: number, seconds: number, files: Activity[], totals: Totals): boolean {
  if (calls >= least) return true;
  const slowest = files.reduce((most, { maxSeconds }) => Math.max(most, maxSeconds), 0);
  return calls >= FEWEST_CALLS && reaches((seconds - slowest) * waitedShareOf(totals), HIGH, totals);
}

/** Drops the rows that weigh next to nothing beside the heaviest. */
export function thoseThatMatter<Row>(rows: Row[], weight: (row: Row) => number): Row[] {
  const worst = rows.reduce((most, row) => Math.max(most, weight(row)), 0);
  return rows.filter((row) => weight(row) > 0 && weight(row) >= MIN_BLAME * worst);
}

export const LOCAL_DISK = 'work on node-local disk (`$TMPDIR`) and copy the results back.';
export const LOCAL_COPY = 'copy the input to node-local disk (`$TMPDIR`) first.';
/** Tools that compare two trees file by file: their many metadata calls are their job. */
export const SYNC_TOOLS = ['rsync', 'rclone'];
