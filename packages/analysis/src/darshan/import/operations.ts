/** The job's totals by operation, and the shape of its reads and writes. */
import {
  DIRECTIONS,
  type Accesses,
  type Direction,
  type FileRow,
  type OperationStats,
  type Scope,
} from '@iofs-ts/core/batch';
import { SIZE_BINS } from '@iofs-ts/core/histogram';
import { addSparseActivity, emptyActivity, entriesOf } from '../../summary/activity.ts';
import { isStream, type Use } from './activity.ts';
import { binsOf } from './sizes.ts';

function statsOf({ count, seconds }: { count: number; seconds: number }, bytes = 0): OperationStats {
  return { count, bytes, seconds, errors: 0, min: 0, max: 0, latency: [] };
}

export class SizeTally {
  /** Calls by Darshan's ten ranges of size. */
  readonly bins = { read: Array<number>(SIZE_BINS).fill(0), write: Array<number>(SIZE_BINS).fill(0) };
  readonly exact = { read: new Map<number, number>(), write: new Map<number, number>() };

  add({ record, sizes }: Use): void {
    if (isStream(record)) return;
    for (const direction of DIRECTIONS) {
      binsOf(record, direction).forEach((count, bin) => (this.bins[direction][bin]! += count));
      const counts = this.exact[direction];
      for (const { size, count, exact } of sizes[direction])
        if (exact) counts.set(size, (counts.get(size) ?? 0) + count);
    }
  }
}

/** The rows as one scope of a batch, which the tally of profiles then adds up. */
export function scopeOf(files: FileRow[], sizes: SizeTally): Scope {
  const all = emptyActivity();
  for (const row of files) addSparseActivity(all, row);
  const operations: Scope['operations'] = {};
  for (const [name, calls] of entriesOf(all.calls)) operations[name] = statsOf(calls);
  for (const direction of DIRECTIONS) {
    const traffic = all[direction];
    if (traffic.count + traffic.bytes + traffic.seconds > 0) operations[direction] = statsOf(traffic, traffic.bytes);
  }
  const accesses = (direction: Direction): Accesses => {
    const { patterns, misaligned, rereadBytes } = all[direction];
    return { sizes: [], commonSizes: [...sizes.exact[direction]].flat(), patterns, misaligned, rereadBytes };
  };
  return { mount: '', user: '', operations, read: accesses('read'), write: accesses('write'), files, processes: [] };
}
