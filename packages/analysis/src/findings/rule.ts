/** What a finding is made of, and the sums that several of them need. */
import type { LayerCalls } from '../detail-summary.ts';
import type { FileSummary, ProcessSummary, Severity, Totals, Usage } from '../summary.ts';
import type { Toolkit } from './toolkits.ts';

/** From this size on, an access hides what it costs to get to its place in the file. */
export const LARGE_BYTES = 1024 * 1024;
/** A file with less than this part of the worst one's fault is not blamed. */
const MIN_BLAME = 0.02;

/** What a rule has found. */
export interface Case {
  message: string;
  evidence: Record<string, number>;
  /** The time in the calls at fault. */
  seconds: number;
  /** Set if the advice does away with calls, and so with the program's work around them: the part that is sure to go. */
  spareSeconds?: number;
  /** How many calls are at fault. */
  calls: number;
  /** How many of them a client with a page cache would still send to a file server. By default all. */
  trips?: number;
  /** Bytes that were moved again, and so unpacked or packed again if the files are made of compressed chunks. */
  repeatedBytes?: number;
  files: FileSummary[];
  /** How much a file or a process is to blame. A count is better than a time, which one stall can tip. */
  blame: (usage: Usage) => number;
  /** By default, those that used the files. The time is spread over them as their blame is. */
  processes?: ProcessSummary[];
  /** By default, it follows from `seconds`. */
  severity?: Severity;
  /** Most programs do this, and it is worth a word only where it takes much of the run. */
  ordinary?: boolean;
  /** The ids of the findings that are its symptoms, where they lie in the same files. */
  explains?: readonly string[];
  /** Set where the calls at fault are those into a library. */
  layerCalls?: LayerCalls[];
}

export type AdviceByToolkit = Partial<Record<Toolkit, string>>;

export interface Rule {
  id: string;
  title: string;
  advice: string;
  /** A language's follows `advice`. A library's or a tool's takes its place. */
  adviceFor: AdviceByToolkit;
  /** For someone who cannot change the program: a flag or a variable. */
  withoutCode?: AdviceByToolkit & { any?: string };
  /** The same, by moving the files off a file server. It is left out where they cannot gain by that. */
  localDisk?: AdviceByToolkit & { any: string };
  /** Commands whose very purpose it is. */
  expectedOf?: readonly string[];
  /** Set if the rule judges reads or offsets, which the page cache changes. */
  needsExactMode?: true;
  /** `totals` holds the program's own calls, whatever the engine: see `ownView`. */
  detect: (totals: Totals) => Case | undefined;
}

export function thoseThatMatter<Row>(rows: Row[], weight: (row: Row) => number): Row[] {
  const worst = rows.reduce((most, row) => Math.max(most, weight(row)), 0);
  return rows.filter((row) => weight(row) > 0 && weight(row) >= MIN_BLAME * worst);
}

export const LOCAL_DISK = 'On a network filesystem, work on node-local disk (`$TMPDIR`) and copy the results back.';
export const LOCAL_COPY = 'On a network filesystem, copy the input to node-local disk (`$TMPDIR`) first.';
/** They compare two trees file by file, because they were asked to. */
export const SYNC_TOOLS = ['rsync', 'rclone'];
