/**
 * Every point in a database repeats the batch's tags. A small batch with long tags and many points could so grow
 * to gigabytes in the forwarder, and end the collector again at each start.
 */
import type { Batch, Scope } from '@iofs-ts/core/batch';
import { escapeTag } from '@iofs-ts/delivery/points/tags';
import { LIMITS } from '../limits.ts';
import { Mismatch } from './validator.ts';

/** The measurements of iofs 0.8, and those that a scope has one or two points of. */
const FIXED_POINTS = 20;
const UNTAGGED_POINT_BYTES = 64;

const keysIn = (map: object | undefined): number => (map ? Object.keys(map).length : 0);
const tagLength = (text: string | undefined): number => (text ? escapeTag(text).length : 0);

function pointsOf({ operations, read, write }: Scope): number {
  let points = FIXED_POINTS + 2 * (keysIn(read?.classes) + keysIn(write?.classes));
  for (const stats of Object.values(operations)) points += 1 + keysIn(stats.errnos);
  return points;
}

export function checkExpansion({ agent, scopes }: Batch, encodedBytes: number): void {
  let shared = tagLength(agent.host) + tagLength(agent.user) + tagLength(agent.job);
  for (const [key, value] of Object.entries(agent.tags)) shared += tagLength(key) + tagLength(value);
  let length = 0;
  for (const scope of scopes) {
    const own = tagLength(scope.mount) + tagLength(scope.user) + tagLength(scope.job);
    length += pointsOf(scope) * (UNTAGGED_POINT_BYTES + shared + own);
  }
  if (length > Math.min(LIMITS.bodyBytes, LIMITS.expansion * encodedBytes)) {
    throw new Mismatch(`has too many points for its tags: they would take about ${length} bytes in a database`);
  }
}
