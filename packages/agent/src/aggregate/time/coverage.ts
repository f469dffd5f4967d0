/** Wall time in calls: where calls overlap, as those of threads that wait side by side do, the time counts once. */
import { type IoTime, MAX_GAP_SECONDS } from '@iofs-ts/core/lives';

const MAX_POINTS = 256;

/**
 * How much time the calls so far have covered, as a rising line through points in time. Calls come in the order of
 * their ends, so a long one reaches far back. The line is exact for the latest calls, and coarser for older ones.
 */
export class Coverage {
  /** When the latest call ended. */
  endMs = -Infinity;
  /** For each point: its time, and the milliseconds that were covered until then. */
  #points = new Float64Array(8);
  #length = 2;

  /** The seconds from the latest call to `startMs`, unless they are a pause. */
  gapBefore(startMs: number): number {
    const seconds = (startMs - this.endMs) / 1000;
    return seconds > 0 && seconds < MAX_GAP_SECONDS ? seconds : 0;
  }

  /** Adds a call, or a run whose calls took `seconds` of its span. Returns the seconds that were not covered yet. */
  add(startMs: number, endMs: number, seconds: number): number {
    const points = this.#points;
    const totalMs = points[this.#length - 1]!;
    const untilMs = Math.max(endMs, this.endMs);
    const beforeMs = startMs < this.endMs ? this.#cutAt(startMs) : totalMs;
    const added = beforeMs < totalMs ? seconds * Math.max(0, 1 - (totalMs - beforeMs) / (untilMs - startMs)) : seconds;
    const at = this.#length;
    points[at] = startMs;
    points[at + 1] = beforeMs;
    points[at + 2] = this.endMs = untilMs;
    points[at + 3] = totalMs + added * 1000;
    this.#length = at + 4;
    if (this.#length + 4 > points.length) this.#makeRoom();
    return added;
  }

  /** Drops the points after `ms`, and returns how much was covered until then. */
  #cutAt(ms: number): number {
    const points = this.#points;
    let at = this.#length - 2;
    while (at > 0 && points[at]! > ms) at -= 2;
    this.#length = at + 2;
    const part = Math.max(0, (ms - points[at]!) / (points[at + 2]! - points[at]!) || 0);
    return points[at + 1]! + part * (points[at + 3]! - points[at + 1]!);
  }

  #makeRoom(): void {
    if (this.#points.length >= 2 * MAX_POINTS) return this.#thin();
    const points = new Float64Array(2 * MAX_POINTS);
    points.set(this.#points);
    this.#points = points;
  }

  /** Joins neighbouring pieces of the line, as long as none gets longer than half its age. */
  #thin(): void {
    const points = this.#points;
    let kept = 0;
    for (let at = 2; at < this.#length; at += 2) {
      const isLast = at + 2 === this.#length;
      if (!isLast && points[at + 2]! - points[kept]! <= (this.endMs - points[at + 2]!) / 2) continue;
      if (!isLast && points[at] === points[kept]) continue;
      kept += 2;
      points[kept] = points[at]!;
      points[kept + 1] = points[at + 1]!;
    }
    this.#length = kept + 2;
  }
}

/** The wall time in I/O of all processes together. */
export class IoClock {
  readonly #inCalls = new Coverage();
  /** It also covers the gaps that are no pauses. */
  readonly #busy = new Coverage();
  /** The present stretch of calls with no pause, which is not in `#busy` yet. */
  #stretchMs = Infinity;
  #endMs = -Infinity;
  readonly #seconds = new Float64Array(2);

  add(startMs: number, endMs: number, seconds: number): void {
    this.#seconds[0]! += this.#inCalls.add(startMs, endMs, seconds);
    // Most calls only lengthen the present stretch.
    if (startMs >= this.#stretchMs && startMs - this.#endMs < MAX_GAP_SECONDS * 1000) {
      this.#endMs = Math.max(this.#endMs, endMs);
    } else {
      this.#closeStretch();
      this.#stretchMs = startMs;
      this.#endMs = endMs;
    }
  }

  /** Since the last call. */
  take(): IoTime | undefined {
    this.#closeStretch();
    const [wallSeconds = 0, busySeconds = 0] = this.#seconds;
    this.#seconds.fill(0);
    return wallSeconds > 0 ? { wallSeconds, busySeconds: Math.max(wallSeconds, busySeconds) } : undefined;
  }

  #closeStretch(): void {
    if (!(this.#endMs > this.#stretchMs)) return;
    this.#seconds[1]! += this.#busy.add(this.#stretchMs, this.#endMs, (this.#endMs - this.#stretchMs) / 1000);
    this.#stretchMs = this.#endMs;
  }
}
