/** Counts the ranks that rows of I/O alone would miss: those that have ended early, and those that make no call. */
import type { LifeRow } from '@iofs-ts/core/lives';
import type { ProcessSummary } from '../summary.ts';
import { emptyActivity } from '../summary/activity.ts';
import type { ProcessInterval } from './interval-time.ts';

/** For the intervals of one agent, in order. */
export class RankCounter {
  /** By the pid of a launcher such as `mpirun`: all ranks that it has started. */
  #started = new Map<number, Set<number>>();

  /** A rank that has ended still counts, for as long as any rank of the same launcher runs. */
  count(processes: ProcessInterval[]): number {
    const ranked = new Map(processes.flatMap(({ pid, rank }) => (rank === undefined ? [] : [[pid, rank]])));
    const started = new Map<number, Set<number>>();
    for (const { life, rank } of processes) {
      if (!life || rank === undefined || ranked.has(life.parent)) continue;
      const ranks = started.get(life.parent) ?? this.#started.get(life.parent) ?? new Set();
      started.set(life.parent, ranks.add(rank));
    }
    // An agent that was kept from reading /proc has no lives in an interval, which does not mean that they have ended.
    if (processes.some(({ life }) => life)) this.#started = started;
    return new Set([...ranked.values(), ...[...this.#started.values()].flatMap((ranks) => [...ranks])]).size;
  }
}

/** As a life names it. */
function jobStepOf({ job, step = 'batch' }: ProcessSummary): string | undefined {
  return job === undefined ? undefined : `${job}.${step}`;
}

/** The ranks of a job that made no call on a watched file. */
export class SilentRanks {
  /** By job step and rank: its first process. */
  readonly #lives = new Map<string, { life: LifeRow; host: string }>();
  readonly #most: number;

  constructor(most: number) {
    this.#most = most;
  }

  add(lives: LifeRow[], host: string): void {
    for (const life of lives) {
      if (life.rank === undefined || this.#lives.size >= this.#most) continue;
      const key = `${life.jobStep} ${life.rank}`;
      if (!this.#lives.has(key)) this.#lives.set(key, { life, host });
    }
  }

  /** An empty row for each. A step in which no rank made any call gets none. */
  beside(processes: ProcessSummary[]): ProcessSummary[] {
    const ranked = processes.filter(({ rank }) => rank !== null);
    const heard = new Set(ranked.map((process) => `${jobStepOf(process)} ${process.rank}`));
    const steps = new Map(ranked.map((process) => [jobStepOf(process), process]));
    return [...this.#lives].flatMap(([key, { life, host }]) => {
      const sibling = steps.get(life.jobStep);
      if (!sibling || heard.has(key)) return [];
      const [{ pid, command, rank = null }, { job, step, arrayJob, arrayIndex }] = [life, sibling];
      return { host, pid, command, rank, job, step, arrayJob, arrayIndex, ...emptyActivity() };
    });
  }
}
