/**
 * Finds the times in which the agent did not run: it was stopped by a signal, or frozen with its cgroup. The clock
 * goes on meanwhile, so a call that was under way seems to have taken that long. No signal tells of a freeze, but
 * the worker finds that it woke late, and had neither run nor waited for a core.
 */
import type { Call } from '../../events/call.ts';
import { threadTimes } from './proc-times.ts';

/** While there is I/O the worker wakes this often, which bounds when a pause began. */
export const BEAT_MS = 100;
/** A shorter pause is not told from a machine that is short of memory. */
const MIN_PAUSE_MS = 750;
/** Threads neither stop nor go on at quite the same moment. */
const SLACK_MS = 250;
const MAX_PAUSES = 64;

interface Pause {
  /** It lies within these two. */
  earliestMs: number;
  endMs: number;
  /** Between these two, the agent surely stood still. */
  stillFromMs: number;
  stillToMs: number;
  /** The best guess at its length; 0 once that is reported. */
  seconds: number;
  /** Calls ended in it: the agent alone stood still, and the program's times are true. */
  programRan: boolean;
}

function threadBusyMs(): number {
  const { runningSeconds, queuedSeconds } = threadTimes();
  return (runningSeconds + queuedSeconds) * 1000;
}

export class Pauses {
  /** The end of the latest pause. A call that began after it had none in it. */
  endMs = -Infinity;
  readonly #pauses: Pause[] = [];
  readonly #readBusyMs: () => number;
  #beatMs: number;
  #sleepMs = 0;
  #busyMs: number;
  /** Since `#busyMs` was read: the time that the worker may not have spent asleep. */
  #awakeMs = 0;

  constructor(nowMs: number, readBusyMs = threadBusyMs) {
    this.#readBusyMs = readBusyMs;
    this.#busyMs = readBusyMs();
    this.#beatMs = nowMs;
  }

  willSleep(timeoutMs: number): void {
    this.#sleepMs += Math.max(0, timeoutMs);
  }

  /** Call it before each pass, which must read nothing that ended after `nowMs`. */
  beat(nowMs: number): void {
    const earliestMs = this.#beatMs;
    const dueMs = earliestMs + this.#sleepMs;
    this.#beatMs = nowMs;
    this.#sleepMs = 0;
    this.#awakeMs += nowMs - (nowMs < dueMs ? earliestMs : dueMs);
    if (this.#awakeMs < BEAT_MS / 2) return;
    const before = this.#busyMs;
    this.#busyMs = this.#readBusyMs();
    const busyMs = this.#busyMs - before || 0;
    this.#awakeMs = 0;
    if (nowMs - dueMs - busyMs < MIN_PAUSE_MS) return;
    this.endMs = nowMs;
    const [stillFromMs, stillToMs] = [dueMs + busyMs + SLACK_MS, nowMs - busyMs - SLACK_MS];
    const seconds = (nowMs - (earliestMs + dueMs) / 2 - busyMs) / 1000;
    this.#pauses.push({ earliestMs, endMs: nowMs, stillFromMs, stillToMs, seconds, programRan: false });
    if (this.#pauses.length > MAX_PAUSES) this.#pauses.shift();
  }

  /** Takes the pauses out of a call's time, and returns whether it had one. Calls come in the order of their ends. */
  shorten(call: Pick<Call, 'endMs' | 'seconds'>): boolean {
    const startMs = call.endMs - call.seconds * 1000;
    return startMs < this.endMs && this.#takeOut(call, startMs);
  }

  #takeOut(call: Pick<Call, 'endMs' | 'seconds'>, startMs: number): boolean {
    let pausedMs = 0;
    for (const pause of this.#pauses) {
      const { earliestMs, endMs, stillFromMs, stillToMs } = pause;
      if (startMs > stillToMs || call.endMs < Math.min(stillFromMs, stillToMs)) continue;
      if (call.endMs < stillToMs) pause.programRan = true;
      else if (!pause.programRan) pausedMs += Math.min(endMs, call.endMs) - Math.max(earliestMs, startMs);
    }
    if (pausedMs === 0) return false;
    call.seconds = Math.max(0, call.seconds - pausedMs / 1000);
    return true;
  }

  /** The length of the program's pauses that ended by `untilMs`, and are not yet reported. */
  takeSeconds(untilMs: number): number {
    let seconds = 0;
    for (const pause of this.#pauses) {
      if (pause.endMs > untilMs) continue;
      if (!pause.programRan) seconds += pause.seconds;
      pause.seconds = 0;
    }
    return seconds;
  }
}
