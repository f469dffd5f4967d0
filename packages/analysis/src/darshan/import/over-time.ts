/** The run over time: from the log's heatmap where it has one, and else from each record's first and last call. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import type { HeatmapRow, Timeline } from '../../summary.ts';
import { sum } from '../../summary/activity.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { DarshanLog } from '../format/read.ts';
import type { HeatRow } from '../format/records.ts';
import { TimeBins } from '../time-bins.ts';
import type { Use } from './activity.ts';

const BINS = 200;
const MAX_ROWS = 128;
/** MPI-IO's bytes pass through POSIX, and would count twice. */
const HEATMAPS = { POSIX: 'heatmap:POSIX', STDIO: 'heatmap:STDIO' };
const BYTES = { read: 'readBytes', write: 'writeBytes' } as const;
const CALLS = { read: 'reads', write: 'writes' } as const;

export class OverTime {
  readonly #bins: TimeBins;
  readonly #start: number;
  readonly #ranks: number;
  readonly #band: number;
  readonly #calls: Record<'reads' | 'writes' | 'otherCalls', number[]>;
  /** By the first rank of each band. */
  readonly #rows = new Map<number, HeatmapRow>();

  /** In seconds since 1970. */
  constructor(start: number, end: number, ranks: number) {
    this.#bins = new TimeBins(end - start, BINS);
    [this.#start, this.#ranks, this.#band] = [start, ranks, Math.ceil(ranks / MAX_ROWS)];
    this.#calls = { reads: this.#bins.empty(), writes: this.#bins.empty(), otherCalls: this.#bins.empty() };
  }

  add({ job, heat, names }: DarshanLog, uses: Use[]): void {
    const offset = job.start - this.#start;
    for (const [module, name] of Object.entries(HEATMAPS)) {
      const rows = heat.filter(({ id }) => names.get(id) === name);
      for (const row of rows) this.#addHeat(row, offset);
      for (const use of uses) if (use.record.module === module) this.#addUse(use, offset, rows.length === 0);
    }
  }

  finish(): { timeline: Timeline; heatmap: HeatmapRow[] } {
    const heatmap = [...this.#rows].sort((a, b) => a[0] - b[0]).map(([, row]) => row);
    const total = (key: 'readBytes' | 'writeBytes'): number[] =>
      this.#bins.empty().map((_, bin) => sum(heatmap, (row) => row[key][bin]!));
    const edges = Array.from({ length: BINS + 1 }, (_, bin) => bin * this.#bins.binSeconds);
    return {
      timeline: { edges, readBytes: total('readBytes'), writeBytes: total('writeBytes'), ...this.#calls },
      heatmap,
    };
  }

  #addHeat(row: HeatRow, offset: number): void {
    for (const direction of DIRECTIONS) {
      const bins = this.#rowOf(row.rank)[BYTES[direction]];
      const timeOf = (bin: number): number => offset + bin * row.binSeconds;
      row[direction].forEach((bytes, bin) => this.#bins.spread(bins, bytes, timeOf(bin), timeOf(bin + 1)));
    }
  }

  #addUse({ record, activity }: Use, offset: number, withBytes: boolean): void {
    const spread = (bins: number[], amount: number, first: string, last: string): void =>
      this.#bins.spread(bins, amount, offset + record.get(first), offset + record.get(last));
    for (const direction of DIRECTIONS) {
      const traffic = activity[direction];
      if (!traffic) continue;
      const { first, last } = NAMES[direction];
      spread(this.#calls[CALLS[direction]], traffic.count, first, last);
      if (withBytes) spread(this.#rowOf(record.rank)[BYTES[direction]], traffic.bytes, first, last);
    }
    const others = sum(Object.values(activity.calls ?? {}), ([count]) => count);
    spread(this.#calls.otherCalls, others, 'F_OPEN_START_TIMESTAMP', 'F_CLOSE_END_TIMESTAMP');
  }

  #rowOf(rank: number): HeatmapRow {
    const shared = rank === ALL_RANKS && this.#ranks > 1;
    const low = shared ? ALL_RANKS : Math.max(0, rank - (rank % this.#band));
    let row = this.#rows.get(low);
    if (!row) {
      const high = Math.min(this.#ranks, low + this.#band) - 1;
      const label = shared ? 'all ranks' : low === high ? `rank ${low}` : `ranks ${low}–${high}`;
      row = { label, readBytes: this.#bins.empty(), writeBytes: this.#bins.empty(), seconds: this.#bins.empty() };
      this.#rows.set(low, row);
    }
    return row;
  }
}
