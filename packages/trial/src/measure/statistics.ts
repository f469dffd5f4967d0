/** What some timings of two variants say about the difference between them. */
import type { Range } from '@iofs-ts/analysis/summary';

/** Student's t for a two-sided interval of 95%, by degrees of freedom from 1. */
const T_95 = [12.71, 4.3, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23, 2.2, 2.18, 2.16, 2.14, 2.13];
/** A difference below this is not called one: two ways to start the same program differ by as much. */
const NOISE = { share: 0.02, seconds: 0.002 };
/** One run of each says nothing of the spread, so only a factor of two counts. */
const MARGIN_OF_ONE_RUN = Math.LN2;
export const LEAST_RUNS = 3;
/** More runs would change nothing once the range is this narrow: as a share of the difference, or of the plain run. */
const ENOUGH = { ofDifference: 0.25, ofPlainRun: 0.04 };

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function deviation(values: number[]): number {
  const middle = mean(values);
  return Math.sqrt(values.reduce((sum, value) => sum + (value - middle) ** 2, 0) / Math.max(1, values.length - 1));
}

/**
 * Half of the interval for the logarithm of the ratio of two variants' times. Noise grows with a run's length, so in
 * logarithms the two spread about alike, and the few runs of each can be pooled.
 */
function margin(plain: number[], fixed: number[]): number {
  const freedom = plain.length + fixed.length - 2;
  if (freedom === 0) return MARGIN_OF_ONE_RUN;
  const squares = (times: number[]): number => (times.length - 1) * deviation(times.map(Math.log)) ** 2;
  const variance = ((squares(plain) + squares(fixed)) / freedom) * (1 / plain.length + 1 / fixed.length);
  return T_95[Math.min(freedom, T_95.length) - 1]! * Math.sqrt(variance);
}

export interface Gain {
  seconds: number;
  range: Range;
  result: 'gain' | 'none' | 'loss';
  isClear: boolean;
}

export function gainOf(plain: number[], fixed: number[]): Gain {
  const [before, after] = [mean(plain), mean(fixed)];
  const seconds = before - after;
  // The margin is shared out by length. The range then holds 0 exactly if the interval of the ratio holds 1.
  const bound = (sign: number): number => {
    const step = (sign * margin(plain, fixed)) / (before + after);
    return before * Math.exp(step * before) - after * Math.exp(-step * after);
  };
  const range = { low: bound(-1), high: bound(1) };
  const isReal = range.low * range.high > 0 && Math.abs(seconds) > Math.max(NOISE.share * before, NOISE.seconds);
  const enough = Math.max(ENOUGH.ofDifference * Math.abs(seconds), ENOUGH.ofPlainRun * before);
  const result = !isReal ? 'none' : seconds > 0 ? 'gain' : 'loss';
  return { seconds, range, result, isClear: range.high - range.low <= 2 * enough && fixed.length >= LEAST_RUNS };
}
