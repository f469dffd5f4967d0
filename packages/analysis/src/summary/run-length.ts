/** How long the run and its calls take without the monitor. */
import type { Calls, Range, Totals } from '../summary.ts';
import { allCallsOf } from './activity.ts';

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

/** The part of the run that its busiest process spent outside I/O. All of it, if that process's threads overlapped. */
export function secondsOutsideIo({ engine, runSeconds, processes }: Totals): number {
  const own = processes
    .filter((row) => !row.other)
    .map((row) => (usesFuse({ engine }) ? ownSeconds({ count: allCallsOf(row), seconds: row.seconds }) : row.seconds));
  const busiest = own.reduce((most, seconds) => Math.max(most, seconds), 0);
  return busiest < runSeconds ? runSeconds - busiest : runSeconds;
}

/** The run without the monitor: what every share is a share of. */
export function ownRunSeconds({ runSeconds, monitor }: Totals): number {
  return runSeconds - monitor.addedSeconds;
}

/** A single figure, unless the monitor's cost blurs it. */
export function ownRunRange(totals: Totals): Range {
  const { addedSeconds, addedRange } = totals.monitor;
  const most = Math.min(
    addedRange.high,
    usesFuse(totals) ? Infinity : SPREAD.high * addedSeconds,
    secondsOutsideIo(totals),
  );
  const [low, likely, high] = [totals.runSeconds - most, ownRunSeconds(totals), totals.runSeconds - addedRange.low];
  return high - low > BLURRED_SHARE * high ? { low, high } : { low: likely, high: likely };
}
