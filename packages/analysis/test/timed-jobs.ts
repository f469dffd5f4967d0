// Made-up jobs with exact times.
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun, START_MS } from './batches.ts';

export const WRITES = { op: 'write', count: 5000, size: 100, path: '/data/out' };
export const sum = (values) => values.reduce((all, value) => all + value, 0);

/**
 * A second of one process. `calls` take `io` seconds in all, `wall` with overlaps counted once, and have `gaps` before
 * them. `aside` of those seconds are not the main thread's. The other keys are those of its life.
 */
export function second({
  pid = 100,
  calls = WRITES,
  io = 0,
  wall = io,
  gaps = 0,
  user = 0,
  system = 0,
  aside,
  ...more
} = {}) {
  const life = { pid, parent: 1, command: 'app', startMs: START_MS, seconds: 1, threads: 1, ...more };
  const made = io > 0 ? [{ ...calls, latency: io / calls.count, pid, rank: more.rank }] : [];
  return { made, wall, gaps, aside, life: { ...life, userSeconds: user, systemSeconds: system } };
}

/** Each interval is a list of what `second` returns. `extra` goes into every batch. */
export function summaryOf(intervals, { cores = 8, engine = 'preload', health, change, ...extra } = {}) {
  const batches = makeRun(
    intervals.map((processes) => processes.flatMap(({ made }) => made)),
    makeAgent(0, { engine }),
  );
  for (const [at, batch] of batches.entries()) {
    const processes = intervals[at];
    const wallSeconds = Math.min(1, sum(processes.map(({ wall }) => wall)));
    Object.assign(batch, { lives: processes.map(({ life }) => life), ioTime: { wallSeconds, busySeconds: 1 } }, extra);
    Object.assign(batch.health, health);
    for (const { made, wall, gaps, aside, life } of processes.filter(({ made }) => made.length > 0)) {
      const [{ op, path = '/data/x' }] = made;
      const file = batch.scopes[0].files.find((row) => row.path === path);
      const row = batch.scopes[0].processes.find(({ pid }) => pid === life.pid);
      Object.assign(row, { wallSeconds: wall, gapSeconds: gaps, otherThreadSeconds: aside });
      const holder = file[op] ?? file;
      holder.gapSeconds = (holder.gapSeconds ?? 0) + gaps;
    }
  }
  batches.at(-1).closing.cores = cores;
  change?.(batches);
  return summarizeBatches(batches);
}
