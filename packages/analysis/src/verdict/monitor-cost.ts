/** How much the monitor itself has lengthened a run. */
import type { Totals } from '../summary.ts';
import { callsOf, sum } from '../summary/activity.ts';
import { usesFuse, secondsOutsideIo, SPREAD } from '../summary/run-length.ts';

/**
 * What the program waits on top of the backing call: for each FUSE request, and for each MiB that is copied through
 * the agent. `npm run bench -- --suites overhead` measures both.
 */
const FUSE_COSTS = {
  direct: { requestSeconds: 30e-6, mebibyteSeconds: 410e-6 },
  'fuse-native': { requestSeconds: 73e-6, mebibyteSeconds: 600e-6 },
};
/** What the probe takes for a read or write, for a call that may name a path, and to enter a process. */
const PRELOAD_COSTS = { transferSeconds: 0.2e-6, callSeconds: 0.6e-6, processSeconds: 0.6e-3 };
/**
 * On busy cores a round trip also queues twice: the agent for the request, which `queuedSeconds` measures, and the
 * program for the answer. But several of the agent's threads can wait at once.
 */
const QUEUED = { low: 0.15, likely: 0.45, high: 1.5 };
/**
 * The probe waits for nobody, but an agent that is short of a core may take one from the program. That stretches its
 * I/O and its computing alike, and so changes no share.
 */
const PRELOAD_QUEUED = { low: 0, likely: 0, high: 1.5 };
const MOST_PRELOAD_SHARE = 0.9;
const COSTLY_SHARE = 0.1;

function usualSeconds(requests: number, { engine, operations, processes }: Totals): number {
  if (engine === 'darshan') return 0;
  if (!usesFuse({ engine })) {
    const { transferSeconds, callSeconds, processSeconds } = PRELOAD_COSTS;
    const transfers = callsOf(operations, ['read', 'write']).count;
    const others = sum(Object.values(operations), ({ count }) => count) - transfers;
    return transfers * transferSeconds + others * callSeconds + processes.length * processSeconds;
  }
  const { requestSeconds, mebibyteSeconds } = FUSE_COSTS[engine === 'fuse-native' ? engine : 'direct'];
  const mebibytes = ((operations.read?.bytes ?? 0) + (operations.write?.bytes ?? 0)) / 2 ** 20;
  return requests * requestSeconds + mebibytes * mebibyteSeconds;
}

/** Ranks and other processes wait at the same time, so the run grows by the share of one. */
export function monitorCost(
  { requests, queuedSeconds = 0 }: { requests: number; queuedSeconds?: number },
  run: Totals,
): Pick<Totals['monitor'], 'addedSeconds' | 'addedRange'> {
  const usual = usualSeconds(requests, run);
  const queued = usesFuse(run) ? QUEUED : PRELOAD_QUEUED;
  const outside = secondsOutsideIo(run);
  const most = usesFuse(run) ? outside : MOST_PRELOAD_SHARE * run.runSeconds;
  const added = (bound: keyof typeof SPREAD, waiters: number): number =>
    Math.min(most, (SPREAD[bound] * usual + queued[bound] * queuedSeconds) / waiters);
  const addedSeconds = Math.min(outside, added('likely', run.concurrency));
  // An estimate that was cut to the run must not make the run's length look certain.
  const low = Math.min(added('low', run.concurrency), addedSeconds / 2);
  return { addedSeconds, addedRange: { low, high: added('high', run.parallelism) } };
}

/** FUSE has cost enough for preload to be worth a word. A mount has no command, and no other engine. */
export function isCostly(totals: Totals): boolean {
  const { monitor, runSeconds, commands } = totals;
  return usesFuse(totals) && commands.length > 0 && monitor.addedSeconds > COSTLY_SHARE * runSeconds;
}
