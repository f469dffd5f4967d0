/** Tells workers that load data ahead of their job from workers that keep it waiting. */
import type { Workers } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import type { ProcessInterval } from './interval-time.ts';

/** A worker that is idle for this part of an interval in which it does I/O has slack. */
const SLACK_SHARE = 0.2;
/** Less idle time than this is within the error of the kernel's figures. */
const REST_SHARE = 0.05;
/** One burst of I/O and then a rest shows slack in up to two intervals, although the job waited for all of it. */
const MIN_SLACK_INTERVALS = 3;
/** The part of the workers' I/O that must lie in intervals with slack for them to be ahead. */
const AHEAD_SHARE = 0.6;
/** A parent that sleeps for less of the time is not waiting for its workers. */
const WAITING_SHARE = 0.2;
/** A shell forks itself for a subshell or a pipe, which is no worker. */
const SHELL = /^(ba|da|z|k|t?c)?sh$/;
/** PyTorch calls its workers `pt_data_worker`. Under FUSE, that is the only name that the agent learns. */
const RENAMED_WORKER = /worker/i;

export interface Worker {
  process: ProcessInterval;
  parent: ProcessInterval;
  hasSlack: boolean;
  /** It was idle at all. Workers that are ahead over the run hold the job up only in intervals in which they are not. */
  rested: boolean;
}

/** The parent must have run too: one that only waits for its child to end takes no data from it. */
export function workersAmong(processes: ProcessInterval[]): Worker[] {
  if (processes.length < 2) return [];
  const byPid = new Map(processes.map((process) => [process.pid, process]));
  return processes.flatMap((process) => {
    const { life, calls, idle } = process;
    const parent = life && calls > 0 ? byPid.get(life.parent) : undefined;
    if (!life || !parent?.life || SHELL.test(life.command)) return [];
    if (parent.life.command !== life.command && !RENAMED_WORKER.test(life.command)) return [];
    const { mainActiveSeconds = 0, userSeconds, systemSeconds } = parent.life;
    const isConsumer = parent.rank === process.rank && mainActiveSeconds + userSeconds + systemSeconds > 0;
    return isConsumer
      ? [{ process, parent, hasSlack: idle >= SLACK_SHARE * life.seconds, rested: idle >= REST_SHARE * life.seconds }]
      : [];
  });
}

export class WorkerTally {
  readonly #sums = { life: 0, io: 0, idle: 0, queued: 0, ioWithSlack: 0, parentLife: 0, parentIdle: 0, seconds: 0 };
  #slackIntervals = 0;
  #count = 0;

  /** `seconds` is the length of the interval. */
  add(workers: Worker[], seconds: number): void {
    if (workers.length === 0) return;
    const sums = this.#sums;
    for (const { process, parent, hasSlack } of workers) {
      sums.life += process.life!.seconds;
      sums.io += process.wall;
      sums.idle += process.idle;
      sums.queued += process.queued;
      if (hasSlack) sums.ioWithSlack += process.wall;
      sums.parentLife += parent.life!.seconds;
      sums.parentIdle += parent.idle;
    }
    const lived = sum(workers, ({ process }) => process.life!.seconds);
    sums.seconds += Math.min(seconds, lived);
    if (workers.some(({ hasSlack }) => hasSlack)) this.#slackIntervals++;
    this.#count = Math.max(this.#count, Math.min(workers.length, Math.ceil(lived / seconds - 0.25) || 1));
  }

  finish(hosts: number): Workers | undefined {
    const { life, io, idle, queued, ioWithSlack, parentLife, parentIdle, seconds } = this.#sums;
    if (life === 0 || parentLife === 0) return undefined;
    const [idleShare, parentIdleShare] = [idle / life, parentIdle / parentLife];
    const isAhead = this.#slackIntervals >= MIN_SLACK_INTERVALS * hosts && ioWithSlack >= AHEAD_SHARE * io;
    const isStarving = ioWithSlack < io / 2 && parentIdleShare >= WAITING_SHARE && idleShare < SLACK_SHARE;
    return {
      state: isAhead ? 'ahead' : isStarving ? 'starving' : 'unclear',
      count: this.#count,
      ioShare: Math.min(1, io / life),
      idleShare,
      queuedShare: Math.min(1, queued / life),
      parentIdleShare,
      seconds: seconds / hosts,
    };
  }
}
