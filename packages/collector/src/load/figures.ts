/** The few sums that load is measured in, and their course over the last five minutes. */

export const WINDOW_MS = 300_000;
export const BIN_MS = 10_000;
/** One more than the window holds, since it starts and ends inside a bin. */
const BINS = WINDOW_MS / BIN_MS + 1;

/** Data calls are reads, writes, copies and syncs. Waiting for a lock is no load, and is in none of these. */
export interface LoadFigures {
  metadataCalls: number;
  metadataSeconds: number;
  dataCalls: number;
  dataSeconds: number;
  bytes: number;
}

export function noFigures(): LoadFigures {
  return { metadataCalls: 0, metadataSeconds: 0, dataCalls: 0, dataSeconds: 0, bytes: 0 };
}

export const FIGURE_NAMES = Object.keys(noFigures()) as (keyof LoadFigures)[];

export function addFigures(sum: LoadFigures, added: LoadFigures, factor = 1): LoadFigures {
  sum.metadataCalls += factor * added.metadataCalls;
  sum.metadataSeconds += factor * added.metadataSeconds;
  sum.dataCalls += factor * added.dataCalls;
  sum.dataSeconds += factor * added.dataSeconds;
  sum.bytes += factor * added.bytes;
  return sum;
}

const WIDTH = FIGURE_NAMES.length;

/** Figures by the time of their calls, in a ring of bins. What leaves the ring is kept as one sum. */
export class LoadHistory {
  /** `BINS` bins, and then that sum. Each has the figures in the order of `LoadFigures`. */
  readonly #values = new Float64Array((BINS + 1) * WIDTH);
  #newest: number;

  constructor(startMs: number) {
    this.#newest = Math.floor(startMs / BIN_MS);
  }

  /** Spreads the figures evenly over an interval that is not empty. */
  add(startMs: number, endMs: number, figures: LoadFigures): void {
    this.#advance(Math.ceil(endMs / BIN_MS) - 1);
    const firstMs = Math.min(endMs, Math.max(startMs, (this.#newest - BINS + 1) * BIN_MS));
    if (firstMs > startMs) this.#write(BINS, figures, (firstMs - startMs) / (endMs - startMs));
    for (let fromMs = firstMs; fromMs < endMs;) {
      const bin = Math.floor(fromMs / BIN_MS);
      const toMs = Math.min(endMs, (bin + 1) * BIN_MS);
      this.#write(bin % BINS, figures, (toMs - fromMs) / (endMs - startMs));
      fromMs = toMs;
    }
  }

  /** Adds to `sum` what lies between two times. A bin counts as far as it overlaps them. */
  between(fromMs: number, toMs: number, sum = noFigures()): LoadFigures {
    const first = Math.max(this.#newest - BINS + 1, Math.floor(fromMs / BIN_MS));
    for (let bin = first; bin <= this.#newest && bin * BIN_MS < toMs; bin++) {
      const overlapMs = Math.min(toMs, (bin + 1) * BIN_MS) - Math.max(fromMs, bin * BIN_MS);
      this.#read(bin % BINS, sum, overlapMs / BIN_MS);
    }
    return sum;
  }

  /** All that came before a time in the window, however long ago. */
  before(toMs: number): LoadFigures {
    const sum = this.between(0, toMs);
    this.#read(BINS, sum, 1);
    return sum;
  }

  #advance(newest: number): void {
    const values = this.#values;
    for (let bin = Math.max(this.#newest, newest - BINS) + 1; bin <= newest; bin++) {
      const at = (bin % BINS) * WIDTH;
      for (let figure = 0; figure < WIDTH; figure++) values[BINS * WIDTH + figure]! += values[at + figure]!;
      values.fill(0, at, at + WIDTH);
    }
    this.#newest = Math.max(this.#newest, newest);
  }

  #write(slot: number, figures: LoadFigures, share: number): void {
    const values = this.#values;
    const at = slot * WIDTH;
    values[at]! += share * figures.metadataCalls;
    values[at + 1]! += share * figures.metadataSeconds;
    values[at + 2]! += share * figures.dataCalls;
    values[at + 3]! += share * figures.dataSeconds;
    values[at + 4]! += share * figures.bytes;
  }

  #read(slot: number, sum: LoadFigures, share: number): void {
    const values = this.#values;
    const at = slot * WIDTH;
    sum.metadataCalls += share * values[at]!;
    sum.metadataSeconds += share * values[at + 1]!;
    sum.dataCalls += share * values[at + 2]!;
    sum.dataSeconds += share * values[at + 3]!;
    sum.bytes += share * values[at + 4]!;
  }
}
