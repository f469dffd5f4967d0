/** The kinds of job that the simulated cluster runs. Every figure is invented. */
import type { Pattern } from '@iofs-ts/core/batch';
import { describeFilesystem, type Filesystem } from '@iofs-ts/core/filesystems';
import type { OperationName } from '@iofs-ts/core/operations';

const KIB = 1024;
const MIB = 1024 * KIB;

export interface Stream {
  callsPerSecond: number;
  size: number;
  latency: number;
  pattern: Pattern;
  /** What a latency model would call it. */
  className: string;
}

export interface Workload {
  command: string;
  filesystem: Filesystem;
  read: Stream;
  write: Stream;
  /** Calls a second. */
  metadata: Partial<Record<OperationName, number>>;
  /** The share of lookups that find nothing. */
  misses: number;
  /** The load rises and falls with this period. */
  periodSeconds: number;
}

function stream(callsPerSecond: number, size: number, latency: number, pattern: Pattern, className: string): Stream {
  return { callsPerSecond, size, latency, pattern, className };
}

const SCRATCH = describeFilesystem('/demo/scratch', 'lustre', '');
const HOME = describeFilesystem('/demo/home', 'nfs4', '');

/** What a node adds to its metadata calls in a storm, each second: it opens and closes its files for every record. */
export const STORM: Workload['metadata'] = { lookup: 2000, open: 2000, flush: 2000, release: 2000 };
/** Meanwhile, the metadata calls of every job on its filesystem take this many times as long. */
export const STORM_SLOWDOWN = 5;

const LOG_LINES = stream(24, 90, 2e-5, 'sequential', 'Sequential');

export const WORKLOADS: Workload[] = [
  {
    command: 'checkpoint',
    filesystem: SCRATCH,
    read: stream(16, MIB, 6e-4, 'sequential', 'Sequential'),
    write: stream(320, MIB, 9e-4, 'sequential', 'Sequential'),
    metadata: { lookup: 32, create: 8, fsync: 8, flush: 8, release: 8 },
    misses: 0.25,
    periodSeconds: 300,
  },
  {
    command: 'train',
    filesystem: SCRATCH,
    read: stream(2400, 12 * KIB, 3e-4, 'random', 'RandomUncached'),
    write: LOG_LINES,
    metadata: { lookup: 80, open: 24, flush: 24, release: 24 },
    misses: 0.02,
    periodSeconds: 120,
  },
  {
    command: 'stencil',
    filesystem: SCRATCH,
    read: stream(480, 96 * KIB, 2e-4, 'strided', 'RandomUncached'),
    write: stream(400, 48_000, 4e-4, 'strided', 'Unclassified'),
    metadata: { lookup: 16, getattr: 64, lock: 32 },
    misses: 0,
    periodSeconds: 600,
  },
  {
    command: 'python3',
    filesystem: HOME,
    read: stream(640, 4 * KIB, 8e-6, 'sameOffset', 'SameOffset'),
    write: LOG_LINES,
    metadata: { lookup: 200, getattr: 45, open: 16, release: 16 },
    misses: 0.6,
    periodSeconds: 90,
  },
  {
    command: 'adjoint',
    filesystem: SCRATCH,
    read: stream(800, 128 * KIB, 5e-4, 'reverse', 'Reverse'),
    write: stream(80, 256 * KIB, 3e-4, 'sequential', 'Sequential'),
    metadata: { lookup: 24, open: 8, flush: 8, release: 8 },
    misses: 0,
    periodSeconds: 420,
  },
];
