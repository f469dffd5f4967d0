/** What the profile's latency model says about the job. */
import { DIRECTIONS, type Direction, type ModelRow } from '@iofs-ts/core/batch';
import { largerSaving, readSources, sequentialSaving } from './fit/estimates.ts';
import type { Estimates, Flow, Totals } from './summary.ts';
import { sum } from './usage.ts';

function ifSequential(model: ModelRow[], direction: Direction, { patterns, count, bytes, seconds }: Flow): number {
  const unordered = patterns.random + patterns.reverse;
  if (unordered === 0) return 0;
  const share = unordered / count;
  return sequentialSaving(model, direction, { count: unordered, bytes: bytes * share, seconds: seconds * share });
}

function ifLarger(model: ModelRow[], direction: Direction, { small, smallBytes, smallSeconds }: Flow): number {
  // One small access to a file cannot be made larger.
  return small > 1 ? largerSaving(model, direction, { count: small, bytes: smallBytes, seconds: smallSeconds }) : 0;
}

export function estimatesOf({ model, classes, operations, files, mode }: Totals): Estimates | undefined {
  if (!model || !classes) return undefined;
  const { read } = operations;
  const saving = (estimate: typeof ifLarger): Record<Direction, number> => {
    const [onReads = 0, onWrites = 0] = DIRECTIONS.map((direction) =>
      // In cached mode the reads are the kernel's, and the program cannot change them directly.
      direction === 'read' && mode !== 'exact' ? 0 : sum(files, (file) => estimate(model, direction, file[direction])),
    );
    return { read: onReads, write: onWrites };
  };
  return {
    readSources: read && readSources(model, classes.read, read.bytes / read.count),
    sequentialSavingSeconds: saving(ifSequential),
    largerSavingSeconds: saving(ifLarger),
  };
}
