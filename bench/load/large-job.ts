/**
 * The profiles of a made-up MPI job. Every second each rank appends to its log and reads from a shared input; one
 * second in ten it writes a checkpoint file of its own, so the number of files grows with the length of the run.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BATCH_VERSION, SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import type {
  Accesses,
  SparseActivity,
  AgentInfo,
  Batch,
  Direction,
  FileRow,
  ProcessRow,
  Scope,
} from '@iofs-ts/core/batch';
import { encodeBatch } from '@iofs-ts/core/codec';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { latencyBucket, sizeBucket } from '@iofs-ts/core/histogram';
import type { OperationName } from '@iofs-ts/core/operations';
import { profileHeader } from '@iofs-ts/core/profile/reader';

export interface JobShape {
  nodes: number;
  ranksPerNode: number;
  seconds: number;
}

const MOUNT = '/scratch/run';
const START_MS = Date.UTC(2026, 0, 5, 9);
const CHECKPOINT_EVERY = 10;
/** How the calls of an operation spread over the latency buckets around their mean. */
const SPREAD = [1, 2, 4, 8, 14, 21, 21, 14, 8, 4, 2, 1];

type Calls = [name: OperationName, count: number, size: number, latency: number];

function record(scope: Scope, file: FileRow, process: ProcessRow, [name, count, size, latency]: Calls): void {
  const [bytes, seconds] = [count * size, count * latency];
  const stats = (scope.operations[name] ??= { count: 0, bytes: 0, seconds: 0, errors: 0, min: 0, max: 0, latency: [] });
  stats.count += count;
  stats.bytes += bytes;
  stats.seconds += seconds;
  for (const row of [file, process]) {
    row.maxSeconds = Math.max(row.maxSeconds, latency);
    if (name === 'read' || name === 'write') addTraffic(row, name, count, size, seconds);
    else (row.calls ??= {})[name] = [count, seconds, 0];
  }
  if (name !== 'read' && name !== 'write') return;
  (file.shares ??= []).push([process.pid!, name === 'read' ? bytes : 0, name === 'write' ? bytes : 0, seconds]);
  const accesses: Accesses = (scope[name] ??= { sizes: [], commonSizes: [], patterns: {}, misaligned: 0 });
  bump(accesses.sizes, sizeBucket(size), count);
  bump(accesses.commonSizes, size, count);
  accesses.patterns.sequential = (accesses.patterns.sequential ?? 0) + count;
}

/** Keys come in rising order. */
function bump(pairs: number[], key: number, count: number): void {
  const at = pairs.findIndex((value, index) => index % 2 === 0 && value === key);
  if (at < 0) pairs.push(key, count);
  else pairs[at + 1]! += count;
}

function addTraffic(row: SparseActivity, direction: Direction, count: number, size: number, seconds: number): void {
  const traffic = (row[direction] ??= { count: 0, bytes: 0, seconds: 0 });
  traffic.count += count;
  traffic.bytes += count * size;
  traffic.seconds += seconds;
  traffic.patterns = { sequential: traffic.count };
  if (size < SMALL_ACCESS_BYTES)
    Object.assign(traffic, { small: count, smallBytes: count * size, smallSeconds: seconds });
}

function spreadLatencies(scope: Scope): void {
  for (const stats of Object.values(scope.operations)) {
    const mean = stats.seconds / stats.count;
    const first = latencyBucket(mean) - SPREAD.length / 2;
    const counts = SPREAD.map((percent) => Math.floor((stats.count * percent) / 100));
    counts[SPREAD.length / 2]! += stats.count - counts.reduce((all, count) => all + count);
    stats.latency = counts.flatMap((count, at) => (count > 0 ? [first + at, count] : []));
    [stats.min, stats.max] = [mean / 2, mean * 2];
  }
}

function scopeAt(second: number, node: number, ranksPerNode: number): Scope {
  const input: FileRow = { path: `${MOUNT}/input/forcing.nc`, maxSeconds: 0 };
  const scope: Scope = { mount: MOUNT, user: 'demo', job: '1', operations: {}, files: [input], processes: [] };
  for (let local = 0; local < ranksPerNode; local++) {
    const rank = node * ranksPerNode + local;
    const process: ProcessRow = { pid: 5000 + local, command: 'solver', rank, step: '0', maxSeconds: 0 };
    const log: FileRow = { path: `${MOUNT}/log/rank-${rank}.log`, maxSeconds: 0 };
    const jitter = 1 + ((second * 7 + rank * 13) % 10) / 10;
    scope.processes.push(process);
    scope.files.push(log);
    record(scope, input, process, ['read', 8, 1 << 20, 4e-4 * jitter]);
    record(scope, log, process, ['write', 40, 120, 3e-5 * jitter]);
    if (second % CHECKPOINT_EVERY !== CHECKPOINT_EVERY - 1) continue;
    const checkpoint: FileRow = { path: `${MOUNT}/checkpoints/step-${second}/rank-${rank}.h5`, maxSeconds: 0 };
    scope.files.push(checkpoint);
    record(scope, checkpoint, process, ['write', 64, 1 << 20, 1e-3 * jitter]);
    for (const name of ['lookup', 'create', 'fsync', 'flush', 'release'] as const) {
      record(scope, checkpoint, process, [name, 1, 0, 2e-4 * jitter]);
    }
  }
  spreadLatencies(scope);
  return scope;
}

/** Writes one profile for each node. Returns their size, and the bytes that the job wrote. */
export function writeJob(directory: string, shape: JobShape): { profileBytes: number; writtenBytes: number } {
  const totals = { profileBytes: 0, writtenBytes: 0 };
  for (let node = 0; node < shape.nodes; node++) {
    const [id, host] = [node.toString(16).padStart(32, '0'), `node${node + 1}`];
    const setup = { engine: 'direct', mode: 'exact', release: '1.0.0', classified: false } as const;
    const agent: AgentInfo = { id, host, ...setup, user: 'demo', mounts: [MOUNT], tags: {}, command: 'solver' };
    const frames = [profileHeader()];
    for (let sequence = 0; sequence < shape.seconds; sequence++) {
      const scope = scopeAt(sequence, node, shape.ranksPerNode);
      const requests = Object.values(scope.operations).reduce((all, { count }) => all + count, 0);
      const startMs = START_MS + sequence * 1000 + node;
      const health = { lostEvents: 0, requests, cpuSeconds: 0.01, rssBytes: 9e7 };
      const batch: Batch = {
        version: BATCH_VERSION,
        agent,
        sequence,
        startMs,
        endMs: startMs + 1000,
        scopes: [scope],
        health,
      };
      if (sequence === shape.seconds - 1) batch.closing = { seconds: shape.seconds, exitCode: 0 };
      frames.push(encodeFrame(encodeBatch(batch)));
      totals.writtenBytes += scope.operations.write!.bytes;
    }
    const profile = Buffer.concat(frames);
    writeFileSync(join(directory, `${host}.iofs`), profile);
    totals.profileBytes += profile.length;
  }
  return totals;
}
