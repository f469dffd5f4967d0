/**
 * A batch is all that one agent saw in one interval. It is immutable, stands alone, and is the unit of the profile,
 * the spool and the wire. Every figure is for its interval only. What did not occur is left out.
 */
import type { ACTIVITY_COUNTERS, FieldsOf, Pattern, TRAFFIC_COUNTERS } from './counters.ts';
import type { BatchDetails } from './details.ts';
import type { Direction } from './direction.ts';
import type { Filesystem } from './filesystems.ts';
import type { Histogram } from './histogram.ts';
import type { BatchTimes } from './lives.ts';
import type { OperationName } from './operations.ts';
import type { Uncounted } from './uncounted.ts';
import type { Unwatched } from './unwatched.ts';

export { type Pattern, PATTERNS } from './counters.ts';
export { type Direction, DIRECTIONS } from './direction.ts';

export const BATCH_VERSION = 1;

export const ENGINES = ['direct', 'fuse-native', 'preload'] as const;
export const MODES = ['exact', 'cached'] as const;

export type Engine = (typeof ENGINES)[number];
export type Mode = (typeof MODES)[number];
export type Counts<Key extends string> = Partial<Record<Key, number>>;

/** An access is small below this size. Below 1 MiB is common, but 64 KiB already hides the cost of a call. */
export const SMALL_ACCESS_BYTES = 64 * 1024;

/** The class of a call that no row of the model explains. */
export const UNCLASSIFIED = 'Unclassified';

export interface Batch extends BatchDetails, BatchTimes, Uncounted {
  version: number;
  agent: AgentInfo;
  /** Counts from 0. With `agent.id` it is the batch's identity. */
  sequence: number;
  /** Whole epoch milliseconds. `endMs` rises strictly from one of an agent's batches to the next. */
  startMs: number;
  endMs: number;
  scopes: Scope[];
  health: Health;
  /** Those that hold its files, and perhaps some of earlier batches. Older profiles have none. */
  filesystems?: Filesystem[];
  /** The model in use. Only in the first batch of a profile and in the closing one. */
  model?: ModelRow[];
  /** Only in an agent's last batch: the closing record. */
  closing?: Closing;
}

export interface AgentInfo {
  /** Random: 32 lower-case hex digits. */
  id: string;
  host: string;
  engine: Engine;
  mode: Mode;
  /** The version of iofs. */
  release: string;
  /** Who runs the agent. */
  user: string;
  /** The watched directories, or the mount point. */
  mounts: string[];
  /** From `--in-tags`. */
  tags: Record<string, string>;
  /** The program's name under `iofs run`. Its arguments may hold secrets and are never stored. */
  command?: string;
  /** The SLURM job that the agent itself runs in. */
  job?: string;
  /** Set where the site monitors that job: the cluster's name. A collector then files the batch as the job's token would. */
  siteCluster?: string;
  /** Whether calls were classified by a latency model. */
  classified: boolean;
}

/** One row of a latency model: `slope × bytes + intercept` seconds, for sizes within the bounds (right 0: none). */
export interface ModelRow {
  name: string;
  direction: Direction;
  slope: number;
  intercept: number;
  leftBound: number;
  rightBound: number;
}

/** An agent's part in a step of `srun` or `mpirun`. */
export interface StepShare {
  /** Names the step, alike on every node. */
  name: string;
  tasks: number;
  allTasks: number;
  /** The launcher gave this run no name of its own, so other runs may have the same `name`. */
  unnamed?: boolean;
}

export const MAX_STEP_SHARES = 100;

export interface Closing {
  /** How long the command, or the mount, ran. */
  seconds: number;
  exitCode?: number;
  signal?: string;
  /** Only where the agent ran a command, and not for a standing mount. */
  unwatched?: Unwatched;
  step?: StepShare;
  /** In place of `step`, from an agent that serves a whole job: its part in the first `MAX_STEP_SHARES` steps. */
  steps?: StepShare[];
  /** The program, such as `srun` or `ssh`, through which the command started tasks that no agent of this run saw. */
  remoteLauncher?: string;
  /** Processor time of the command and of all descendants that were waited for. */
  userSeconds?: number;
  systemSeconds?: number;
  /** How many cores the command was allowed to use. */
  cores?: number;
}

