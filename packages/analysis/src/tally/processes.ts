/** Totals by process, and the heatmap of ranks or processes over time. */
import type { ProcessRow } from '@iofs-ts/core/batch';
import { processLabel } from '../format/names.ts';
import { OTHER, type HeatmapRow, type ProcessSummary } from '../summary.ts';
import { addSparseActivity, addActivity, emptyActivity } from '../summary/activity.ts';
import { CappedTable } from './capped-table.ts';
import { concurrencyOf, type Span } from './concurrency.ts';
import { Series, type TimeAxis } from './series.ts';

export const MAX_PROCESSES = 16_384;
const MAX_RANK_ROWS = 128;
const MAX_PROCESS_ROWS = 24;
/** Beside ranks, other processes are mostly the scripts that started them. */
const MAX_ROWS_BESIDE_RANKS = 3;
/** Linux's highest `pid_max`. */
const PID_LIMIT = 2 ** 22;

export function processKey(hostIndex: number, pid: number): number {
  return hostIndex * PID_LIMIT + pid;
}

export function hostOfProcess(key: number): number {
  return Math.floor(key / PID_LIMIT);
}

interface ProcessEntry {
  key: number;
  process: ProcessSummary;
  seconds: number;
  seen?: Omit<Span, 'seconds'>;
  overTime: { readBytes: Series; writeBytes: Series; seconds: Series };
}

const QUANTITIES = ['readBytes', 'writeBytes', 'seconds'] as const;

function noActivity(): ProcessEntry['overTime'] {
  return { readBytes: new Series(), writeBytes: new Series(), seconds: new Series() };
}

export class ProcessTally {
  readonly #axis: TimeAxis;
  /** By host, since an engine that names no callers still tells the nodes apart. */
  readonly #others = new Map<string, ProcessEntry>();
  readonly #table = new CappedTable<ProcessEntry>(MAX_PROCESSES, ({ process, overTime }) => {
    const other = this.#otherOn(process.host);
    addActivity(other.process, process);
    for (const quantity of QUANTITIES) other.overTime[quantity].merge(this.#axis, overTime[quantity]);
  });

  constructor(axis: TimeAxis) {
    this.#axis = axis;
  }

  add(row: ProcessRow, host: string, hostIndex: number, job: string | undefined, interval: Span['first']): void {
    const entry = row.pid === null ? this.#otherOn(host) : this.#entryOf(row, row.pid, host, hostIndex, job);
    const seen = (entry.seen ??= { first: interval, last: interval });
    if (interval.startMs < seen.first.startMs) seen.first = interval;
    if (interval.startMs > seen.last.startMs) seen.last = interval;
    const before = entry.process.seconds;
    addSparseActivity(entry.process, row);
    // A process never unloads a library, so the longest list is the latest.
    if (row.libraries && row.libraries.length > (entry.process.libraries?.length ?? 0))
      entry.process.libraries = row.libraries;
    entry.seconds = entry.process.seconds;
    entry.overTime.readBytes.add(this.#axis, row.read?.bytes ?? 0);
    entry.overTime.writeBytes.add(this.#axis, row.write?.bytes ?? 0);
    entry.overTime.seconds.add(this.#axis, entry.seconds - before);
  }

  processes(): ProcessSummary[] {
    return [...this.#busiestFirst(), ...this.#others.values()].map((entry) => entry.process);
  }

  concurrency(): number {
    const entries = [...this.#busiestFirst(), ...this.#others.values()];
    return concurrencyOf(entries.flatMap(({ seconds, seen }) => (seen ? [{ seconds, ...seen }] : [])));
  }

  /** By `processKey`. Where several programs ran under one pid, the busiest is taken. */
  byKey(): Map<number, ProcessSummary> {
    return new Map(
      this.#busiestFirst()
        .reverse()
        .map((entry) => [entry.key, entry.process]),
    );
  }

  /** Ranks in order, in bands if there are many; then the busiest other processes; then the rest. */
  heatmap(severalHosts: boolean): HeatmapRow[] {
    const entries = this.#busiestFirst();
    const ranked = entries.filter(({ process }) => process.rank !== null);
    const ranks = [...new Set(ranked.map(({ process }) => process.rank!))].sort((a, b) => a - b);
    const bandSize = Math.ceil(ranks.length / MAX_RANK_ROWS);
    const groups: [string, ProcessEntry[]][] = [];
    for (let at = 0; at < ranks.length; at += bandSize) {
      const [low, high] = [ranks[at]!, ranks[Math.min(ranks.length, at + bandSize) - 1]!];
      const members = ranked.filter(({ process }) => process.rank! >= low && process.rank! <= high);
      groups.push([low === high ? `rank ${low}` : `ranks ${low}–${high}`, members]);
    }
    const others = [...this.#others.values()];
    const rest = [...entries.filter(({ process }) => process.rank === null), ...(entries.length ? [] : others)];
    const room = ranks.length > 0 ? MAX_ROWS_BESIDE_RANKS : entries.length ? MAX_PROCESS_ROWS : MAX_RANK_ROWS;
    for (const entry of rest.splice(0, room)) {
      groups.push([entries.length ? processLabel(entry.process, severalHosts) : entry.process.host, [entry]]);
    }
    if (entries.length) rest.push(...others);
    if (rest.length) groups.push([OTHER, rest]);
    return groups.map(([label, members]) => this.#heatmapRow(label, members));
  }

  #heatmapRow(label: string, members: ProcessEntry[]): HeatmapRow {
    const over = (quantity: (typeof QUANTITIES)[number]): number[] => {
      const total = new Series();
      for (const { overTime } of members) total.merge(this.#axis, overTime[quantity]);
      return total.toArray(this.#axis);
    };
    return { label, readBytes: over('readBytes'), writeBytes: over('writeBytes'), seconds: over('seconds') };
  }

  #busiestFirst(): ProcessEntry[] {
    return [...this.#table.rows.values()].sort((a, b) => b.seconds - a.seconds);
  }

  #entryOf(row: ProcessRow, pid: number, host: string, hostIndex: number, job: string | undefined): ProcessEntry {
    const key = processKey(hostIndex, pid);
    // Pids are reused, and `exec` keeps one.
    const name = `${key} ${row.rank} ${row.command}`;
    const known = this.#table.rows.get(name);
    if (known) return known;
    const { command, rank = null, step, arrayJob, arrayIndex } = row;
    const process = { host, pid, command, rank, job, step, arrayJob, arrayIndex, ...emptyActivity() };
    return this.#table.insert(name, { key, process, seconds: 0, overTime: noActivity() });
  }

  #otherOn(host: string): ProcessEntry {
    let other = this.#others.get(host);
    if (!other) {
      const process: ProcessSummary = { host, pid: null, command: OTHER, rank: null, other: true, ...emptyActivity() };
      this.#others.set(host, (other = { key: 0, process, seconds: 0, overTime: noActivity() }));
    }
    return other;
  }
}
