/** How long the run and its calls take without the monitor. */
import type { Calls, Range, Totals } from '../summary.ts';

/**
 * The agent makes a call from JavaScript, often through `/proc/self/fd`, and with caches that the switch of threads has
 * cooled. Beside the same call under preload, it takes about this many times as long, and no more than this much longer.
 */
const IN_AGENT = { factor: 3, seconds: 6e-6 };

/** How far machines and programs lie from the costs in `verdict/monitor-cost.ts`. `npm run corpus` checks it. */
export const SPREAD = { low: 0.4, likely: 1, high: 2.5 };
const BLURRED_SHARE = 0.25;

export function usesFuse({ engine }: Pick<Totals, 'engine'>): boolean {
  return engine === 'direct' || engine === 'fuse-native' || engine === 'mixed';
}

export function ownSeconds({ count, seconds }: Pick<Calls, 'count' | 'seconds'>): number {
  return Math.max(seconds / IN_AGENT.factor, seconds - count * IN_AGENT.seconds);
}

/** The run without the monitor: what every share is a share of. */
export function ownRunSeconds({ runSeconds, monitor }: Totals): number {
  return runSeconds - monitor.addedSeconds;
}

/** A single figure, unless the monitor's cost blurs it. */
export function ownRunRange(totals: Totals): Range {
  const { addedSeconds, addedRange } = totals.monitor;
  // An agent that takes a core from a preloaded program stretches all parts of its run alike, and blurs no share.
  const most = usesFuse(totals) ? addedRange.high : Math.min(addedRange.high, SPREAD.high * addedSeconds);
  const [low, likely, high] = [totals.runSeconds - most, ownRunSeconds(totals), totals.runSeconds - addedRange.low];
  return high - low > BLURRED_SHARE * high ? { low, high } : { low: likely, high: likely };
}

/** What a time that was summed over all processes and threads comes to in the run's own time, from 0 to 1. */
export function waitedShareOf({ processTimes, ioWallSeconds = Infinity, concurrency, seconds }: Totals): number {
  if (processTimes) return processTimes.waitedShare;
  return Math.min(1 / concurrency, seconds.io > 0 ? ioWallSeconds / seconds.io : 1);
}

/** A cost matters from this share of the run, if it is also this long. */
export const HIGH = { share: 0.1, seconds: 0.2 };
export const WARNING = { share: 0.03, seconds: 0.02 };

export function reaches(seconds: number, level: typeof HIGH, totals: Totals): boolean {
  return seconds >= Math.max(level.seconds, level.share * ownRunSeconds(totals));
}
