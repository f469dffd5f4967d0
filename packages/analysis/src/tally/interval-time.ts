/** Divides one interval of one agent among computing, I/O and waiting for a core. */
import type { ProcessRow } from '@iofs-ts/core/batch';
import type { LifeRow } from '@iofs-ts/core/lives';
import { GROUP_OF, isOperationName } from '@iofs-ts/core/operations';
import { sum } from '../summary/activity.ts';
import type { KernelTime, KernelTrail } from './kernel-trail.ts';
import type { Interval } from './life-aligner.ts';

/** A process that lived for this part of an interval ran side by side with all others that did. */
const LASTING_SHARE = 0.9;
/** The longest that a request waits for the agent to get a core. An agent that waits longer does so for other work. */
const MOST_QUEUED_SECONDS = 5e-3;

/** What one process did in one interval, in seconds. Times are summed over its threads unless they say otherwise. */
export interface ProcessInterval {
  /** 0 for the callers that the engine does not name. */
  pid: number;
  rank: number | undefined;
  life: LifeRow | undefined;
  /** In calls, as the engine timed them. */
  calls: number;
  /** The same, with calls that overlap counted once. */
  wall: number;
  /** The part of `calls` that is not its main thread's. Older profiles have 0. */
  inOtherThreads: number;
  /** How long before the interval the earliest of its calls began, and the kernel's work for it until then. */
  earlier?: KernelTime & { seconds: number };
  gaps: number;
  /** In calls, less the waits for a core that fell into them. */
  io: number;
  /** The part of `io` for which it was asleep. */
  blocked: number;
  computing: number;
  queued: number;
  /** Wall time in which it did none of all that. */
  idle: number;
}

/** Wall seconds. They are less than the interval by the time in which all processes were idle. */
export interface IntervalTime {
  io: number;
  blocked: number;
  computing: number;
  queued: number;
  /** What a second of a process's `io` counts for in the run's. */
  ioWeight: number;
  /** The same for a second of its `computing`. */
  computingWeight: number;
}

function secondsOf({ read, write, calls }: ProcessRow): number {
  let seconds = (read?.seconds ?? 0) + (write?.seconds ?? 0);
  for (const name in calls) if (isOperationName(name) && GROUP_OF[name] !== 'lock') seconds += calls[name]![1];
  return seconds;
}

/** `agent` is set under FUSE: how long the agent ran, and waited for a core, for each second of calls. */
function divideLife(process: ProcessInterval, agent: { cpu: number; queued: number } | undefined): void {
  const { life, calls, wall, gaps, earlier } = process;
  const { seconds = 0, userSeconds = 0, systemSeconds = 0, queuedSeconds = 0 } = life ?? {};
  const cpu = userSeconds + systemSeconds;
  process.idle = Math.max(0, seconds - Math.max(cpu + queuedSeconds + wall, wall + gaps));
  if (agent) {
    // A program that waits for an agent without a core is asleep, but not idle.
    process.idle = Math.max(0, process.idle - calls * agent.queued);
    // The agent makes the calls. The program's system time around them is that of the round trips.
    const computing = cpu - Math.min(systemSeconds, calls + gaps);
    const queued = cpu > 0 ? (queuedSeconds * computing) / cpu : 0;
    Object.assign(process, { io: calls, blocked: calls * Math.max(0, 1 - agent.cpu), computing, queued });
    return;
  }
  // A call that the page cache answers is system time too, and can be kept from its core like any other work.
  const [ran, queued] = [cpu + (earlier?.system ?? 0), queuedSeconds + (earlier?.queued ?? 0)];
  const inKernel = Math.min(ran - userSeconds, calls);
  const io = calls - (ran > 0 ? Math.min(calls - inKernel, (queued * inKernel) / ran) : 0);
  const lived = seconds + (earlier?.seconds ?? 0);
  const asleep = life && life.threads === 1 ? Math.max(0, lived - ran - queued) : Infinity;
  const blocked = life ? Math.min(io - inKernel, asleep) : 0;
  // The kernel splits processor time into user and system by sampling, so short calls may be found in either.
  const computing = life ? Math.max(0, ran - (io - blocked)) : 0;
  Object.assign(process, { io, blocked, computing, queued: queuedSeconds });
}

