/** The latency model: a call belongs to the class with the tightest bound that its time stays under. */
import { type Direction, type ModelRow, UNCLASSIFIED } from '../batch.ts';

/** blackheap's four ways of going through a file. They are the only classes that iofs 0.8 loads. */
export const SCENARIOS = ['SameOffset', 'Sequential', 'Reverse', 'RandomUncached'] as const;
export type Scenario = (typeof SCENARIOS)[number];

export interface Classifier {
  /** The model's classes, and `UNCLASSIFIED` last. */
  readonly names: readonly string[];
  /** An index into `names`. Allocates nothing. */
  classify: (direction: Direction, bytes: number, seconds: number) => number;
}

export function covers(row: ModelRow, bytes: number): boolean {
  return bytes >= row.leftBound && (row.rightBound === 0 || bytes <= row.rightBound);
}

/** Real models give a negative time for some sizes: no call is then in that class. */
export function boundSeconds(row: ModelRow, bytes: number): number {
  return row.slope * bytes + row.intercept;
}

/** The classes of one direction. Calls mostly come in runs of one size and much the same time, so it keeps its last answer. */
class Candidates {
  readonly #rows: (ModelRow & { index: number })[];
  readonly #unclassified: number;
  #bytes = -1;
  /** The last answer holds for calls of the same size whose time lies in this half-open range. */
  #fromSeconds = -Infinity;
  #toSeconds = Infinity;
  #found = 0;

  constructor(rows: readonly ModelRow[], names: readonly string[]) {
    this.#rows = rows.map((row) => ({ ...row, index: names.indexOf(row.name) }));
    this.#unclassified = names.length - 1;
  }

  classify(bytes: number, seconds: number): number {
    if (bytes !== this.#bytes || !(seconds >= this.#fromSeconds && seconds < this.#toSeconds))
      this.#search(bytes, seconds);
    return this.#found;
  }

  #search(bytes: number, seconds: number): void {
    this.#bytes = bytes;
    this.#fromSeconds = -Infinity;
    this.#toSeconds = Infinity;
    this.#found = this.#unclassified;
    for (const row of this.#rows) {
      if (!covers(row, bytes)) continue;
      const bound = boundSeconds(row, bytes);
      if (!(bound > seconds)) {
        this.#fromSeconds = Math.max(this.#fromSeconds, bound);
      } else if (bound < this.#toSeconds) {
        this.#toSeconds = bound;
        this.#found = row.index;
      }
    }
  }
}

export function createClassifier(rows: readonly ModelRow[]): Classifier {
  const names = [...new Set(rows.map((row) => row.name)), UNCLASSIFIED];
  const candidates = (wanted: Direction): Candidates =>
    new Candidates(
      rows.filter(({ direction }) => direction === wanted),
      names,
    );
  const [reads, writes] = [candidates('read'), candidates('write')];
  return {
    names,
    classify: (direction, bytes, seconds) => (direction === 'read' ? reads : writes).classify(bytes, seconds),
  };
}
