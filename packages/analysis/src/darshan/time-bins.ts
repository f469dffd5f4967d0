/** Bins of equal length over a run, as Darshan's heatmap has them. */

export class TimeBins {
  readonly count: number;
  readonly binSeconds: number;

  constructor(runSeconds: number, count: number) {
    this.count = count;
    this.binSeconds = Math.max(runSeconds, 1e-3) / count;
  }

  empty(): number[] {
    return Array<number>(this.count).fill(0);
  }

  /** Spreads an amount evenly over a span, in seconds after the start. What lies outside goes to the nearest bin. */
  spread(bins: number[], amount: number, fromSeconds: number, toSeconds: number): void {
    if (amount === 0) return;
    const placeOf = (seconds: number): number => Math.min(this.count, Math.max(0, seconds / this.binSeconds));
    const [from, to] = [placeOf(fromSeconds), placeOf(toSeconds)];
    if (to <= from) bins[Math.min(this.count - 1, Math.floor(from))]! += amount;
    for (let bin = Math.floor(from); bin < to && from < to; bin++) {
      bins[bin]! += (amount * (Math.min(to, bin + 1) - Math.max(from, bin))) / (to - from);
    }
  }
}
