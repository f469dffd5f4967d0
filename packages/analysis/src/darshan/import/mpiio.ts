/** An MPI-IO record, as a profile's rows for that layer. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import type { LayerRow } from '@iofs-ts/core/details';
import { sum } from '../../summary/activity.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { CounterRecord } from '../format/records.ts';
import { costOf, sizeGroups, smallOf, type SizeGroup } from './sizes.ts';

/** The first `count` calls, and the rest. */
function splitGroups(groups: SizeGroup[], count: number): [SizeGroup[], SizeGroup[]] {
  let left = count;
  const first = groups.map((group) => {
    const taken = Math.min(left, group.count);
    left -= taken;
    return { ...group, count: taken };
  });
  return [first, groups.map((group, at) => ({ ...group, count: group.count - first[at]!.count }))];
}

/**
 * The log counts the two kinds of call apart, but not their bytes or time. Where a file has both, the independent
 * calls are taken to be the smallest, as are those with which HDF5 and netCDF keep their headers. They wait for no
 * other rank, so they took about as long as their system calls at most.
 */
function rowsOf(record: CounterRecord, path: string, direction: Direction, beneath: number): LayerRow[] {
  const names = NAMES[direction];
  const counts = [
    record.get(`INDEP_${names.calls}`, `NB_${names.calls}`),
    record.get(`COLL_${names.calls}`, `SPLIT_${names.calls}`),
  ] as const;
  const [bytes, seconds] = [record.get(names.bytes), record.get(names.seconds)];
  const groups = splitGroups(sizeGroups(record, direction), counts[0]);
  const firstPart = (weigh: (some: SizeGroup[]) => number): number => {
    if (counts.includes(0)) return counts[0] > 0 ? 1 : 0;
    return weigh(groups[0]) / (weigh(groups[0]) + weigh(groups[1])) || 0;
  };
  const firstBytes = Math.round(bytes * firstPart((some) => sum(some, ({ count, size }) => count * size)));
  const firstSeconds = Math.min(seconds * firstPart(costOf), counts[1] > 0 ? beneath : Infinity);
  const figures = [
    { collective: false, count: counts[0], bytes: firstBytes, seconds: firstSeconds },
    { collective: true, count: counts[1], bytes: bytes - firstBytes, seconds: seconds - firstSeconds },
  ];
  const rank = record.rank === ALL_RANKS ? undefined : record.rank;
  return figures.flatMap((row, at): LayerRow[] =>
    row.count > 0
      ? [
          {
            layer: 'mpiio',
            direction,
            path,
            rank,
            ...row,
            ...smallOf(
              groups[at]!.filter(({ count }) => count > 0),
              row.seconds,
            ),
          },
        ]
      : [],
  );
}

/** `beneath` is the time in the file's system calls. */
export function mpiioRows(record: CounterRecord, path: string, beneath = Infinity): LayerRow[] {
  return DIRECTIONS.flatMap((direction) => rowsOf(record, path, direction, beneath));
}
