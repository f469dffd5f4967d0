/** One interval's calls into I/O libraries, by function, file, dataset and rank. */
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { widerChunking, type Chunking, type LayerRow } from '@iofs-ts/core/details';
import { DETAIL, LAYER_CALLS } from '@iofs-ts/probe/layer-operations';

const MAX_ROWS = 10_000;
/** At most 15 digits make a safe integer, and HDF5 allows 32 axes. */
const SHAPE = /^[1-9]\d{0,14}(,[1-9]\d{0,14}){0,31}$/;

export interface LayerCall {
  /** A row of `LAYER_OPERATIONS`. */
  operation: number;
  rank: number | undefined;
  path: string | null;
  /** Its name, after a line of shapes if `offset` says so. */
  dataset: string | undefined;
  /** Bytes, or minus errno. */
  result: number;
  seconds: number;
  /** The call's `DETAIL`, which travels in the event's offset. */
  offset: number;
}

/** Reads the line that `DETAIL.HAS_SHAPES` announces. */
function chunkingOf(line: string): Chunking | undefined {
  const fields = line.trimEnd().split(' ');
  const [element, chunk, extent, shape, chunks] = fields.map(
    (field) => SHAPE.test(field) && field.split(',').map(Number),
  );
  if (!element || !chunk) return undefined;
  const isWhole = extent && shape && chunks && extent.length === chunk.length && shape.length === chunk.length;
  return { elementBytes: element[0]!, chunk, ...(isWhole && { widestSlice: { extent, shape, chunks: chunks[0]! } }) };
}

function addSize(row: LayerRow, { result: bytes, seconds, offset }: LayerCall): void {
  if (bytes > 0 && bytes < SMALL_ACCESS_BYTES) {
    row.small = (row.small ?? 0) + 1;
    row.smallBytes = (row.smallBytes ?? 0) + bytes;
    row.smallSeconds = (row.smallSeconds ?? 0) + seconds;
  }
  if (offset & DETAIL.UNSIZED) row.unsized = (row.unsized ?? 0) + 1;
  if (offset & DETAIL.FILTERED) row.filtered = true;
  const chunkBytes = Math.floor(offset / DETAIL.UNIT);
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
  /** The line of shapes that each row got last. Most calls repeat it, and need not be parsed. */
  readonly #lastShapes = new WeakMap<LayerRow, string>();

  add(call: LayerCall): void {
    const { operation, rank, path, dataset: text = '', result, seconds, offset } = call;
    const nameStart = offset & DETAIL.HAS_SHAPES ? text.indexOf('\n') + 1 : 0;
    const row = this.#row(operation, rank, path, text.slice(nameStart) || undefined);
    if (!row) return;
    if (nameStart > 0 && row.path !== null) this.#addShapes(row, text.slice(0, nameStart));
    row.count++;
    row.seconds += seconds;
    if (result < 0) {
      row.errors = (row.errors ?? 0) + 1;
    } else {
      row.bytes += result;
      addSize(row, call);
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

  #addShapes(row: LayerRow, line: string): void {
    if (this.#lastShapes.get(row) === line) return;
    this.#lastShapes.set(row, line);
    row.chunking = widerChunking(row.chunking, chunkingOf(line));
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
