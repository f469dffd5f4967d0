/** Totals over time in bounded memory: the bins double in width as the run grows. */
import { type EarlierSpan, shareOf } from './long-calls.ts';

const MAX_BINS = 240;
/** Fine enough that the edge of an interval is sharp in the shortest run. It doubles to whole seconds. */
const FINEST_BIN_MS = 1000 / 256;
/** A smaller part of an amount is what floating point leaves over. */
const ROUNDING = 1e-6;

/** The bins that all series share. They are aligned to the epoch, so the order of the profiles does not matter. */
export class TimeAxis {
  binMs = FINEST_BIN_MS;
  startMs = Infinity;
  endMs = -Infinity;
  /** The interval being added: its first bin, and the share of it that falls in that bin and each later one. */
  firstBin = 0;
  shares: number[] = [];

  enter(startMs: number, reportedEndMs: number): void {
    const endMs = Math.max(reportedEndMs, startMs + 1);
    this.startMs = Math.min(this.startMs, startMs);
    this.endMs = Math.max(this.endMs, endMs);
    while (this.binCount > MAX_BINS) this.binMs *= 2;
    this.firstBin = Math.floor(startMs / this.binMs);
    this.shares = this.sharesOf(startMs, endMs);
  }

  /** How a span divides among the bins, from the one in which it starts. */
  sharesOf(startMs: number, endMs: number): number[] {
    const shares: number[] = [];
    for (let from = Math.floor(startMs / this.binMs) * this.binMs; from < endMs; from += this.binMs) {
      shares.push((Math.min(endMs, from + this.binMs) - Math.max(startMs, from)) / (endMs - startMs));
    }
    return shares;
  }

  get binCount(): number {
    return Math.max(0, Math.ceil(this.endMs / this.binMs) - Math.floor(this.startMs / this.binMs));
  }

  /** In seconds after the start. The first and the last bin are cut to the run. */
  edges(): number[] {
    if (this.binCount === 0) return [0];
    const origin = Math.floor(this.startMs / this.binMs) * this.binMs;
    const edgeMs = (bin: number): number => Math.min(this.endMs, Math.max(this.startMs, origin + bin * this.binMs));
    return Array.from({ length: this.binCount + 1 }, (_, bin) => (edgeMs(bin) - this.startMs) / 1000);
  }
}

/** Part of a batch's amount, some of which belongs before the batch's interval. */
export interface LongAmount {
  amount: number;
  earlier: EarlierSpan[];
}

/** One quantity over time. It holds only the bins from its first value to its last. */
export class Series {
  #binMs = FINEST_BIN_MS;
  #firstBin = 0;
  #values: number[] = [];
  /** Amounts that reach back past the start of the axis. They wait, since earlier batches may still come. */
  #waiting: [amount: number, startMs: number, endMs: number][] | undefined;

  /** Spreads an amount evenly over the interval that the axis has entered, but for the part of `long` that was earlier. */
  add(axis: TimeAxis, amount: number, long?: LongAmount[]): void {
    if (amount === 0) return;
    this.#widen(axis.binMs);
    let rest = amount;
    for (const part of long ?? []) {
      rest -= part.amount * shareOf(part.earlier);
      for (const { share, startMs, endMs } of part.earlier) {
        if (startMs < axis.startMs) (this.#waiting ??= []).push([part.amount * share, startMs, endMs]);
        else this.#spread(axis, part.amount * share, startMs, endMs);
      }
    }
    if (rest <= amount * ROUNDING) return;
    for (let at = 0; at < axis.shares.length; at++) this.#addAt(axis.firstBin + at, rest * axis.shares[at]!);
  }

  merge(axis: TimeAxis, other: Series): void {
    this.#widen(axis.binMs);
    other.#widen(axis.binMs);
    other.#values.forEach((value, at) => this.#addAt(other.#firstBin + at, value));
    for (const amount of other.#waiting ?? []) (this.#waiting ??= []).push(amount);
  }

  /** One value for each bin of the axis. What a call did before the first batch is left out, so its rate stays true. */
  toArray(axis: TimeAxis): number[] {
    this.#widen(axis.binMs);
    for (const [amount, startMs, endMs] of this.#waiting?.splice(0) ?? []) {
      const fromMs = Math.max(startMs, axis.startMs);
      if (fromMs < endMs) this.#spread(axis, (amount * (endMs - fromMs)) / (endMs - startMs), fromMs, endMs);
    }
    const offset = Math.floor(axis.startMs / axis.binMs) - this.#firstBin;
    return Array.from({ length: axis.binCount }, (_, bin) => this.#values[bin + offset] ?? 0);
  }

  #spread(axis: TimeAxis, amount: number, startMs: number, endMs: number): void {
    const firstBin = Math.floor(startMs / axis.binMs);
    axis.sharesOf(startMs, endMs).forEach((share, at) => this.#addAt(firstBin + at, amount * share));
  }

  #addAt(bin: number, amount: number): void {
    if (this.#values.length === 0) this.#firstBin = bin;
    for (; this.#firstBin > bin; this.#firstBin--) this.#values.unshift(0);
    const at = bin - this.#firstBin;
    while (this.#values.length <= at) this.#values.push(0);
    this.#values[at]! += amount;
  }

  #widen(binMs: number): void {
    if (binMs === this.#binMs) return;
    const [values, firstBin, factor] = [this.#values, this.#firstBin, binMs / this.#binMs];
    this.#binMs = binMs;
    this.#values = [];
    values.forEach((value, at) => this.#addAt(Math.floor((firstBin + at) / factor), value));
  }
}
