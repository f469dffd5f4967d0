/** What a record tells of the sizes of its calls: a count for each of ten ranges, and the four commonest sizes. */
import { SMALL_ACCESS_BYTES, type Direction, type SparseTraffic } from '@iofs-ts/core/batch';
import { sizeBin } from '@iofs-ts/core/histogram';
import { sum } from '../../summary/activity.ts';
import { COMMONEST, NAMES, SIZE_BOUNDS } from '../format/counters.ts';
import type { CounterRecord } from '../format/records.ts';

/** Calls of about one size. */
export interface SizeGroup {
  count: number;
  size: number;
  /** Otherwise the size is an estimate, within the bounds of its range. */
  exact: boolean;
}

export function binsOf(record: CounterRecord, direction: Direction): number[] {
  return NAMES[direction].sizes.map((name) => record.get(name));
}

/** The commonest sizes are of reads and writes together. One counts here only if the ranges tell whose it is. */
function exactGroups(record: CounterRecord, direction: Direction, bins: number[]): SizeGroup[] {
  const others = binsOf(record, direction === 'read' ? 'write' : 'read');
  return COMMONEST.sizes.flatMap(([value, times]) => {
    const [size, both] = [record.get(value), record.get(times)];
    const bin = sizeBin(size);
    const count = Math.min(bins[bin]!, both - others[bin]!);
    if (count <= 0) return [];
    bins[bin]! -= count;
    return [{ count, size, exact: true }];
  });
}

/** Smallest first. The bytes that the exact sizes leave over are divided among the other calls. */
export function sizeGroups(record: CounterRecord, direction: Direction): SizeGroup[] {
  const bins = binsOf(record, direction);
  if (!bins.some(Boolean)) return [];
  const exact = exactGroups(record, direction, bins);
  const ranges = bins.flatMap((count, bin) =>
    count > 0 ? [{ count, low: SIZE_BOUNDS[bin]!, width: SIZE_BOUNDS[bin + 1]! - 1 - SIZE_BOUNDS[bin]! }] : [],
  );
  const known = sum(exact, ({ count, size }) => count * size) + sum(ranges, ({ count, low }) => count * low);
  const room = sum(ranges, ({ count, width }) => count * width);
  const filled = Math.min(1, Math.max(0, record.get(NAMES[direction].bytes) - known) / room);
  const estimated = ranges.map(({ count, low, width }) => ({ count, size: low + filled * width, exact: false }));
  return [...exact, ...estimated].sort((a, b) => a.size - b.size);
}

/** The log has no time by size. A call is taken to cost as much as moving `SMALL_ACCESS_BYTES`, beside its bytes. */
export function costOf(groups: SizeGroup[]): number {
  return sum(groups, ({ count, size }) => count * (SMALL_ACCESS_BYTES + size));
}

export function smallOf(
  groups: SizeGroup[],
  seconds: number,
): Pick<SparseTraffic, 'small' | 'smallBytes' | 'smallSeconds'> {
  const small = groups.filter(({ size }) => size > 0 && size < SMALL_ACCESS_BYTES);
  if (small.length === 0) return {};
  return {
    small: sum(small, ({ count }) => count),
    smallBytes: Math.round(sum(small, ({ count, size }) => count * size)),
    smallSeconds: (seconds * costOf(small)) / costOf(groups),
  };
}
