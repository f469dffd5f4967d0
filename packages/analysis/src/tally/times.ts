/** Adds up where the intervals went, and how much of each process's I/O the run waited for. */
import type { Batch, Scope } from '@iofs-ts/core/batch';
import type { Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { divideInterval, type IntervalTime, type ProcessInterval, processesOf } from './interval-time.ts';
import { KernelTrail } from './kernel-trail.ts';
import { type Interval, LifeAligner } from './life-aligner.ts';
import { processKey } from './processes.ts';
import { RankCounter } from './rank-counts.ts';
import { workersAmong, WorkerTally } from './workers.ts';

/** Further processes get the job's mean. */
const MAX_PROCESSES = 65_536;
const PARTS = ['io', 'blocked', 'computing', 'queued'] as const;

/** Whether workers are ahead is known only at the end, so each sum is kept with them and without them. */
type Reading = 'withWorkers' | 'withoutWorkers';

function emptyParts(): Record<(typeof PARTS)[number], number> {
  return { io: 0, blocked: 0, computing: 0, queued: 0 };
}

/** The time in I/O for which the main thread was not waiting, since it ran or slept on a timer. */
function backgroundOf({ life, blocked, wall, inOtherThreads }: ProcessInterval): number {
  if (!life || life.threads < 2) return 0;
  if (life.mainOnTimer) return Math.min(inOtherThreads, wall);
  if (life.mainActiveSeconds === undefined) return 0;
  // A thread can sleep on the storage for no longer than it is off its core.
  return Math.max(0, Math.min(blocked, wall) - Math.max(0, life.seconds - life.mainActiveSeconds));
}

/** Calls whose detail was lost are in no wall time, which is then no bound. */
function wallSecondsOf({ ioTime, health }: Batch): number | undefined {
  return health.lostEvents > 0 ? undefined : ioTime?.wallSeconds;
}

export class TimeTally {
  /** By agent. */
  readonly #aligners = new Map<string, LifeAligner>();
  readonly #parts = { withWorkers: emptyParts(), withoutWorkers: emptyParts() };
  /** By `processKey`: its time in calls, and the part of that which the run waited for. */
  readonly #processes = new Map<number, Record<Reading | 'calls', number>>();
  readonly #workers = new WorkerTally();
  #reading: Reading = 'withWorkers';
  #callSeconds = 0;
  #backgroundSeconds = 0;
  /** The processor time that closing records give, less that of the lives: it is that of processes too brief to be seen. */
  #unseenUserSeconds = 0;
  #ioWallSeconds = 0;
  #gapSeconds = 0;
  #cores: number | undefined;
  #hasLives = false;
  #lacksWallTime = false;

  /** `scopes` are those of the batch that have not been counted before. Call it once for each batch. */
  add(batch: Batch, scopes: Scope[], hostIndex: number): void {
    const { ioTime, lives, closing } = batch;
    const wallSeconds = wallSecondsOf(batch);
    this.#lacksWallTime ||= wallSeconds === undefined && scopes.length > 0;
    this.#ioWallSeconds += wallSeconds ?? 0;
    if (ioTime) this.#gapSeconds += ioTime.busySeconds - ioTime.wallSeconds;
    // The callers of a standing mount are no one job, whose time could be divided.
    this.#hasLives ||= lives !== undefined && batch.agent.command !== undefined;
    this.#unseenUserSeconds += (closing?.userSeconds ?? 0) - sum(lives ?? [], (life) => life.userSeconds);
    this.#cores ??= closing?.cores;
    if (!ioTime && !lives) return;
    let aligner = this.#aligners.get(batch.agent.id);
    if (!aligner) {
      const [counter, trail] = [new RankCounter(), new KernelTrail()];
      aligner = new LifeAligner((interval) => this.#addInterval(interval, hostIndex, counter, trail));
      this.#aligners.set(batch.agent.id, aligner);
    }
    aligner.add(batch, scopes);
  }

  /** Call it once, after the last batch. */
  finish(hosts: number): Pick<Totals, 'workers' | 'processTimes' | 'ioWallSeconds'> {
    for (const aligner of this.#aligners.values()) aligner.flush();
    const ioWallSeconds = this.#lacksWallTime ? undefined : this.#ioWallSeconds / hosts;
    if (!this.#hasLives) return { ioWallSeconds };
    const workers = this.#workers.finish(hosts);
    if (workers?.state === 'ahead') this.#reading = 'withoutWorkers';
    const { io, blocked, computing, queued } = this.#parts[this.#reading];
    const processTimes = {
      waitedShare: this.#callSeconds > 0 ? io / hosts / this.#callSeconds : 1 / hosts,
      blockedShare: io > 0 ? blocked / io : 0,
      computingSeconds: (Math.max(0, computing) + Math.max(0, this.#unseenUserSeconds)) / hosts,
      queuedSeconds: queued / hosts,
      gapSeconds: this.#gapSeconds / hosts,
      backgroundSeconds: this.#backgroundSeconds / hosts,
      cores: this.#cores,
    };
    return { workers, processTimes, ioWallSeconds };
  }

  /** By `processKey`, after `finish`. */
  waitedShareOf(key: number): number | undefined {
    const sums = this.#hasLives ? this.#processes.get(key) : undefined;
    return sums && sums[this.#reading] / sums.calls;
  }

  #addInterval(interval: Interval, hostIndex: number, counter: RankCounter, trail: KernelTrail): void {
    const { batch } = interval;
    const seconds = Math.max(1, batch.endMs - batch.startMs) / 1000;
    const processes = processesOf(interval, trail);
    const ranks = counter.count(processes);
    const workers = workersAmong(processes);
    this.#workers.add(workers, seconds);
    const ahead = new Set(workers.filter(({ rested }) => rested).map(({ process }) => process));
    const divide = (some: ProcessInterval[]): IntervalTime =>
      divideInterval(some, ranks, seconds, wallSecondsOf(batch) ?? Infinity);
    const all = divide(processes);
    const rest = ahead.size > 0 ? divide(processes.filter((process) => !ahead.has(process))) : all;
    for (const part of PARTS) {
      this.#parts.withWorkers[part] += all[part];
      this.#parts.withoutWorkers[part] += rest[part];
    }
    this.#backgroundSeconds += Math.min(all.io, sum(processes, backgroundOf));
    for (const process of processes) {
      this.#followKernel(process, batch, trail, [all.computingWeight, ahead.has(process) ? 0 : rest.computingWeight]);
      if (process.calls === 0) continue;
      // A finding is judged by the rank that it hits worst, and not by the mean of all.
      const waited = ({ ioWeight }: IntervalTime): number =>
        process.rank === undefined ? process.io * ioWeight : Math.min(process.io, process.wall);
      this.#addProcess(
        processKey(hostIndex, process.pid),
        process.calls,
        waited(all),
        ahead.has(process) ? 0 : waited(rest),
      );
    }
  }

  /** Takes back the computing that has turned out to be a long call, and notes what still may. */
  #followKernel(process: ProcessInterval, batch: Batch, trail: KernelTrail, weights: [number, number]): void {
    const { pid, life, earlier, computing, queued } = process;
    this.#parts.withWorkers.computing -= earlier?.withWorkers ?? 0;
    this.#parts.withoutWorkers.computing -= earlier?.withoutWorkers ?? 0;
    if (!life || batch.agent.engine !== 'preload') return;
    if (life.ended) return trail.forget(pid);
    const [{ startMs, endMs }, system] = [batch, Math.min(life.systemSeconds, computing)];
    if (system === 0) return;
    trail.add(pid, {
      startMs,
      endMs,
      system,
      queued: (queued * system) / (life.userSeconds + life.systemSeconds),
      withWorkers: system * weights[0],
      withoutWorkers: system * weights[1],
    });
  }

  #addProcess(key: number, calls: number, withWorkers: number, withoutWorkers: number): void {
    this.#callSeconds += calls;
    const sums = this.#processes.get(key);
    if (sums) {
      sums.calls += calls;
      sums.withWorkers += withWorkers;
      sums.withoutWorkers += withoutWorkers;
    } else if (this.#processes.size < MAX_PROCESSES) this.#processes.set(key, { calls, withWorkers, withoutWorkers });
  }
}
