/** One interval's calls into MPI-IO and HDF5, by function, file, dataset and rank. */
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import type { LayerRow } from '@iofs-ts/core/details';
import { LAYER_CALLS } from '@iofs-ts/probe/layer-operations';

const MAX_ROWS = 10_000;

export interface LayerCall {
  /** A row of `LAYER_OPERATIONS`. */
  operation: number;
  rank: number | undefined;
  path: string | null;
  dataset: string | undefined;
  /** Bytes, or minus errno. */
  result: number;
  seconds: number;
  /** For HDF5, twice the bytes of the chunks that it touched, and 1 more where they are filtered. */
  offset: number;
}

function addShape(row: LayerRow, { result: bytes, seconds, offset }: LayerCall): void {
  if (bytes > 0 && bytes < SMALL_ACCESS_BYTES) {
    row.small = (row.small ?? 0) + 1;
    row.smallBytes = (row.smallBytes ?? 0) + bytes;
    row.smallSeconds = (row.smallSeconds ?? 0) + seconds;
  }
  if (row.layer !== 'hdf5') return;
  if (offset % 2 === 1) row.filtered = true;
  const chunkBytes = Math.floor(offset / 2);
  if (chunkBytes <= bytes) return;
  row.partial = (row.partial ?? 0) + 1;
  row.partialBytes = (row.partialBytes ?? 0) + bytes;
  row.partialSeconds = (row.partialSeconds ?? 0) + seconds;
  row.chunkBytes = (row.chunkBytes ?? 0) + chunkBytes;
}

/** The program can write anything to its ring, and a collector refuses a whole batch over one bad number. */
function bound(row: LayerRow): LayerRow {
  for (const key of ['bytes', 'partialBytes', 'chunkBytes'] as const) {
    if (row[key] !== undefined) row[key] = Math.min(row[key], Number.MAX_SAFE_INTEGER);
  }
  return row;
}

export class LayerRows {
  readonly #rows = new Map<string, LayerRow>();

  add(call: LayerCall): void {
    const { operation, rank, path, dataset, result, seconds } = call;
    const row = this.#row(operation, rank, path, dataset);
    if (!row) return;
    row.count++;
    row.seconds += seconds;
    if (result < 0) {
      row.errors = (row.errors ?? 0) + 1;
    } else {
      row.bytes += result;
      addShape(row, call);
    }
  }

  /** For the calls that found their ring full. */
  addTotals(operation: number, count: number, bytes: number, seconds: number, errors: number): void {
    const row = this.#row(operation, undefined, null, undefined);
    if (!row) return;
    row.count += count;
    row.bytes += bytes;
    row.seconds += seconds;
    if (errors > 0) row.errors = (row.errors ?? 0) + errors;
  }

  take(): LayerRow[] | undefined {
    const rows = Array.from(this.#rows.values(), bound);
    this.#rows.clear();
    return rows.length > 0 ? rows : undefined;
  }

  #row(operation: number, rank: number | undefined, path: string | null, dataset?: string): LayerRow | undefined {
    const key = `${operation} ${rank} ${path}\0${dataset}`;
    const known = this.#rows.get(key);
    const names = LAYER_CALLS[operation];
    if (known || !names) return known;
    if (this.#rows.size >= MAX_ROWS && path !== null) return this.#row(operation, rank, null);
    const row = { ...names, path, dataset, rank, count: 0, bytes: 0, seconds: 0 };
    this.#rows.set(key, row);
    return row;
  }
}
