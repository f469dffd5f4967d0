/** Adds up the calls into MPI-IO and HDF5, and keeps the layouts of Lustre files. */
import { widerChunking, type BatchDetails, type LayerRow, type StripeRow } from '@iofs-ts/core/details';
import { OTHER } from '../summary.ts';
import type {
  DetailTotals,
  LayerCalls,
  LayerTraffic,
  LayerTrafficByDirection,
  Layers,
  RankCalls,
} from '../summary/details.ts';
import { CappedTable } from './capped-table.ts';

const MAX_ROWS = 20_000;
const MAX_STRIPES = 10_000;
/** Over all rows, beyond the two of each that tell a shared file from a private one. */
const MAX_KNOWN_RANKS = 1_000_000;

const FIGURES = ['count', 'bytes', 'seconds', 'errors'] as const;
const SHAPES = [
  'unsized',
  'small',
  'smallBytes',
  'smallSeconds',
  'partial',
  'partialBytes',
  'partialSeconds',
  'chunkBytes',
] as const;

type Row = Omit<LayerCalls, 'ranks'> & { ranks: Set<number> };

function emptyByDirection(): LayerTrafficByDirection {
  return { read: { count: 0, bytes: 0, seconds: 0, errors: 0 }, write: { count: 0, bytes: 0, seconds: 0, errors: 0 } };
}

function addTraffic(traffic: LayerTraffic, row: LayerRow): void {
  for (const figure of FIGURES) traffic[figure] += row[figure] ?? 0;
}

function emptyRow({ layer, direction, collective = false, call, path, dataset }: LayerRow): Row {
  const small = { unsized: 0, small: 0, smallBytes: 0, smallSeconds: 0 };
  const chunks = { partial: 0, partialBytes: 0, partialSeconds: 0, chunkBytes: 0, filtered: false };
  const names = { layer, direction, collective, call, path: path ?? OTHER, dataset };
  return { ...names, ranks: new Set(), ...emptyByDirection().read, ...small, ...chunks };
}

export class LayerTally {
  readonly #layers: Layers = {};
  /** `#layers` has the totals, so an evicted row loses only its detail. */
  readonly #rows = new CappedTable<Row>(MAX_ROWS, (row) => (this.#knownRanks -= row.ranks.size));
  readonly #ranks = new Map<number, RankCalls>();
  readonly #stripes = new Map<string, StripeRow>();
  #knownRanks = 0;

  add({ layers = [], stripes = [] }: BatchDetails): void {
    for (const row of layers) {
      for (const traffic of this.#totalsOf(row)) addTraffic(traffic[row.direction], row);
      this.#addRow(row);
    }
    for (const { path, count, size, targets } of stripes) {
      // A progressive layout widens as its file grows, and batches come in any order.
      const known = this.#stripes.get(path);
      if (known ? count > known.count : this.#stripes.size < MAX_STRIPES)
        this.#stripes.set(path, { path, count, size, ...(targets && { targets }) });
    }
  }

  finish(): DetailTotals {
    const totals: DetailTotals = {};
    if (this.#rows.rows.size > 0) {
      const calls = Array.from(this.#rows.rows.values(), (row) => ({ ...row, ranks: row.ranks.size }));
      totals.layers = this.#layers;
      totals.layerCalls = calls.sort((a, b) => b.seconds - a.seconds);
    }
    if (this.#ranks.size > 0) totals.mpiioRanks = [...this.#ranks.values()].sort((a, b) => a.rank - b.rank);
    if (this.#stripes.size > 0) totals.stripes = [...this.#stripes.values()];
    return totals;
  }

  #totalsOf(row: LayerRow): LayerTrafficByDirection[] {
    if (row.layer === 'mpiio') return this.#mpiioTotalsOf(row);
    return [(this.#layers[row.layer] ??= emptyByDirection())];
  }

  /** MPI-IO is kept by kind of call, and also by rank. */
  #mpiioTotalsOf({ collective, rank }: LayerRow): LayerTrafficByDirection[] {
    const kind = collective ? 'collective' : 'independent';
    const all = (this.#layers.mpiio ??= { independent: emptyByDirection(), collective: emptyByDirection() })[kind];
    if (rank === undefined) return [all];
    if (!this.#ranks.has(rank))
      this.#ranks.set(rank, { rank, independent: emptyByDirection(), collective: emptyByDirection() });
    return [all, this.#ranks.get(rank)![kind]];
  }

  #addRow(more: LayerRow): void {
    const key = [more.layer, more.direction, more.collective === true, more.call, more.path, more.dataset].join('\0');
    const row = this.#rows.rows.get(key) ?? this.#rows.insert(key, emptyRow(more));
    addTraffic(row, more);
    for (const shape of SHAPES) row[shape] += more[shape] ?? 0;
    row.filtered ||= more.filtered === true;
    row.chunking = widerChunking(row.chunking, more.chunking);
    const room = row.ranks.size < 2 || this.#knownRanks < MAX_KNOWN_RANKS;
    if (more.rank === undefined || row.ranks.has(more.rank) || !room) return;
    row.ranks.add(more.rank);
    this.#knownRanks++;
  }
}