export interface Health {
  /** Events whose detail was lost. They still count in `count`, `bytes`, `seconds` and `errors` of their operation. */
  lostEvents: number;
  /** Earlier batches that could not be written to the profile since the last one that could. */
  unwrittenBatches?: number;
  workerRestarts?: number;
  /** Requests that failed inside the agent and were answered with EIO. */
  faults?: number;
  /** The length of the stops, as by Ctrl-Z or a scheduler's suspend, that ended in this interval. */
  pausedSeconds?: number;
  /** Calls that were in progress during such a stop. They are in no latency histogram, and the stop is not in their seconds. */
  pausedCalls?: number;
  /** By how much the wall clock was set. A step forward leaves this gap before `startMs`; one back is not followed. */
  clockStepSeconds?: number;
  /** FUSE requests served: each cost the program a round trip. */
  requests?: number;
  /** CPU time of the whole agent. */
  cpuSeconds?: number;
  /** Only in the first batch: the part of `cpuSeconds` that was used before the command started. */
  startCpuSeconds?: number;
  /** How long the agent waited for a core. Under FUSE, an estimate of the part that held up requests. */
  queuedSeconds?: number;
  rssBytes?: number;
  delivery?: DeliveryHealth;
}

export interface DeliveryHealth {
  /** Waiting in the spool at the end of the interval. */
  spoolBatches: number;
  spoolBytes: number;
  /** Failed writes, and batches given up, in this interval. */
  errors: number;
  droppedBatches: number;
}

/** The calls of one user and job on one mount. No two scopes of a batch share all three. */
export interface Scope {
  mount: string;
  user: string;
  job?: string;
  operations: Partial<Record<OperationName, OperationStats>>;
  read?: Accesses;
  write?: Accesses;
  files: FileRow[];
  processes: ProcessRow[];
  /** The successful renames of files and directories, oldest first, up to a cap. Paths are as in `FileRow`. */
  renames?: Rename[];
}

/** `[from, to]`. The same name twice says that a new file or directory has taken it since its last rename. */
export type Rename = [string, string];

export interface OperationStats {
  count: number;
  bytes: number;
  seconds: number;
  errors: number;
  /** The fastest and slowest call in seconds, of those in `latency`; 0 if that is empty. */
  min: number;
  max: number;
  latency: Histogram;
  /** Errors by name, such as `ENOENT`. */
  errnos?: Record<string, number>;
}

/**
 * The shape of the successful reads or writes. Sizes are the bytes transferred. The tail of a call that the kernel
 * split counts in `OperationStats`, but is no access of its own here.
 */
export interface Accesses {
  /** Buckets by `sizeBucket`. */
  sizes: Histogram;
  /** The most frequent exact sizes, as `[size, count, size, count, …]`. */
  commonSizes: number[];
  patterns: Counts<Pattern>;
  misaligned: number;
  /** Reads only: bytes that had been read before. */
  rereadBytes?: number;
  /** Writes only: bytes that the same user and job had written before, under the same name. */
  rewrittenBytes?: number;
  /** Calls by the class that the latency model gave them. Only with a model. */
  classes?: Record<string, number>;
}

/** The reads or the writes of one file or process. Sparse: a figure that is zero is left out. */
export type SparseTraffic = FieldsOf<typeof TRAFFIC_COUNTERS>;

/** `[count, seconds, errors]` */
export type CallTotals = [number, number, number];

/** All the calls of one file or process. */
export interface SparseActivity extends FieldsOf<typeof ACTIVITY_COUNTERS> {
  read?: SparseTraffic;
  write?: SparseTraffic;
  /** Every operation but read and write. */
  calls?: Partial<Record<OperationName, CallTotals>>;
}

/** `[pid, bytes read, bytes written, seconds, reads, writes, opens]`. Older profiles lack the last three. */
export type FileShare = [number, number, number, number, number?, number?, number?];

export interface FileRow extends SparseActivity {
  /** Absolute, as the program would name it (see `bytesToText`). `null` is the "other" row that keeps totals exact. */
  path: string | null;
  /** The processes that read or wrote it, or else touched it, up to a cap. */
  shares?: FileShare[];
}

export interface ProcessRow extends SparseActivity {
  /** `null` is the "other" row: past the cap, or a caller that the engine or the kernel does not name. */
  pid: number | null;
  command: string;
  rank?: number;
  step?: string;
  arrayJob?: string;
  arrayIndex?: number;
  /** The languages and I/O libraries that it has loaded, such as `Fortran` and `HDF5`. */
  libraries?: string[];
}

/** How SLURM names the task of a job array that a process was in, such as `4711_7`. */
export function arrayTaskOf({ arrayJob, arrayIndex }: Pick<ProcessRow, 'arrayJob' | 'arrayIndex'>): string | undefined {
  return arrayIndex !== undefined && /^\d{1,10}$/.test(arrayJob ?? '') ? `${arrayJob}_${arrayIndex}` : undefined;
}

export function batchIdentity(batch: Batch): string {
  return `${batch.agent.id}-${batch.sequence}`;
}
