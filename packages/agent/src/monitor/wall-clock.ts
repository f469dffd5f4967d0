/** Dates the intervals. Their lengths come from the shared clock, so that setting the wall clock changes no rate. */
import { epochOriginMs } from '../events/clock.ts';

/** Both clocks are slewed alike, so they part only when the wall clock is set, or the machine sleeps. */
const STEP_MS = 250;

export interface IntervalDates {
  startMs: number;
  endMs: number;
  clockStepSeconds: number | undefined;
}

export class WallClock {
  /** What turns the shared clock into the batches' time, and into the wall clock's when that was last read. */
  #originMs = epochOriginMs();
  #seenOriginMs = this.#originMs;
  #endMs = Date.now();

  /** The next interval, which ends at `sharedEndMs`. */
  next(sharedEndMs: number): IntervalDates {
    const seenMs = epochOriginMs();
    const stepped = Math.abs(seenMs - this.#seenOriginMs) > STEP_MS;
    const backMs = stepped ? Math.min(0, Math.round(seenMs - this.#seenOriginMs)) : 0;
    if (stepped) this.#seenOriginMs = seenMs;
    // A step back is not followed: in a database, the new points would replace older ones.
    const gapMs = stepped ? Math.max(0, Math.round(seenMs - this.#originMs)) : 0;
    this.#originMs += gapMs;
    const startMs = this.#endMs + gapMs;
    this.#endMs = Math.max(startMs + 1, Math.round(sharedEndMs + this.#originMs));
    return { startMs, endMs: this.#endMs, clockStepSeconds: (gapMs || backMs) / 1000 || undefined };
  }
}
