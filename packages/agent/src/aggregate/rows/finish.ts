/** Turns the records of `Tallies` into the rows of a batch. */
import {
  type SparseActivity,
  type Counts,
  type FileShare,
  type Pattern,
  PATTERNS,
  type SparseTraffic,
} from '@iofs-ts/core/batch';
import { type Histogram, SIZE_BINS } from '@iofs-ts/core/histogram';
import { OPERATIONS } from '@iofs-ts/core/operations';
import * as R from './layout.ts';

export const REPEATED_KEY = { read: 'rereadBytes', write: 'rewrittenBytes' } as const;

type RowKind = 'file' | 'other files' | 'process';

/** Nothing if all are 0. */
export function namePatterns(counts: Float64Array, at: number): Counts<Pattern> | undefined {
  let named: Counts<Pattern> | undefined;
  for (let index = 0; index < PATTERNS.length; index++) {
    if (counts[at + index] !== 0) (named ??= {})[PATTERNS[index]!] = counts[at + index];
  }
  return named;
}

function finishTraffic(
  reals: Float64Array,
  at: number,
  repeated: 'rereadBytes' | 'rewrittenBytes',
  kind: RowKind,
): SparseTraffic {
  const traffic: SparseTraffic = {
    count: reals[at + R.COUNT]!,
    bytes: reals[at + R.BYTES]!,
    seconds: reals[at + R.SECONDS]!,
  };
  if (reals[at + R.ERRORS]! > 0) traffic.errors = reals[at + R.ERRORS];
  if (reals[at + R.SMALL]! > 0) {
    traffic.small = reals[at + R.SMALL];
    traffic.smallBytes = reals[at + R.SMALL_BYTES];
    traffic.smallSeconds = reals[at + R.SMALL_SECONDS];
  }
  const patterns = namePatterns(reals, at + R.PATTERNS);
  if (patterns) traffic.patterns = patterns;
  if (reals[at + R.MISALIGNED]! > 0) traffic.misaligned = reals[at + R.MISALIGNED];
  if (reals[at + R.REPEATED_BYTES]! > 0) traffic[repeated] = reals[at + R.REPEATED_BYTES];
  if (kind === 'process') return traffic;
  let bins: Histogram | undefined;
  for (let bin = 0; bin < SIZE_BINS; bin++) {
    const count = reals[at + R.SIZE_BINS + bin]!;
    if (count > 0) bins = bins ? [...bins, bin, count] : [bin, count];
  }
  if (bins) traffic.sizeBins = bins;
  if (patterns?.random) traffic.jumpsAhead = reals[at + R.JUMPS_AHEAD];
  if (kind === 'file' && reals[at + R.END]! > 0) traffic.end = reals[at + R.END];
  return traffic;
}

/** Completes `row` from the record at `at`. */
export function finishRow<Row extends Partial<SparseActivity>>(
  reals: Float64Array,
  at: number,
  row: Row,
  kind: RowKind,
): Row & SparseActivity {
  const [reads, writes] = [reals[at + R.READS]! | 0, reals[at + R.WRITES]! | 0];
  if (reads !== 0) row.read = finishTraffic(reals, reads, REPEATED_KEY.read, kind);
  if (writes !== 0) row.write = finishTraffic(reals, writes, REPEATED_KEY.write, kind);
  for (let call = reals[at + R.CALLS]! | 0; call !== 0; call = reals[call + R.NEXT]! | 0) {
    const { name } = OPERATIONS[reals[call + R.OPERATION]! | 0]!;
    (row.calls ??= {})[name] = [reals[call + R.COUNT]!, reals[call + R.SECONDS]!, reals[call + R.ERRORS]!];
  }
  row.maxSeconds = reals[at + R.MAX_SECONDS];
  return row as Row & SparseActivity;
}

export function finishShare(reals: Float64Array, at: number): FileShare {
  return [
    reals[at + R.PID]!,
    reals[at + R.READ_BYTES]!,
    reals[at + R.WRITTEN_BYTES]!,
    reals[at + R.SHARE_SECONDS]!,
    reals[at + R.READ_COUNT]!,
    reals[at + R.WRITE_COUNT]!,
    reals[at + R.OPENS]!,
  ];
}
