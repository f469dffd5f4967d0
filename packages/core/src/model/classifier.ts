/** The latency model: a call belongs to the class with the tightest bound that its time stays under. */
import { type Direction, type ModelRow, UNCLASSIFIED } from '../batch.ts';

/** blackheap's four ways of going through a file. They are the only classes that iofs 0.8 loads. */
export const SCENARIOS = ['SameOffset', 'Sequential', 'Reverse', 'RandomUncached'] as const;
export type Scenario = (typeof SCENARIOS)[number];

export interface Classifier {
  /** The model's classes, and `UNCLASSIFIED` last. */
  readonly names: readonly string[];
  /** An index into `names`. */
  classify: (direction: Direction, bytes: number, seconds: number) => number;
}

export function covers(row: ModelRow, bytes: number): boolean {
  return bytes >= row.leftBound && (row.rightBound === 0 || bytes <= row.rightBound);
}

/** Real models give a negative time for some sizes: no call is then in that class. */
export function boundSeconds(row: ModelRow, bytes: number): number {
  return row.slope * bytes + row.intercept;
}

export function classNamesOf(rows: readonly ModelRow[]): string[] {
  return [...new Set(rows.map((row) => row.name)), UNCLASSIFIED];
}

/** The agent does the same in the counting module. */
export function createClassifier(rows: readonly ModelRow[]): Classifier {
  const names = classNamesOf(rows);
  const classify = (direction: Direction, bytes: number, seconds: number): number => {
    let [name, tightest]: [string, number] = [UNCLASSIFIED, Infinity];
    for (const row of rows) {
      const bound = boundSeconds(row, bytes);
      if (row.direction !== direction || !covers(row, bytes) || !(bound > seconds && bound < tightest)) continue;
      [name, tightest] = [row.name, bound];
    }
    return name === UNCLASSIFIED ? names.length - 1 : names.indexOf(name);
  };
  return { names, classify };
}
