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

export function createClassifier(rows: readonly ModelRow[]): Classifier {
  const names = [...new Set(rows.map((row) => row.name)), UNCLASSIFIED];
  const indexed = rows.map((row) => ({ ...row, index: names.indexOf(row.name) }));
  const reads = indexed.filter((row) => row.direction === 'read');
  const writes = indexed.filter((row) => row.direction === 'write');
  return {
    names,
    classify(direction, bytes, seconds) {
      const candidates = direction === 'read' ? reads : writes;
      let found = names.length - 1;
      let tightest = Infinity;
      for (let at = 0; at < candidates.length; at++) {
        const row = candidates[at]!;
        const bound = boundSeconds(row, bytes);
        if (bound > seconds && bound < tightest && covers(row, bytes)) {
          tightest = bound;
          found = row.index;
        }
      }
      return found;
    },
  };
}