export function processesOf({ batch, scopes, lives }: Interval, trail: KernelTrail): ProcessInterval[] {
  const { agent, health } = batch;
  const processes = new Map<number, ProcessInterval>();
  const of = (pid: number, rank: number | undefined): ProcessInterval => {
    let process = processes.get(pid);
    if (!process) {
      const times = {
        calls: 0,
        wall: 0,
        inOtherThreads: 0,
        gaps: 0,
        io: 0,
        blocked: 0,
        computing: 0,
        queued: 0,
        idle: 0,
      };
      processes.set(pid, (process = { pid, rank, life: undefined, ...times }));
    }
    return process;
  };
  for (const life of lives.values()) of(life.pid, life.rank).life = life;
  for (const row of scopes.flatMap((scope) => scope.processes)) {
    const [process, seconds] = [of(row.pid ?? 0, row.rank), secondsOf(row)];
    process.calls += seconds;
    process.inOtherThreads += row.otherThreadSeconds ?? 0;
    if (row.earlierSeconds && process.life && !process.earlier && agent.engine === 'preload') {
      const sinceMs = batch.startMs - 1000 * row.earlierSeconds;
      process.earlier = { ...trail.claim(process.pid, sinceMs), seconds: row.earlierSeconds };
    }
    // Calls whose detail was lost are in no wall time.
    process.wall += health.lostEvents > 0 ? seconds : Math.min(seconds, row.wallSeconds ?? seconds);
    process.gaps += (row.read?.gapSeconds ?? 0) + (row.write?.gapSeconds ?? 0) + (row.gapSeconds ?? 0);
  }
  const all = [...processes.values()];
  const { cpuSeconds = 0, startCpuSeconds = 0, queuedSeconds = 0, requests = 0 } = health;
  const calls = sum(all, (process) => process.calls) || Infinity;
  const served = {
    cpu: (cpuSeconds - startCpuSeconds) / calls,
    queued: Math.min(queuedSeconds, requests * MOST_QUEUED_SECONDS) / calls,
  };
  for (const process of all) divideLife(process, agent.engine === 'preload' ? undefined : served);
  return all;
}

/**
 * Where the processes together were busy for longer than the interval, it is divided in their proportions. Ranks all
 * wait for one another, so their mean is taken, over `ranks` of them. `ioWallSeconds` is the time in which any call
 * was under way.
 */
export function divideInterval(
  processes: ProcessInterval[],
  ranks: number,
  seconds: number,
  ioWallSeconds: number,
): IntervalTime {
  const total = (key: 'io' | 'blocked' | 'computing' | 'queued'): number => sum(processes, (process) => process[key]);
  const [io, computing, queued] = [total('io'), total('computing'), total('queued')];
  let [longest, inTurn, before] = [0, 0, 0];
  for (const { life, wall, earlier } of processes) {
    before = Math.max(before, earlier?.seconds ?? 0);
    if (life && life.seconds >= LASTING_SHARE * seconds) longest = Math.max(longest, wall);
    else inTurn += wall;
  }
  const mostIo = Math.min(ioWallSeconds, longest + inTurn);
  // A call counts in the interval in which it ends, and may have begun long before.
  const sideBySide = Math.max(1, ranks, (io + computing + queued) / Math.max(seconds + before, mostIo));
  const waited = Math.min(mostIo, io / sideBySide);
  const ioWeight = io > 0 ? waited / io : 0;
  return {
    io: waited,
    blocked: total('blocked') * ioWeight,
    computing: computing / sideBySide,
    queued: queued / sideBySide,
    ioWeight,
    computingWeight: 1 / sideBySide,
  };
}
