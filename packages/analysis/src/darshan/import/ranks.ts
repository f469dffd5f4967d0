/** What each rank did. Of a file that all ranks opened, the log keeps only the sum, and the slowest rank's part. */
import { DIRECTIONS, PATTERNS } from '@iofs-ts/core/batch';
import type { Flow, Usage } from '../../summary.ts';
import { addActivity, addUsage, bytesOf, emptyUsage, entriesOf } from '../../usage.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { CounterRecord } from '../format/records.ts';
import type { Use } from './activity.ts';

/** The figures of a flow that are times. The rest are counts and bytes. */
const TIMES: readonly string[] = ['seconds', 'smallSeconds'];

function mapUsage(usage: Usage, amount: (value: number) => number, time: (seconds: number) => number): Usage {
  const result = { ...emptyUsage(), seconds: time(usage.seconds), maxSeconds: 0 };
  for (const direction of DIRECTIONS) {
    const { patterns, ...figures } = usage[direction];
    const flow = result[direction] as Flow & Record<string, number>;
    for (const [name, value] of Object.entries(figures))
      flow[name] = TIMES.includes(name) ? time(value) : amount(value);
    for (const pattern of PATTERNS) flow.patterns[pattern] = amount(patterns[pattern]);
  }
  for (const [name, { count, seconds }] of entriesOf(usage.calls)) {
    result.calls[name] = { count: amount(count), seconds: time(seconds), errors: 0 };
  }
  return result;
}

function scaled(usage: Usage, amounts: number, times: number): Usage {
  return mapUsage(
    usage,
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

export class RankTally {
  readonly #ranks: number;
  readonly #own = new Map<number, Usage>();
  /** What every rank is given. The slowest rank's own row holds the difference, which may be negative. */
  readonly #common = emptyUsage();

  constructor(ranks: number) {
    this.#ranks = ranks;
  }

  add({ record, activity }: Use): void {
    if (record.rank !== ALL_RANKS || this.#ranks === 1) {
      addActivity(this.#of(Math.max(0, record.rank)), activity);
      return;
    }
    const usage = emptyUsage();
    addActivity(usage, activity);
    const slowest = record.find('SLOWEST_RANK') ?? this.#ranks;
    const partOf = (name: string, all: number): number => {
      const part = record.find(name);
      return slowest < this.#ranks && part !== undefined && all > 0 ? Math.min(1, part / all) : 1 / this.#ranks;
    };
    const [amounts, times] = [
      partOf('SLOWEST_RANK_BYTES', bytesOf(usage)),
      partOf('F_SLOWEST_RANK_TIME', usage.seconds),
    ];
    const ofOthers = (part: number): number => (1 - part) / (this.#ranks - 1);
    // All ranks opened it, whichever moved its bytes.
    const { open, ...calls } = usage.calls;
    const opens = { ...emptyUsage(), calls: open ? { open } : {} };
    for (const [part, share] of [
      [{ ...usage, calls }, amounts],
      [opens, 1 / this.#ranks],
    ] as const) {
      addUsage(this.#common, scaled(part, ofOthers(share), ofOthers(times)));
      if (slowest >= this.#ranks) continue;
      addUsage(this.#of(slowest), scaled(part, share - ofOthers(share), times - ofOthers(times)));
    }
  }

  /** By rank. Ranks without a record of their own share one object, which keeps a huge job small. */
  usages(): Usage[] {
    const whole = (usage: Usage): Usage => ({
      ...mapUsage(
        usage,
        (value) => Math.max(0, Math.round(value)),
        (seconds) => Math.max(0, seconds),
      ),
      maxSeconds: usage.maxSeconds,
    });
    const common = whole(this.#common);
    return Array.from({ length: this.#ranks }, (_, rank) => {
      const own = this.#own.get(rank);
      if (own) addUsage(own, this.#common);
      return own ? whole(own) : common;
    });
  }

  #of(rank: number): Usage {
    let usage = this.#own.get(rank);
    if (!usage) this.#own.set(rank, (usage = emptyUsage()));
    return usage;
  }
}
