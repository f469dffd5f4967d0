// Made-up jobs that have findings.
import { makeAgent, makeRun, makeScope } from '../../../analysis/test/batches.ts';

export const DAY_MS = 24 * 3600_000;
/** Each keeps its process in calls for 0.6 s of every second. */
export const WASTEFUL = { op: 'write', count: 6000, size: 100, latency: 1e-4, path: '/data/log' };
export const THRIFTY = { op: 'read', count: 2, size: 2 ** 22, latency: 1e-3, path: '/data/in' };

const NOW_MS = Date.now();
let agents = 0;

/** The batches of a job that ended `agoMs` ago, one for each node and second. */
export function jobBatches(user, job, calls, { nodes = 1, seconds = 4, agoMs = 60_000, command = 'app' } = {}) {
  return Array.from({ length: nodes }).flatMap((_, node) => {
    const agent = makeAgent(agents++, { engine: 'preload', host: `n${node + 1}`, user, job, command });
    return makeRun(Array(seconds).fill(calls), agent).map((batch, at) => {
      const startMs = NOW_MS - agoMs + (at - seconds) * 1000;
      return { ...batch, startMs, endMs: startMs + 1000, scopes: [makeScope(calls, { user, job })] };
    });
  });
}
