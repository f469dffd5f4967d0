/** How much the monitor itself has lengthened a run. */
import type { Totals } from '../summary.ts';
import { callsOf, sum } from '../summary/activity.ts';
import { usesFuse, SPREAD } from '../summary/run-length.ts';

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
/** The most that it takes to wake a sleeping thread, twice. */
const WAKE_SECONDS = 40e-6;
/** The part of the agent's time that a program waits for. The rest, such as adding up events, runs beside it. */
const SERVING_SHARE = 0.5;
/** An agent that serves few requests spends its time on other things. */
const MOST_REQUEST_SECONDS = 500e-6;
/** How far the cost lies from what the gaps or the agent's time show. */
const SEEN_SPREAD = { low: 0.4, likely: 1, high: 2 };
const COSTLY_SHARE = 0.1;

type MonitorCost = Pick<Totals['monitor'], 'addedSeconds' | 'addedRange'>;
type Bound = keyof typeof SPREAD;

/** What the agents say that they used, summed over all of them. */
interface AgentUse {
  requests: number;
  cpuSeconds: number;
  startCpuSeconds: number;
  queuedSeconds: number;
}

/** The time that the run is known to need without the monitor. Its cost can only lie in the rest. */
function neededSeconds(own: Totals): number {
  const { processTimes, processes, runSeconds, seconds } = own;
  if (processTimes) {
    // The probe's work is part of the program's computing, and the round trips of FUSE are not.
    const computing = usesFuse(own) ? processTimes.computingSeconds : 0;
    return Math.min(runSeconds, seconds.io * processTimes.waitedShare + computing);
  }
  const busiest = processes.reduce((most, row) => (row.other ? most : Math.max(most, row.seconds)), 0);
  // A process that spent longer in calls than the run lasted had threads, and tells nothing.
  return busiest < runSeconds ? busiest : 0;
}

/** The processor time of one host's agent while the command ran. */
function agentSeconds({ cpuSeconds, startCpuSeconds }: AgentUse, { hosts }: Totals): number {
  return Math.max(0, cpuSeconds - startCpuSeconds) / Math.max(1, hosts.length);
}

/** The probe waits for nobody. Its agent costs the program time only by taking a core that the program wanted. */
function preloadCost(use: AgentUse, own: Totals): Record<Bound, number> {
  const { operations, processes, processTimes, concurrency, parallelism } = own;
  const { transferSeconds, callSeconds, processSeconds } = PRELOAD_COSTS;
  const transfers = callsOf(operations, ['read', 'write']).count;
  const others = sum(Object.values(operations), ({ count }) => count) - transfers;
  const probe = transfers * transferSeconds + others * callSeconds + processes.length * processSeconds;
  // Older profiles do not say whether the program waited for a core, only whether the agent did.
  const taken = Math.min(agentSeconds(use, own), processTimes?.queuedSeconds ?? use.queuedSeconds);
  return {
    low: (SPREAD.low * probe) / concurrency,
    likely: probe / concurrency,
    high: (SPREAD.high * probe) / parallelism + taken,
  };
}

function fuseCost(use: AgentUse, own: Totals): Record<Bound, number> {
  const { engine, operations, concurrency, parallelism, hosts, processTimes } = own;
  const { requestSeconds, mebibyteSeconds } = FUSE_COSTS[engine === 'fuse-native' ? engine : 'direct'];
  const mebibytes = ((operations.read?.bytes ?? 0) + (operations.write?.bytes ?? 0)) / 2 ** 20;
  const usual = use.requests * requestSeconds + mebibytes * mebibyteSeconds;
  const added = (bound: Bound): number => SPREAD[bound] * usual + QUEUED[bound] * use.queuedSeconds;
  const usualCost = {
    low: added('low') / concurrency,
    likely: added('likely') / concurrency,
    high: added('high') / parallelism,
  };
  if (use.cpuSeconds === 0) return usualCost;

  // The program waits for the agent only while that runs or waits for a core, and to be woken.
  const waking = (use.requests * WAKE_SECONDS) / parallelism + (processTimes?.queuedSeconds ?? use.queuedSeconds);
  const used = agentSeconds(use, own) + use.queuedSeconds / Math.max(1, hosts.length);
  const most = used + waking;
  const served =
    Math.min(SERVING_SHARE * used, (use.requests * MOST_REQUEST_SECONDS) / parallelism) / (concurrency / parallelism);
  // Between calls in quick succession, a program that neither computes nor waits for a core is in a round trip.
  const seen = processTimes ? processTimes.gapSeconds - processTimes.computingSeconds - processTimes.queuedSeconds : 0;
  const bound = (name: Bound): number =>
    Math.min(most, Math.max(usualCost[name], SEEN_SPREAD[name] * Math.max(seen, served)));
  return { low: bound('low'), likely: bound('likely'), high: bound('high') };
}

/** `own` is the job in the program's own calls. Processes wait at the same time, so the run grows by the share of one. */
export function monitorCost(use: AgentUse, own: Totals): MonitorCost {
  const { low, likely, high } = usesFuse(own) ? fuseCost(use, own) : preloadCost(use, own);
  const room = own.runSeconds - neededSeconds(own);
  const queued = usesFuse(own) ? (own.processTimes?.queuedSeconds ?? 0) : 0;
  // The program would probably have waited for a core without the monitor too.
  const addedSeconds = Math.min(Math.max(room / 2, room - queued), likely);
  // An estimate that was cut to the run must not make the run's length look certain.
  return { addedSeconds, addedRange: { low: Math.min(low, addedSeconds / 2), high: Math.min(room, high) } };
}

/** FUSE has cost enough for preload to be worth a word. A mount has no command, and no other engine. */
export function isCostly(totals: Totals): boolean {
  const { monitor, runSeconds, commands } = totals;
  return usesFuse(totals) && commands.length > 0 && monitor.addedSeconds > COSTLY_SHARE * runSeconds;
}
