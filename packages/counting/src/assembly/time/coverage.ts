/** Wall time in calls: where calls overlap, as those of threads that wait side by side do, the time counts once. */
import { allocateCells, Cells, release } from '../cells';
import { MAX_GAP_SECONDS } from '../generated/constants';

const MAX_POINTS = 256;

/**
 * How much time the calls so far have covered, as a rising line through points in time. Calls come in the order of
 * their ends, so a long one reaches far back. The line is exact for the latest calls, and coarser for older ones.
 */
@unmanaged
export class Coverage {
  /** When the latest call ended. */
  endMs: f64 = -Infinity;
  /** For each point: its time, and the milliseconds that were covered until then. */
  points: Cells<f64> = allocateCells<f64>(8);
  private length: i32 = 2;
  private capacity: i32 = 8;

  /** The seconds from the latest call to `startMs`, unless they are a pause. */
  gapBefore(startMs: f64): f64 {
    const seconds = (startMs - this.endMs) / 1000;
    return seconds > 0 && seconds < MAX_GAP_SECONDS ? seconds : 0;
  }

  /** Adds a call, or a run whose calls took `seconds` of its span. Returns the seconds that were not covered yet. */
  add(startMs: f64, endMs: f64, seconds: f64): f64 {
    const points = this.points;
    const totalMs = points.get(this.length - 1);
    const untilMs = endMs > this.endMs ? endMs : this.endMs;
    const beforeMs = startMs < this.endMs ? this.cutAt(startMs) : totalMs;
    const added = beforeMs < totalMs ? seconds * max(0.0, 1 - (totalMs - beforeMs) / (untilMs - startMs)) : seconds;
    const at = this.length;
    points.set(at, startMs);
    points.set(at + 1, beforeMs);
    points.set(at + 2, untilMs);
    points.set(at + 3, totalMs + added * 1000);
    this.endMs = untilMs;
    this.length = at + 4;
    if (this.length + 4 > this.capacity) this.makeRoom();
    return added;
  }

  /** Drops the points after `ms`, and returns how much was covered until then. */
  private cutAt(ms: f64): f64 {
    const points = this.points;
    let at = this.length - 2;
    while (at > 0 && points.get(at) > ms) at -= 2;
    this.length = at + 2;
    const part = (ms - points.get(at)) / (points.get(at + 2) - points.get(at));
    return points.get(at + 1) + (part > 0 ? part : 0) * (points.get(at + 3) - points.get(at + 1));
  }

  private makeRoom(): void {
    if (this.capacity >= 2 * MAX_POINTS) return this.thin();
    this.capacity *= 4;
    this.points = changetype<Cells<f64>>(heap.realloc(changetype<usize>(this.points), <usize>this.capacity * 8));
  }

  /** Joins neighbouring pieces of the line, as long as none gets longer than half its age. */
  private thin(): void {
    const points = this.points;
    let kept = 0;
    for (let at = 2; at < this.length; at += 2) {
      if (at + 2 < this.length) {
        const nextMs = points.get(at + 2);
        if (nextMs - points.get(kept) <= (this.endMs - nextMs) * 0.5 || points.get(at) === points.get(kept)) continue;
      }
      kept += 2;
      points.set(kept, points.get(at));
      points.set(kept + 1, points.get(at + 1));
    }
    this.length = kept + 2;
  }
}

export function newCoverage(): Coverage {
  return new Coverage();
}

export function releaseCoverage(coverage: Coverage): void {
  release(coverage.points);
  release(coverage);
}

export function lastCallMsOf(coverage: Coverage): f64 {
  return coverage.endMs;
}
