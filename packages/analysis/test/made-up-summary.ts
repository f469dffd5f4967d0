import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun } from './batches.ts';

/** `change` may edit the batches. */
export function summaryOf(intervals, { engine = 'preload', change = () => {} } = {}) {
  const batches = makeRun(intervals, makeAgent(0, { engine }));
  change(batches);
  return summarizeBatches(batches);
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();
