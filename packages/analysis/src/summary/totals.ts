/** What any number of profiles or logs add up to, before anything is concluded from it. */
import type { Direction, Engine, Mode, ModelRow } from '@iofs-ts/core/batch';
import type { OutsideRow, UnseenRow } from '@iofs-ts/core/uncounted';
import type { Filesystem } from '@iofs-ts/core/filesystems';
import type { Histogram } from '@iofs-ts/core/histogram';
import type { OperationGroup, OperationName } from '@iofs-ts/core/operations';
import type { Range } from './conclusions.ts';
import type { DetailTotals } from './details.ts';
import type { Calls, DirectorySummary, FileSummary, Patterns, ProcessSummary } from './rows.ts';
import type { GroupTotals } from './tasks.ts';
import type { ProcessTimes, RunTime, Workers } from './time.ts';

export const SUMMARY_VERSION = 1;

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

/** One row of the heatmap, over the bins of the timeline. Its figures are sums over its processes. */
export interface HeatmapRow {
  label: string;
  processes: ProcessSummary[];
  /** 0 for a row of processes that have no rank. */
  rankCount: number;
  readBytes: number[];
  writeBytes: number[];
  /** The time in which a process was in at least one call. */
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
export interface Totals extends DetailTotals, GroupTotals {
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
  /** `parallelism` if that is over 1, and else an estimate of how many processes waited for I/O side by side. */
  concurrency: number;
  exitCode?: number;
  signal?: string;
  lostEvents: number;
  losses: Losses;
  /** Summed over processes. `io` is read, write and metadata together. In a summary, without the monitor's part. */
  seconds: Record<OperationGroup | 'io', number>;
  monitor: { requests: number; cpuSeconds: number; addedSeconds: number; addedRange: Range };
  time: RunTime;
  workers?: Workers;
  /** What `time` is made from, and the wall time in which any call was under way. They are left out of the JSON. */
  processTimes?: ProcessTimes;
  ioWallSeconds?: number;
  /** Those that hold the job's files. Empty for a profile of release 1.0. */
  filesystems: Filesystem[];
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
  heatmap: HeatmapRow[];
  /** Findings that the source has no counters for, by id, each with the reason. Only for a Darshan log. */
  unjudged?: Record<string, string>;
  darshan?: DarshanSource;
}
