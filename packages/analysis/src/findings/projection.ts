/** What a finding would cost on a file server. It keeps a trial on a fast local disk from hiding that. */
import { storageSeconds } from '../fit/estimates.ts';
import type { FileSummary, Projection, Totals } from '../summary.ts';
import { ownRunSeconds } from '../summary/run-length.ts';
import type { Case } from './rule.ts';

const ASSUMED_TRIP_SECONDS = 200e-6;
/** How long NFS trusts a file's attributes, at least (`acregmin`). */
const ATTRIBUTE_CACHE_SECONDS = 3;

/** Of the same question about one path, asked `count` times, those that the clients cannot answer themselves. */
export function uncachedQuestions(count: number, file: FileSummary, totals: Totals): number {
  const refreshes = Math.max(1, ownRunSeconds(totals) / ATTRIBUTE_CACHE_SECONDS);
  return file.other ? count : Math.min(count, refreshes * totals.hosts.length);
}

/** `share` is the part of the calls that the worst-hit rank makes. */
export function projectionOf({ calls, trips = calls }: Case, share: number, { model }: Totals): Projection {
  const calibrated = model && storageSeconds(model);
  const tripSeconds = calibrated ?? ASSUMED_TRIP_SECONDS;
  const waited = Math.round(trips * share);
  return { seconds: waited * tripSeconds, trips: waited, tripSeconds, basis: calibrated ? 'model' : 'assumed' };
}
