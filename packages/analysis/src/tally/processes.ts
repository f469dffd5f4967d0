/** Totals by process, and the heatmap of ranks or processes over time. */
import { type Batch, DIRECTIONS, type ProcessRow, type Scope } from '@iofs-ts/core/batch';
import { processLabel } from '../format/names.ts';
import { OTHER, type HeatmapRow, type ProcessSummary } from '../summary.ts';
import { addSparseActivity, addActivity, emptyActivity } from '../summary/activity.ts';
import { CappedTable } from './capped-table.ts';
import { concurrencyOf, type Span } from './concurrency.ts';
import { CallPlacer, type Placement, timeOfRow } from './long-calls.ts';
import { bandsOf, MAX_RANK_ROWS } from './rank-bands.ts';
import type { SilentRanks } from './rank-counts.ts';
import { Series, type TimeAxis } from './series.ts';

export const MAX_PROCESSES = 16_384;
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
  placer: CallPlacer;
  overTime: { readBytes: Series; writeBytes: Series; seconds: Series };
}

/** The batch that is being added. */
export interface BatchPlace {
  batch: Batch;
  interval: Span['first'];
  hostIndex: number;
  /** When its agent's first interval began, if that is among the batches. */
  agentStartMs: number | undefined;
}

const QUANTITIES = ['readBytes', 'writeBytes', 'seconds'] as const;

function newEntry(key: number, process: ProcessSummary): ProcessEntry {
  const overTime = { readBytes: new Series(), writeBytes: new Series(), seconds: new Series() };
  return { key, process, seconds: 0, placer: new CallPlacer(), overTime };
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

  /** Returns the row's calls that began before the interval. */
  add(row: ProcessRow, scope: Scope, { batch, interval, hostIndex, agentStartMs }: BatchPlace): Placement['long'] {
    const { host } = batch.agent;
    const entry = row.pid === null ? this.#otherOn(host) : this.#entryOf(row, row.pid, host, hostIndex, scope.job);
    const seen = (entry.seen ??= { first: interval, last: interval });
    if (interval.startMs < seen.first.startMs) seen.first = interval;
    if (interval.startMs > seen.last.startMs) seen.last = interval;
    const before = entry.process.seconds;
    addSparseActivity(entry.process, row);
    // A process never unloads a library, so the longest list is the latest.
    if (row.libraries && row.libraries.length > (entry.process.libraries?.length ?? 0))
      entry.process.libraries = row.libraries;
    entry.seconds = entry.process.seconds;
    const time = timeOfRow(row, entry.seconds - before, scope, batch);
    const { long, wallSeconds, earlierWall } = entry.placer.place(time, row.maxSeconds, interval, agentStartMs);
    for (const direction of DIRECTIONS) {
      // A copy reads and writes its bytes.
      const moving = long.filter(({ name }) => name === direction || (name === 'copy' && row.copiedBytes));
      const amounts = moving.map(({ bytes, earlier }) => ({ amount: bytes, earlier }));
      const bytes = (row[direction]?.bytes ?? 0) + (row.copiedBytes ?? 0);
      entry.overTime[`${direction}Bytes`].add(this.#axis, bytes, amounts);
    }
    entry.overTime.seconds.add(this.#axis, wallSeconds, [{ amount: wallSeconds, earlier: earlierWall }]);
    return long;
  }

  /** Call it once, after the last row. Where some calls have no process, no rank is known to have made none. */
  addSilent(ranks: SilentRanks, hostIndexes: Map<string, number>): void {
    const silent = this.#others.size > 0 ? [] : ranks.beside(this.processes());
    if (this.#table.rows.size + silent.length > MAX_PROCESSES) return;
    for (const process of silent) {
      const key = processKey(hostIndexes.get(process.host)!, process.pid!);
      this.#table.insert(`${key} ${process.rank} ${process.command}`, newEntry(key, process));
    }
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
    const entryOf = new Map(entries.map((entry) => [entry.process, entry]));
    const bands = bandsOf([...entryOf.keys()]);
    const rows = bands.map(({ label, processes, ranks }) => {
      const members = processes.map((process) => entryOf.get(process)!);
      return this.#heatmapRow(label, members, ranks.length);
    });
    const others = [...this.#others.values()];
    const rest = [...entries.filter(({ process }) => process.rank === null), ...(entries.length ? [] : others)];
    const room = bands.length > 0 ? MAX_ROWS_BESIDE_RANKS : entries.length ? MAX_PROCESS_ROWS : MAX_RANK_ROWS;
    for (const entry of rest.splice(0, room)) {
      const label = entries.length ? processLabel(entry.process, severalHosts) : entry.process.host;
      rows.push(this.#heatmapRow(label, [entry]));
    }
    if (entries.length) rest.push(...others);
    if (rest.length) rows.push(this.#heatmapRow(OTHER, rest));
    return rows;
  }

  #heatmapRow(label: string, members: ProcessEntry[], rankCount = 0): HeatmapRow {
    const over = (quantity: (typeof QUANTITIES)[number]): number[] => {
      const total = new Series();
      for (const { overTime } of members) total.merge(this.#axis, overTime[quantity]);
      return total.toArray(this.#axis);
    };
    const cells = { readBytes: over('readBytes'), writeBytes: over('writeBytes'), seconds: over('seconds') };
    return { label, processes: members.map(({ process }) => process), rankCount, ...cells };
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
    return this.#table.insert(name, newEntry(key, process));
  }

  #otherOn(host: string): ProcessEntry {
    let other = this.#others.get(host);
    if (!other) {
      const process: ProcessSummary = { host, pid: null, command: OTHER, rank: null, other: true, ...emptyActivity() };
      this.#others.set(host, (other = newEntry(0, process)));
    }
    return other;
  }
}
