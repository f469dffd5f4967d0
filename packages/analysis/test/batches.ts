// Made-up batches whose totals agree with their rows, as an agent's do.
import { writeFileSync } from 'node:fs';
import { BATCH_VERSION, SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { encodeBatch } from '@iofs-ts/core/codec';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { latencyBucket, sizeBucket } from '@iofs-ts/core/histogram';
import { profileHeader } from '@iofs-ts/core/profile/reader';

export const START_MS = Date.UTC(2026, 0, 5, 9);

function bump(pairs, key, count) {
  let at = 0;
  while (at < pairs.length && pairs[at] < key) at += 2;
  if (pairs[at] === key) pairs[at + 1] += count;
  else pairs.splice(at, 0, key, count);
}

function addTo(target, amounts) {
  for (const [key, amount] of Object.entries(amounts)) target[key] = (target[key] ?? 0) + amount;
}

function rowOf(rows, key, row) {
  if (!rows.some((known) => known[key] === row[key])) rows.push({ ...row, maxSeconds: 0 });
  return rows.find((known) => known[key] === row[key]);
}

/** Adds `count` equal calls to a scope. */
function addCalls(scope, calls) {
  const { op, count = 1, size = 0, latency = 2e-6, path = '/data/x', pid = 100, command = 'app', rank } = calls;
  const { pattern = 'sequential', errno, misaligned = 0, rereadBytes = 0, className } = calls;
  const totals = { count, bytes: count * size, seconds: count * latency, errors: errno ? count : 0 };
  const stats = (scope.operations[op] ??= { min: latency, max: 0, latency: [] });
  addTo(stats, totals);
  Object.assign(stats, { min: Math.min(stats.min, latency), max: Math.max(stats.max, latency) });
  bump(stats.latency, latencyBucket(latency), count);
  if (errno) addTo((stats.errnos ??= {}), { [errno]: count });

  const transfer = op === 'read' || op === 'write';
  const file = rowOf(scope.files, 'path', { path });
  for (const row of [file, rowOf(scope.processes, 'pid', { pid, command, rank })]) {
    row.maxSeconds = Math.max(row.maxSeconds, latency);
    if (transfer) {
      addTo((row[op] ??= { patterns: {} }), { ...totals, misaligned, rereadBytes });
      if (!errno) addTo(row[op].patterns, { [pattern]: count });
      const small = { small: count, smallBytes: totals.bytes, smallSeconds: totals.seconds };
      if (size > 0 && size < SMALL_ACCESS_BYTES) addTo(row[op], small);
    } else {
      addTo(((row.calls ??= {})[op] ??= [0, 0, 0]), [count, totals.seconds, totals.errors]);
    }
  }
  if (pid !== null) {
    const shares = (file.shares ??= []);
    if (!shares.some((share) => share[0] === pid)) shares.push([pid, 0, 0, 0]);
    const moved = [0, op === 'read' ? totals.bytes : 0, op === 'write' ? totals.bytes : 0, totals.seconds];
    addTo(
      shares.find((share) => share[0] === pid),
      moved,
    );
  }
  if (transfer && !errno) {
    const accesses = (scope[op] ??= { sizes: [], commonSizes: [], patterns: {} });
    bump(accesses.sizes, sizeBucket(size), count);
    bump(accesses.commonSizes, size, count);
    addTo(accesses.patterns, { [pattern]: count });
    addTo(accesses, { misaligned, rereadBytes });
    if (className) addTo((accesses.classes ??= {}), { [className]: count });
  }
}

export function makeScope(calls, { mount = '/data', user = 'ada', job } = {}) {
  const scope = { mount, user, job, operations: {}, files: [], processes: [] };
  for (const each of calls) addCalls(scope, each);
  return scope;
}

export function makeAgent(index = 0, overrides = {}) {
  const id = index.toString(16).padStart(32, '0');
  const info = { engine: 'direct', mode: 'exact', release: '1.0.0', user: 'ada', mounts: ['/data'], tags: {} };
  return { id, host: `n${index + 1}`, ...info, command: 'app', classified: false, ...overrides };
}

/** One batch a second for each list of calls. The last one closes the run. */
export function makeRun(intervals, agent = makeAgent()) {
  return intervals.map((calls, sequence) => ({
    version: BATCH_VERSION,
    agent,
    sequence,
    startMs: START_MS + sequence * 1000,
    endMs: START_MS + (sequence + 1) * 1000,
    scopes: calls.length > 0 ? [makeScope(calls)] : [],
    health: { lostEvents: 0, requests: calls.reduce((all, { count = 1 }) => all + count, 0) },
    closing: sequence === intervals.length - 1 ? { seconds: intervals.length, exitCode: 0 } : undefined,
  }));
}

export function profileBytes(batches) {
  return Buffer.concat([profileHeader(), ...batches.map((batch) => encodeFrame(encodeBatch(batch)))]);
}

export function writeProfile(path, batches) {
  writeFileSync(path, profileBytes(batches));
  return path;
}
