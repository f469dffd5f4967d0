/** What the first worker and a borrower tell each other, besides the records of their queue. */
import type { PackedFile } from '../known-file.ts';
import type { ScopeHistograms } from '../scope-tally.ts';

export type Order =
  | { kind: 'lend'; loan: number; history: PackedFile }
  /** Answered with a `PackedFile` for each. */
  | { kind: 'recall'; loans: number[] }
  /** Makes the next account, which a `TALLY_RECORD` names. */
  | { kind: 'account'; scope: number; owner: string }
  /** Answered with `Counted`. Accounts and tallies are then numbered from 0 again. */
  | { kind: 'collect' };

export interface Counted {
  scopes: ScopeHistograms[];
  /** A copy of its `Tallies`, and the row in it of each `TALLY_RECORD`. */
  reals: Float64Array;
  rows: number[];
}
