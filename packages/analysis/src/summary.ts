/** What any number of profiles come to. Without `timeline` and `heatmap`, it is the output of `iofs report --json`. */
import type { Direction, Engine, Mode, ModelRow, Pattern } from '@iofs-ts/core/batch';
import type { OutsideRow, UnseenRow } from '@iofs-ts/core/uncounted';
import type { Histogram } from '@iofs-ts/core/histogram';
import type { OperationGroup, OperationName } from '@iofs-ts/core/operations';
import type { Transfers, UnwatchedPlace } from '@iofs-ts/core/unwatched';
import type { Estimates, Finding, Range, Verdict } from './conclusions.ts';
import type { DetailTotals } from './detail-summary.ts';

export type * from './conclusions.ts';

export const SUMMARY_VERSION = 1;

/** The name of the row that holds whatever has no row of its own. */
export const OTHER = '(other)';

export type Patterns = Record<Pattern, number>;

/** The reads or the writes of a file, directory or process. */
export interface Flow {
  count: number;
  bytes: number;
  seconds: number;
  errors: number;
  small: number;
  smallBytes: number;
  smallSeconds: number;
  misaligned: number;
  rereadBytes: number;
  rewrittenBytes: number;
  /** The offset after the highest byte that was moved in any of its files. 0 where the profile does not say. */
  end: number;
  patterns: Patterns;
}

export interface Calls {
  count: number;
  seconds: number;
  errors: number;
}

export interface Usage {
  read: Flow;
  write: Flow;
  /** Every operation but read and write. */
  calls: Partial<Record<OperationName, Calls>>;
  /** In all calls but locks. */
  seconds: number;
  maxSeconds: number;
}

export interface ProcessName {
  host: string;
  pid: number | null;
  command: string;
  rank: number | null;
}

export interface FileSummary extends Usage {
  path: string;
  other?: true;
  /** How many processes used it, how many wrote it, and from how many hosts. Lower bounds in a very large job. */
  processCount: number;
  writerCount: number;
  writerHosts: number;
  /** The most processes of one host that wrote it within one interval. */
  writersAtOnce: number;
  /** From a Darshan log: the boundary that its `misaligned` calls missed. */
  blockBytes?: number;
}

export interface DirectorySummary extends Usage {
  path: string;
  other?: true;
}

export interface ProcessSummary extends ProcessName, Usage {
  other?: true;
  job?: string;
  step?: string;
  arrayJob?: string;
  arrayIndex?: number;
  /** The languages and I/O libraries that it had loaded. */
  libraries?: string[];
}

export interface OperationSummary extends Calls {
  bytes: number;
  latency: { min: number; p50: number; p90: number; p99: number; max: number };
  histogram: Histogram;
  errnos: Record<string, number>;
}

export interface AccessSummary {
  sizes: Histogram;
  commonSizes: { bytes: number; count: number }[];
  misaligned: number;
  rereadBytes: number;
}

/** Time that stood still, as for Ctrl-Z or a scheduler's suspend, or that jumped. */
export interface Stops {
  pausedSeconds: number;
  pausedCalls: number;
  clockSteps: number;
}

/** What is missing from the figures. */
export interface Losses {
  /** Agents whose closing record is missing. */
  unfinishedAgents: number;
  /** Batches before the first one given: the profile was rotated. */
  earlierBatches: number;
  /** Holes in the sequence. */
  missingBatches: number;
  unwrittenBatches: number;
  damagedBytes: number;
  workerRestarts: number;
  faults: number;
}

/** Totals per time bin. Bin `n` lasts from `edges[n]` to `edges[n + 1]`, in seconds after the start. */
export interface Timeline {
  edges: number[];
  readBytes: number[];
  writeBytes: number[];
  reads: number[];
  writes: number[];
  otherCalls: number[];
}

/** One row of the heatmap, over the bins of the timeline. */
export interface Lane {
  label: string;
  readBytes: number[];
  writeBytes: number[];
  seconds: number[];
}

/** The calls of `mmap` on one file. `bytes` is the sum of their lengths. */
export interface Mapping {
  path: string;
  count: number;
  bytes: number;
  writable: boolean;
}

/** What only a Darshan log has. */
export interface DarshanSource {
  releases: string[];
  formats: string[];
  /** The type of each of `mounts`. */
  filesystems: Record<string, string>;
  /** POSIX calls by `sizeBin`, in place of `AccessSummary.sizes`. */
  sizeBins: Record<Direction, number[]>;
}

/** The measurements, before anything is concluded from them. */
export interface Totals extends DetailTotals {
  version: number;
  complete: boolean;
  mode: Mode | 'mixed' | 'unknown';
  engine: Engine | 'darshan' | 'mixed' | 'unknown';
  hosts: string[];
  commands: string[];
  jobs: string[];
  users: string[];
  mounts: string[];
  batches: number;
  startMs: number;
  endMs: number;
  /** How long at least one agent was running, and the job not stopped. */
  runSeconds: number;
  stops?: Stops;
  /** The ranks, or else the hosts: what times summed over processes are divided by to compare them with the run. */
  parallelism: number;
  /** The same, or else an estimate of how many processes waited for I/O side by side. */
  concurrency: number;
  exitCode?: number;
  signal?: string;
  lostEvents: number;
  losses: Losses;
  /** Summed over processes. `io` is read, write and metadata together. In a summary, without the monitor's part. */
  seconds: Record<OperationGroup | 'io', number>;
  monitor: { requests: number; cpuSeconds: number; addedSeconds: number; addedRange: Range };
  operations: Partial<Record<OperationName, OperationSummary>>;
  patterns: Record<Direction, Patterns>;
  accesses: Record<Direction, AccessSummary>;
  classes?: Record<Direction, Record<string, number>>;
  model?: ModelRow[];
  files: FileSummary[];
  directories: DirectorySummary[];
  processes: ProcessSummary[];
  /** These three are there under preload, even if empty. The longest mappings come first. */
  unseen?: UnseenRow[];
  mappings?: Mapping[];
  outside?: OutsideRow[];
  timeline: Timeline;
  heatmap: Lane[];
  /** Findings that the source has no counters for, by id, each with the reason. Only for a Darshan log. */
  unjudged?: Record<string, string>;
  darshan?: DarshanSource;
}

/** A file or directory that was found, and is not in the figures. */
export interface LeftOut {
  path: string;
  reason: string;
  /** It cannot have held any of the job's data. */
  harmless?: true;
}

/** I/O that passed the engine by. */
export interface Missed {
  /** Upper bounds, since pipes, sockets and libraries are among them. */
  read?: Transfers;
  write?: Transfers;
  places: UnwatchedPlace[];
  /** Each would see it. `…` stands for the program's arguments, which are never stored. */
  commands: string[];
}

export interface Summary extends Totals {
  missed?: Missed;
  leftOut?: LeftOut[];
  estimates?: Estimates;
  /** Where FUSE took over 10% of the run: the command that runs the job under preload. */
  cheaperCommand?: string;
  /** What a reader must know to trust the figures, in plain words. */
  notices: string[];
  verdict: Verdict;
  findings: Finding[];
}
