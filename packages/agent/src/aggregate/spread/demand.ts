/** Decides how many workers there are. One is the rule: each further one costs memory, and a core. */
import { availableParallelism } from 'node:os';
import type { BorrowTask, DrainSettings, Spread } from '../messages.ts';
import { threadTimes } from '../time/thread-times.ts';
import type { Lender } from './lender.ts';
import { Link } from './link.ts';
import { READY, STARTING } from './queue.ts';

const REVIEW_MS = 200;
/** Borrowers end when the rate has been under this share of `spreadAtRate` for so long, or nothing happens. */
const CALM_SHARE = 0.25;
const CALM_MS = 5000;

/** So many busy reviews may be the compiler's doing. */
const BUSY_REVIEWS = 2;

/** The first worker cannot feed more than four others. One that has a core to itself and keeps up needs none. */
export function defaultSpread(): Spread {
  const maxWorkers = Math.min(5, 1 + Math.ceil((availableParallelism() - 1) / 4));
  return { spreadAtRate: 500_000, spreadAtLoad: 0.75, maxWorkers };
}

export class Demand {
  readonly #settings: DrainSettings;
  readonly #lender: Lender;
  readonly #hire: (task: BorrowTask) => void;
  /** One that is being started. If that fails, no other is asked for until it has been calm. */
  #awaited: Link | undefined;
  #reviewedMs = 0;
  #transfers = 0;
  #busyMs = 0;
  #runningMs = 0;
  #busyReviews = 0;

  /** `hire` has a worker started for the task. */
  constructor(settings: DrainSettings, lender: Lender, hire: (task: BorrowTask) => void) {
    this.#settings = settings;
    this.#lender = lender;
    this.#hire = hire;
  }

  /** Call it between passes over the rings. */
  review(nowMs: number): void {
    if (nowMs - this.#reviewedMs < REVIEW_MS) return;
    const { links, hotTransfers } = this.#lender;
    const { maxWorkers, spreadAtRate, spreadAtLoad } = this.#settings;
    const rate = ((hotTransfers - this.#transfers) * 1000) / (nowMs - this.#reviewedMs);
    const { runningMs } = rate >= spreadAtRate ? threadTimes() : { runningMs: -Infinity };
    // NaN, where the kernel does not say, leaves it to the rate.
    const relaxed = rate < spreadAtRate || runningMs - this.#runningMs < spreadAtLoad * (nowMs - this.#reviewedMs);
    this.#busyReviews = relaxed ? 0 : this.#busyReviews + 1;
    this.#runningMs = runningMs;
    this.#reviewedMs = nowMs;
    this.#transfers = hotTransfers;
    if (rate >= spreadAtRate * CALM_SHARE) this.#busyMs = nowMs;

    // A further borrower is of use only where one cannot keep up, and has files to share.
    const wanted =
      links.length === 0
        ? this.#busyReviews > BUSY_REVIEWS
        : links.some((one) => one.queue.filled && one.fileCount > 1);
    for (const { queue } of links) queue.filled = false;
    if (this.#awaited?.queue.state === READY) {
      // The files are dealt out anew as they prove busy again.
      this.#lender.recallAll();
      links.push(this.#awaited);
      this.#awaited = undefined;
    } else if (wanted && !this.#awaited && links.length + 1 < maxWorkers) {
      this.#awaited = new Link(this.#settings);
      this.#hire(this.#awaited.task);
    }
  }

  /** Call it between intervals. */
  shrink(nowMs: number, idle: boolean): void {
    if (!idle && nowMs - this.#busyMs < CALM_MS) return;
    this.#lender.dismiss();
    if (this.#awaited?.queue.state === STARTING) return;
    this.#awaited?.close();
    this.#awaited = undefined;
  }
}
