/** The kinds of job that the simulated cluster runs. Every figure is invented. */
import type { Pattern } from '@iofs-ts/core/batch';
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

const LOG_LINES = stream(24, 90, 2e-5, 'sequential', 'Sequential');

export const WORKLOADS: Workload[] = [
  {
    command: 'checkpoint',
    read: stream(16, MIB, 6e-4, 'sequential', 'Sequential'),
    write: stream(320, MIB, 9e-4, 'sequential', 'Sequential'),
    metadata: { lookup: 32, create: 8, fsync: 8, flush: 8, release: 8 },
    misses: 0.25,
    periodSeconds: 300,
  },
  {
    command: 'train',
    read: stream(2400, 12 * KIB, 3e-4, 'random', 'RandomUncached'),
    write: LOG_LINES,
    metadata: { lookup: 800, open: 240, flush: 240, release: 240 },
    misses: 0.02,
    periodSeconds: 120,
  },
  {
    command: 'stencil',
    read: stream(480, 96 * KIB, 2e-4, 'strided', 'RandomUncached'),
    write: stream(400, 48_000, 4e-4, 'strided', 'Unclassified'),
    metadata: { lookup: 16, getattr: 64, lock: 32 },
    misses: 0,
    periodSeconds: 600,
  },
  {
    command: 'python3',
    read: stream(640, 4 * KIB, 8e-6, 'sameOffset', 'SameOffset'),
    write: LOG_LINES,
    metadata: { lookup: 4000, getattr: 900, open: 320, release: 320 },
    misses: 0.6,
    periodSeconds: 90,
  },
  {
    command: 'adjoint',
    read: stream(800, 128 * KIB, 5e-4, 'reverse', 'Reverse'),
    write: stream(80, 256 * KIB, 3e-4, 'sequential', 'Sequential'),
    metadata: { lookup: 24, open: 8, flush: 8, release: 8 },
    misses: 0,
    periodSeconds: 420,
  },
];
