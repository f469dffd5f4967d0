/** What the profile's latency model says about the job. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import { largerSaving, readSources, sequentialSaving, type Calls } from './fit/estimates.ts';
import type { Estimates, Flow, Range, Totals } from './summary.ts';
import { accessesOf, sum } from './usage.ts';

export { storageSeconds } from './fit/estimates.ts';

/** A model's bound for good accesses is that of calls that readahead has served. Waiting for it takes up to this much more. */
const MAX_MODEL_ERROR = 4;

/** By the program's calls, and not by the pieces that FUSE splits them into. */
function unordered(flow: Flow): Calls | undefined {
  const count = flow.patterns.random + flow.patterns.reverse;
  const share = count / accessesOf(flow);
  return count > 0 ? { count, bytes: flow.bytes * share, seconds: flow.seconds * share } : undefined;
}

/** One small access to a file cannot be made larger. */
function small({ small: count, smallBytes: bytes, smallSeconds: seconds }: Flow): Calls | undefined {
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
