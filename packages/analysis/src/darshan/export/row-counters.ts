/** A profile's row for one file and interval, as Darshan's counters. NaN stands for unknown, and stays so in any sum. */
import { DIRECTIONS, type Direction, type Engine, type FileRow, type SparseTraffic } from '@iofs-ts/core/batch';
import { addToDense, SIZE_BINS } from '@iofs-ts/core/histogram';
import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import { sum } from '../../summary/activity.ts';
import { NAMES } from '../format/counters.ts';
import type { Counters } from '../format/write.ts';

/** What a profile's `misaligned` is measured against. */
const BLOCK_BYTES = 4096;
const FUSE_ENGINES: readonly Engine[] = ['direct', 'fuse-native'];

/** In seconds after the start of the job. */
export interface BatchSpan {
  from: number;
  to: number;
}

/** Darshan's time stamps are 0 where nothing happened, so one that did happen is never quite 0. */
export function stamps(event: string, happened: boolean, { from, to }: BatchSpan): Counters {
  const at = (seconds: number): number => (happened ? Math.max(seconds, 1e-6) : 0);
  return { [`F_${event}_START_TIMESTAMP`]: at(from), [`F_${event}_END_TIMESTAMP`]: at(to) };
}

function trafficCounters(row: FileRow, direction: Direction, engine: Engine, span: BatchSpan): Counters {
  const names = NAMES[direction];
  const traffic = row[direction] ?? { count: 0, bytes: 0, seconds: 0 };
  const { bytes, seconds, errors = 0 } = traffic;
  const judged = sum(Object.values(traffic.patterns ?? {}), Number);
  // Under FUSE, the rest are pieces into which the kernel split a call. Otherwise they are calls whose detail was lost.
  const count = FUSE_ENGINES.includes(engine) && judged > 0 ? judged : traffic.count - errors;
  const {
    patterns,
    sizeBins,
    end,
    misaligned = 0,
  }: Partial<SparseTraffic> = judged === count ? traffic : { misaligned: NaN };
  const unlessIdle = count > 0 ? NaN : 0;
  const bins = new Float64Array(SIZE_BINS).fill(sizeBins ? 0 : unlessIdle);
  addToDense(bins, sizeBins ?? []);
  const { sequential = 0, strided = 0, random = 0 } = patterns ?? {};
  const { jumpsAhead = random > 0 ? NaN : 0 } = traffic;
  return {
    [names.calls]: count,
    [names.bytes]: bytes,
    [names.seconds]: seconds,
    [names.lastByte]: bytes === 0 ? 0 : (end ?? NaN) - 1,
    [names.consecutive]: patterns ? sequential : unlessIdle,
    [names.forward]: patterns ? sequential + strided + jumpsAhead : unlessIdle,
    ...Object.fromEntries(names.sizes.map((name, bin) => [name, bins[bin]!])),
    FILE_NOT_ALIGNED: misaligned,
    ...stamps(direction.toUpperCase(), count > 0, span),
  };
}

export function rowCounters(row: FileRow, engine: Engine, span: BatchSpan): Counters {
  const { calls = {} } = row;
  const succeeded = (...names: OperationName[]): number =>
    sum(names, (name) => (calls[name]?.[0] ?? 0) - (calls[name]?.[2] ?? 0));
  const secondsIn = (group: string): number =>
    sum(Object.entries(calls), ([name, [, seconds]]) =>
      isOperationName(name) && GROUP_OF[name] === group ? seconds : 0,
    );
  const counters: Counters = {};
  for (const direction of DIRECTIONS) addCounters(counters, trafficCounters(row, direction, engine, span));
  counters.F_WRITE_TIME! += secondsIn('write');
  const opens = succeeded('open', 'create');
  return {
    ...counters,
    OPENS: opens,
    // Under FUSE, the kernel's own lookups cannot be told from the program's `stat`.
    STATS: FUSE_ENGINES.includes(engine) ? NaN : succeeded('lookup', 'getattr'),
    FSYNCS: succeeded('fsync'),
    FILE_ALIGNMENT: BLOCK_BYTES,
    F_META_TIME: secondsIn('metadata'),
    ...stamps('OPEN', opens > 0, span),
    ...stamps('CLOSE', succeeded('flush', 'release') > 0, span),
  };
}

export function addCounters(total: Counters, more: Counters): void {
  for (const name in more) {
    const [known, value] = [total[name], more[name]!];
    if (known === undefined) total[name] = value;
    else if (name.endsWith('_START_TIMESTAMP')) total[name] = Math.min(known || value, value || known);
    else if (/^MAX_|_END_TIMESTAMP$|_ALIGNMENT$/.test(name)) total[name] = Math.max(known, value);
    else total[name] = known + value;
  }
}
