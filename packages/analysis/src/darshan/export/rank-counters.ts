/** Divides a row among the ranks that shared its file in one interval. A profile has their counts, bytes and time. */
import { DIRECTIONS, type FileShare } from '@iofs-ts/core/batch';
import { sum } from '../../summary/activity.ts';
import { NAMES } from '../format/counters.ts';
import type { Counters } from '../format/write.ts';

/** The one figure that is not Darshan's: a rank's time in all its calls on the file. */
const RANK_SECONDS = 'seconds';
const SHARED_FIGURES = ['BYTES_READ', 'BYTES_WRITTEN', RANK_SECONDS, 'READS', 'WRITES', 'OPENS'];

/** The part of `value` that falls to `part` of `all` calls, where only one answer is possible. */
function certainPart(value: number, part: number, all: number, countsCalls: boolean): number {
  if (part === 0 || value === 0) return 0;
  if (part === all) return value;
  return countsCalls && value === all ? part : NaN;
}

function partOf(whole: Counters, own: Counters): Counters {
  const part: Counters = Object.fromEntries(
    Object.entries(whole).map(([name, value]) => [name, value === 0 ? 0 : NaN]),
  );
  const during = (happened: number, ...names: string[]): void => {
    for (const name of names) part[name] = happened === 0 ? 0 : whole[name]!;
  };
  for (const direction of DIRECTIONS) {
    const { calls, consecutive, forward, sizes, lastByte, first, last } = NAMES[direction];
    for (const name of [consecutive, forward, ...sizes, lastByte]) {
      part[name] = certainPart(whole[name]!, own[calls]!, whole[calls]!, name !== lastByte);
    }
    during(own[calls]!, first, last);
  }
  during(own.OPENS!, 'F_OPEN_START_TIMESTAMP', 'F_OPEN_END_TIMESTAMP');
  part.F_READ_TIME = certainPart(whole.F_READ_TIME!, own.READS!, whole.READS!, false);
  if (whole.FSYNCS === 0) part.F_WRITE_TIME = certainPart(whole.F_WRITE_TIME!, own.WRITES!, whole.WRITES!, false);
  const transfers = ({ READS, WRITES }: Counters): number => READS! + WRITES!;
  part.FILE_NOT_ALIGNED = certainPart(whole.FILE_NOT_ALIGNED!, transfers(own), transfers(whole), true);
  return { ...part, FILE_ALIGNMENT: whole.FILE_ALIGNMENT!, ...own };
}

/** For the one rank that made all the calls. */
export function alone(whole: Counters): Counters {
  return { ...whole, [RANK_SECONDS]: whole.F_READ_TIME! + whole.F_WRITE_TIME! + whole.F_META_TIME! };
}

/** Undefined where the shares do not account for all bytes: they are capped, and not every engine names its callers. */
export function countersByRank(
  whole: Counters,
  shares: FileShare[],
  rankOf: (pid: number) => number,
): Map<number, Counters> | undefined {
  const byRank = new Map<number, Counters>();
  for (const [pid, ...figures] of shares) {
    const own = byRank.get(rankOf(pid)) ?? {};
    SHARED_FIGURES.forEach((name, at) => (own[name] = (own[name] ?? 0) + (figures[at] ?? NaN)));
    byRank.set(rankOf(pid), own);
  }
  const addsUp = (name: string): boolean => sum(byRank.values(), (own) => own[name]!) === whole[name];
  if (byRank.size === 0 || !addsUp('BYTES_READ') || !addsUp('BYTES_WRITTEN')) return undefined;
  const uncertain = ['READS', 'WRITES', 'OPENS'].filter((name) => !addsUp(name));
  // A profile drops the shares of those who moved no bytes, and only the opens tell that there were any.
  const isAlone = byRank.size === 1 && !(sum(byRank.values(), (own) => own.OPENS!) < whole.OPENS!);
  for (const [rank, own] of byRank) {
    for (const name of uncertain) own[name] = whole[name] === 0 ? 0 : NaN;
    byRank.set(rank, isAlone ? alone(whole) : partOf(whole, own));
  }
  return byRank;
}

/** What Darshan keeps of the single ranks in a record for all. Those that never touched the file count as 0. */
export function spreadOf(byRank: Map<number, Counters>, ranks: number): Counters {
  const all = Array.from({ length: ranks }, (_, rank) => {
    const own = byRank.get(rank);
    return { rank, seconds: own?.[RANK_SECONDS] ?? 0, bytes: own ? own.BYTES_READ! + own.BYTES_WRITTEN! : 0 };
  });
  const variance = (key: 'seconds' | 'bytes'): number => {
    const mean = sum(all, (each) => each[key]) / ranks;
    return sum(all, (each) => (each[key] - mean) ** 2) / ranks;
  };
  const byTime = all.toSorted((a, b) => a.seconds - b.seconds);
  const extreme = (name: string, { rank, bytes, seconds }: (typeof all)[number]): Counters => ({
    [`${name}_RANK`]: rank,
    [`${name}_RANK_BYTES`]: bytes,
    [`F_${name}_RANK_TIME`]: seconds,
  });
  return {
    ...extreme('FASTEST', byTime[0]!),
    ...extreme('SLOWEST', byTime.at(-1)!),
    F_VARIANCE_RANK_TIME: variance('seconds'),
    F_VARIANCE_RANK_BYTES: variance('bytes'),
  };
}
