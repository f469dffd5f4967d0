/** What each rank did. Of a file that all ranks opened, the log keeps only the sum, and the slowest rank's part. */
import { DIRECTIONS, PATTERNS, type SparseActivity } from '@iofs-ts/core/batch';
import type { Traffic, Activity } from '../../summary.ts';
import { addSparseActivity, addActivity, bytesOf, emptyActivity, entriesOf } from '../../summary/activity.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { CounterRecord } from '../format/records.ts';
import type { Use } from './activity.ts';

/** The figures of a traffic that are times. The rest are counts and bytes. */
const TIMES: readonly string[] = ['seconds', 'smallSeconds'];

function mapActivity(
  activity: Activity,
  amount: (value: number) => number,
  time: (seconds: number) => number,
): Activity {
  const result = { ...emptyActivity(), seconds: time(activity.seconds), maxSeconds: 0 };
  for (const direction of DIRECTIONS) {
    const { patterns, ...figures } = activity[direction];
    const traffic = result[direction] as Traffic & Record<string, number>;
    for (const [name, value] of Object.entries(figures))
      traffic[name] = TIMES.includes(name) ? time(value) : amount(value);
    for (const pattern of PATTERNS) traffic.patterns[pattern] = amount(patterns[pattern]);
  }
  for (const [name, { count, seconds }] of entriesOf(activity.calls)) {
    result.calls[name] = { count: amount(count), seconds: time(seconds), errors: 0 };
  }
  return result;
}

function scaled(activity: Activity, amounts: number, times: number): Activity {
  return mapActivity(
    activity,
    (value) => value * amounts,
    (seconds) => seconds * times,
  );
}

/** The fewest ranks that can have moved a shared file's bytes, given their variance. All of them, if it is none. */
export function activeRanks(record: CounterRecord, ranks: number): number {
  const bytes = record.get('BYTES_READ', 'BYTES_WRITTEN');
  if (bytes === 0) return 0;
  const squares = ranks * record.get('F_VARIANCE_RANK_BYTES') + bytes ** 2 / ranks;
  return Math.max(1, Math.round(bytes ** 2 / squares));
}

/** Of a record that all ranks share: the slowest rank, which is `ranks` if none is named, and its part of bytes and times. */
export function slowestPartOf(
  record: CounterRecord,
  recorded: SparseActivity,
  ranks: number,
): { rank: number; amounts: number; times: number } {
  const activity = emptyActivity();
  addSparseActivity(activity, recorded);
  const rank = record.find('SLOWEST_RANK') ?? ranks;
  const partOf = (name: string, all: number): number => {
    const part = record.find(name);
    return rank < ranks && part !== undefined && all > 0 ? Math.min(1, part / all) : 1 / ranks;
  };
  const amounts = partOf('SLOWEST_RANK_BYTES', bytesOf(activity));
  return { rank, amounts, times: partOf('F_SLOWEST_RANK_TIME', activity.seconds) };
}

export class RankTally {
  readonly #ranks: number;
  readonly #own = new Map<number, Activity>();
  /** What every rank is given. The slowest rank's own row holds the difference, which may be negative. */
  readonly #common = emptyActivity();

  constructor(ranks: number) {
    this.#ranks = ranks;
  }

  add({ record, activity: recorded }: Use): void {
    if (record.rank !== ALL_RANKS || this.#ranks === 1) {
      addSparseActivity(this.#of(Math.max(0, record.rank)), recorded);
      return;
    }
    const activity = emptyActivity();
    addSparseActivity(activity, recorded);
    const { rank: slowest, amounts, times } = slowestPartOf(record, recorded, this.#ranks);
    const ofOthers = (part: number): number => (1 - part) / (this.#ranks - 1);
    // All ranks opened it, whichever moved its bytes.
    const { open, ...calls } = activity.calls;
    const opens = { ...emptyActivity(), calls: open ? { open } : {} };
    for (const [part, share] of [
      [{ ...activity, calls }, amounts],
      [opens, 1 / this.#ranks],
    ] as const) {
      addActivity(this.#common, scaled(part, ofOthers(share), ofOthers(times)));
      if (slowest >= this.#ranks) continue;
      addActivity(this.#of(slowest), scaled(part, share - ofOthers(share), times - ofOthers(times)));
    }
  }

  /** By rank. Ranks without a record of their own share one object, which keeps a huge job small. */
  activities(): Activity[] {
    const whole = (activity: Activity): Activity => ({
      ...mapActivity(
        activity,
        (value) => Math.max(0, Math.round(value)),
        (seconds) => Math.max(0, seconds),
      ),
      maxSeconds: activity.maxSeconds,
    });
    const common = whole(this.#common);
    return Array.from({ length: this.#ranks }, (_, rank) => {
      const own = this.#own.get(rank);
      if (own) addActivity(own, this.#common);
      return own ? whole(own) : common;
    });
  }

  #of(rank: number): Activity {
    let activity = this.#own.get(rank);
    if (!activity) this.#own.set(rank, (activity = emptyActivity()));
    return activity;
  }
}
