/**
 * Waits for the kernel's next request. One instance per thread.
 *
 * Waking a sleeping thread costs more than most calls do, so a thread that serves alone asks again and again for a
 * moment before it sleeps. That only pays while requests follow each other closely and its core is otherwise idle.
 */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { performance } from 'node:perf_hooks';
import { EAGAIN, F_SETFL, O_NONBLOCK } from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import type { Request } from '../../fuse/request.ts';
import { Shared } from '../shared-state.ts';

const POLL_MS = 0.08;
/** A poll that finds a request earns a credit, and one that does not costs one. */
const MOST_CREDITS = 8;
/** Without credits, one wait in this many still polls, to notice when polling pays again. */
const TRIAL_EVERY = 32;
/** How often to check that cores are spare. It outlasts a pass of the aggregating worker, which may share the core. */
const REVIEW_MS = 30;
/** Cores are scarce when the thread spends more than this share of its time waiting for one. */
const SCARCE_SHARE = 0.25;
const LONGEST_PAUSE_MS = 2000;

/** How long this thread has waited for a core so far. NaN where the kernel does not say, which rules polling out. */
function waitedForCoreMs(): number {
  try {
    return Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[1]) / 1e6;
  } catch {
    return NaN;
  }
}

export class Listener {
  readonly #request: Request;
  readonly #shared: Int32Array;
  #credits = MOST_CREDITS;
  #skipped = 0;
  #pausedUntilMs = availableParallelism() > 1 ? 0 : Infinity;
  #pauseMs = REVIEW_MS;
  #reviewedMs = -Infinity;
  #waitedMs = 0;

  constructor(request: Request, shared: Int32Array) {
    this.#request = request;
    this.#shared = shared;
  }

  /** Returns the request's length or minus errno. */
  pollThenSleep(fuseFd: number): number {
    const start = performance.now();
    if (!this.#pays(start)) return this.sleep(fuseFd);
    // `Shared.nonblocking` is set before O_NONBLOCK and cleared after it, so the two disagree only for a moment.
    if (Atomics.exchange(this.#shared, Shared.nonblocking, 1) === 0) libc.fcntl(fuseFd, F_SETFL, O_NONBLOCK);
    do {
      const length = this.#request.receive(fuseFd);
      if (length === -EAGAIN) continue;
      if (this.#credits < MOST_CREDITS) this.#credits++;
      return length;
    } while (performance.now() - start < POLL_MS);
    if (this.#credits > 0) this.#credits--;
    return this.sleep(fuseFd);
  }

  /** Returns the request's length or minus errno. */
  sleep(fuseFd: number): number {
    for (;;) {
      const length = this.#request.receive(fuseFd);
      if (length !== -EAGAIN) return length;
      libc.fcntl(fuseFd, F_SETFL, 0);
      Atomics.store(this.#shared, Shared.nonblocking, 0);
    }
  }

  #pays(nowMs: number): boolean {
    if (nowMs < this.#pausedUntilMs) return false;
    if (this.#credits === 0 && ++this.#skipped % TRIAL_EVERY !== 0) return false;
    return nowMs - this.#reviewedMs < REVIEW_MS || this.#review(nowMs);
  }

  /** Pauses polling if cores are scarce, for twice as long each time in a row. */
  #review(nowMs: number): boolean {
    const waitedMs = waitedForCoreMs();
    const first = this.#reviewedMs === -Infinity;
    const spare = (waitedMs - this.#waitedMs) / (nowMs - this.#reviewedMs) <= SCARCE_SHARE;
    this.#waitedMs = waitedMs;
    this.#reviewedMs = spare ? nowMs : -Infinity;
    if (!spare) this.#pausedUntilMs = nowMs + this.#pauseMs;
    if (!spare) this.#pauseMs = Math.min(this.#pauseMs * 2, LONGEST_PAUSE_MS);
    else if (!first) this.#pauseMs = REVIEW_MS;
    return spare;
  }
}
