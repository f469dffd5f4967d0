/** What the profile's latency model says about the job. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import { largerSaving, readSources, sequentialSaving, type ModelledCalls } from '../fit/estimates.ts';
import type { Estimates, Traffic, Range, Totals } from '../summary.ts';
import { accessesOf, sum } from '../summary/activity.ts';

/** The model times good accesses as readahead served them. Where they must wait for it, they take up to this many times as long. */
const MAX_MODEL_ERROR = 4;

/** The random and reverse accesses, counted as the program's calls and not as the pieces that FUSE splits them into. */
function unordered(traffic: Traffic): ModelledCalls | undefined {
  const count = traffic.patterns.random + traffic.patterns.reverse;
  const share = count / accessesOf(traffic);
  return count > 0 ? { count, bytes: traffic.bytes * share, seconds: traffic.seconds * share } : undefined;
}

/** One small access to a file cannot be made larger. */
function small({ small: count, smallBytes: bytes, smallSeconds: seconds }: Traffic): ModelledCalls | undefined {
  return count > 1 ? { count, bytes, seconds } : undefined;
}

export function estimatesOf({ model, classes, operations, files, mode }: Totals): Estimates | undefined {
  if (!model || !classes) return undefined;
  const { read } = operations;
  const saving = (callsOf: typeof small, estimate: typeof largerSaving): [Record<Direction, number>, Range] => {
    const likely = { read: 0, write: 0 };
    const range = { low: 0, high: 0 };
    // In cached mode the reads are the kernel's, and the program cannot change them directly.
    for (const direction of DIRECTIONS.filter((each) => each === 'write' || mode === 'exact')) {
      const all = files.flatMap((file) => callsOf(file[direction]) ?? []);
      const seconds = sum(all, (calls) => calls.seconds);
      likely[direction] = sum(all, (calls) => estimate(model, direction, calls));
      range.low += Math.max(0, seconds - MAX_MODEL_ERROR * (seconds - likely[direction]));
      if (likely[direction] > 0) range.high += seconds;
    }
    return [likely, range];
  };
  const [sequentialSavingSeconds, sequentialSavingRange] = saving(unordered, sequentialSaving);
  const [largerSavingSeconds, largerSavingRange] = saving(small, largerSaving);
  return {
    readSources: read && readSources(model, classes.read, read.bytes / read.count),
    sequentialSavingSeconds,
    largerSavingSeconds,
    sequentialSavingRange,
    largerSavingRange,
  };
}
