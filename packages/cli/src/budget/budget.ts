/** What a budget holds. `docs/ci.md` describes its file. */
import { callName } from '@iofs-ts/analysis/format/names';
import { type OperationName, OPERATIONS } from '@iofs-ts/core/operations';

export const BUDGET_VERSION = 1;

export interface Amount {
  calls: number;
  bytes: number;
}

export interface Row extends Amount {
  call: string;
  pattern: string;
}

export interface Budget {
  tolerancePercent: number;
  /** Allowed on top of the tolerance, which is next to nothing for a small count. */
  slack: Amount;
  /** Patterns of files that are not counted. */
  ignored: string[];
  /** Programs whose I/O may go unseen, or `mmap`. */
  allowedUnseen: string[];
  rows: Row[];
  /** The user's comments, by the `keyOf` the row or the name of the setting that they stand at. `''` is the file's end. */
  comments: Map<string, string[]>;
}

export function emptyBudget(): Budget {
  const slack = { calls: 2, bytes: 1024 };
  return { tolerancePercent: 5, slack, ignored: [], allowedUnseen: [], rows: [], comments: new Map() };
}

export function keyOf({ call, pattern }: Pick<Row, 'call' | 'pattern'>): string {
  return `${call} ${pattern}`;
}

/** An operation's name in a budget: what a programmer calls it, in one word. */
export function callOf(operation: OperationName): string {
  return callName(operation).replaceAll(' ', '-');
}

export const MMAP = 'mmap';
export const CALLS = [...OPERATIONS.map(({ name }) => callOf(name)), MMAP];
/** The calls whose rows have bytes. */
export const SIZED_CALLS = ['read', 'write', MMAP];
