import { randomInt } from 'node:crypto';
import type { Scenario } from '@iofs-ts/core/model/classifier';

export const PAGE_BYTES = 4096;

/** Up to `count` offsets for calls of `bytes`. Except in SameOffset none repeats, so a small file gives fewer. */
export function offsetsOf(scenario: Scenario, bytes: number, count: number, fileBytes: number): number[] {
  // Two small random calls in one page would find it cached.
  const stride = scenario === 'RandomUncached' ? Math.max(bytes, PAGE_BYTES) : bytes;
  const slots = Math.floor(fileBytes / stride);
  if (scenario === 'SameOffset') return Array<number>(count).fill(randomInt(slots) * stride);
  const length = Math.min(count, slots);
  if (scenario === 'RandomUncached') {
    const chosen = new Set<number>();
    while (chosen.size < length) chosen.add(randomInt(slots) * stride);
    return [...chosen];
  }
  const first = randomInt(slots - length + 1);
  const ascending = Array.from({ length }, (_, index) => (first + index) * stride);
  return scenario === 'Reverse' ? ascending.toReversed() : ascending;
}
