/** The run over time: from each record's first and last call, and for bytes from the log's heatmap where it has one. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import type { HeatmapRow, ProcessSummary, Timeline } from '../../summary.ts';
import { sum } from '../../summary/activity.ts';
import { bandsOf } from '../../tally/rank-bands.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { DarshanLog } from '../format/read.ts';
import type { HeatRow } from '../format/records.ts';
import { TimeBins } from '../time-bins.ts';
import type { Use } from './activity.ts';
import { slowestPartOf } from './ranks.ts';

const BINS = 200;
/** MPI-IO's bytes pass through POSIX, and would count twice. */
const HEATMAPS = { POSIX: 'heatmap:POSIX', STDIO: 'heatmap:STDIO' };
const BYTES = { read: 'readBytes', write: 'writeBytes' } as const;
const CALLS = { read: 'reads', write: 'writes' } as const;
const QUANTITIES = ['readBytes', 'writeBytes', 'seconds'] as const;

type Quantity = (typeof QUANTITIES)[number];
type Cells = Record<Quantity, number[]>;

/** The log that is being added. */
interface LogPlace {
  offsetSeconds: number;
  ranks: number;
  /** What each of its ranks is given of the files that all of them opened. */
  common: Cells;
}

export class OverTime {
  readonly #bins: TimeBins;
  readonly #start: number;
  readonly #calls: Record<'reads' | 'writes' | 'otherCalls', number[]>;
  readonly #rows: (HeatmapRow & { ranks: number[] })[];

  /** `start` and `end` are in seconds since 1970. */
  constructor(start: number, end: number, processes: ProcessSummary[]) {
    this.#bins = new TimeBins(end - start, BINS);
    this.#start = start;
    this.#calls = { reads: this.#bins.empty(), writes: this.#bins.empty(), otherCalls: this.#bins.empty() };
    const bands = bandsOf(processes);
    // The process of a job without MPI has no rank, and its records are those of rank 0.
    if (bands.length === 0) bands.push({ label: processes[0]?.command ?? '', ranks: [0], processes });
    this.#rows = bands.map((band) => ({ ...band, rankCount: band.ranks.length, ...this.#emptyCells() }));
  }

  add({ job, heat, names }: DarshanLog, uses: Use[]): void {
    const log = { offsetSeconds: job.start - this.#start, ranks: job.ranks, common: this.#emptyCells() };
    for (const [module, name] of Object.entries(HEATMAPS)) {
      const rows = heat.filter(({ id }) => names.get(id) === name);
      for (const row of rows) this.#addHeat(row, log.offsetSeconds);
      for (const use of uses) if (use.record.module === module) this.#addUse(use, log, rows.length === 0);
    }
    for (const row of this.#rows) {
      const ranks = sum(row.ranks, (rank) => Number(rank < job.ranks));
      for (const key of QUANTITIES) log.common[key].forEach((amount, bin) => (row[key][bin]! += ranks * amount));
    }
  }

  finish(): { timeline: Timeline; heatmap: HeatmapRow[] } {
    const heatmap = this.#rows;
    const total = (key: Quantity): number[] =>
      this.#bins.empty().map((_, bin) => sum(heatmap, (row) => row[key][bin]!));
    const edges = Array.from({ length: BINS + 1 }, (_, bin) => bin * this.#bins.binSeconds);
    return {
      timeline: { edges, readBytes: total('readBytes'), writeBytes: total('writeBytes'), ...this.#calls },
      heatmap,
    };
  }

  #emptyCells(): Cells {
    return { readBytes: this.#bins.empty(), writeBytes: this.#bins.empty(), seconds: this.#bins.empty() };
  }

  #addHeat(row: HeatRow, offset: number): void {
    for (const direction of DIRECTIONS) {
      const bins = this.#rowOf(row.rank)[BYTES[direction]];
      const timeOf = (bin: number): number => offset + bin * row.binSeconds;
      row[direction].forEach((bytes, bin) => this.#bins.spread(bins, bytes, timeOf(bin), timeOf(bin + 1)));
    }
  }

  #addUse({ record, activity }: Use, { offsetSeconds, ranks, common }: LogPlace, withBytes: boolean): void {
    const spread = (bins: number[], amount: number, first: string, last: string, leastSeconds = 0): void => {
      const from = record.get(first);
      const to = Math.max(record.get(last), from + leastSeconds);
      this.#bins.spread(bins, amount, offsetSeconds + from, offsetSeconds + to);
    };
    const slowest = record.rank === ALL_RANKS && ranks > 1 ? slowestPartOf(record, activity, ranks) : undefined;
    const give = (key: Quantity, amount: number, first: string, last: string): void => {
      // The time of the writes includes that of `fsync`, which may go on long after the last of them.
      const ofRank = (cells: Cells, part: number): void =>
        spread(cells[key], part, first, last, key === 'seconds' ? Math.abs(part) : 0);
      if (!slowest) return ofRank(this.#rowOf(record.rank), amount);
      const own = amount * (key === 'seconds' ? slowest.times : slowest.amounts);
      const each = (amount - own) / (ranks - 1);
      ofRank(common, each);
      if (slowest.rank < ranks) for (const part of [own, -each]) ofRank(this.#rowOf(slowest.rank), part);
    };
    for (const direction of DIRECTIONS) {
      const traffic = activity[direction];
      if (!traffic) continue;
      const { first, last } = NAMES[direction];
      spread(this.#calls[CALLS[direction]], traffic.count, first, last);
      give('seconds', traffic.seconds, first, last);
      if (withBytes) give(BYTES[direction], traffic.bytes, first, last);
    }
    const calls = Object.values(activity.calls ?? {});
    const [counted, seconds] = [sum(calls, (each) => each[0]), sum(calls, (each) => each[1])];
    // A file that was never closed has no time for that.
    const ends = ['F_CLOSE_END_TIMESTAMP', 'F_OPEN_END_TIMESTAMP', NAMES.read.last, NAMES.write.last];
    const last = ends.reduce((a, b) => (record.get(b) > record.get(a) ? b : a));
    spread(this.#calls.otherCalls, counted, 'F_OPEN_START_TIMESTAMP', last);
    give('seconds', seconds, 'F_OPEN_START_TIMESTAMP', last);
  }

  #rowOf(rank: number): HeatmapRow {
    return this.#rows.findLast(({ ranks }) => ranks[0]! <= rank) ?? this.#rows[0]!;
  }
}
