/** A `--csv-rw-path` trace in Chrome's trace format, which Perfetto opens: one track for each file. */
import { errorCode, IofsError } from '@iofs-ts/core/errors';
import { readTable, type TableRow } from '@iofs-ts/core/text/table';
import { parseDecimal, parseWhole } from '@iofs-ts/core/text/table-values';
import { printable } from '@iofs-ts/core/text/printable';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import { OTHER } from '@iofs-ts/analysis/summary';

const COLUMNS = ['timestamp_unix', 'operation_type', 'path', 'offset', 'bytes_transferred', 'latency_seconds'] as const;
const MAX_TRACE_BYTES = 256 * 1024 * 1024;
const MAX_TRACKS = 500;
const MAX_SUBTRACKS = 1024;
const CHUNK_CHARACTERS = 1024 * 1024;

interface Call {
  name: string;
  path: string;
  offset: number;
  bytes: number;
  startUs: number;
  durationUs: number;
  /** iofs 0.8 writes whole seconds. */
  coarse: boolean;
}

/** Calls on one subtrack must not overlap, so a file has as many subtracks as it had calls at once. */
interface Subtrack {
  id: number;
  freeAtUs: number;
}

export interface Conversion {
  /** The JSON, in pieces: as one string it could be too long. */
  chunks: Buffer[];
  calls: number;
  notices: string[];
}

function seconds(text: string): number | undefined {
  const value = parseDecimal(text);
  return value !== undefined && value >= 0 && value < 1e11 ? value : undefined;
}

function readCall(row: TableRow<(typeof COLUMNS)[number]>): Call {
  const text = (cell: string): string | undefined => (cell ? printable(cell) : undefined);
  return {
    startUs: Math.round(row.get('timestamp_unix', seconds, 'seconds since 1970') * 1e6),
    coarse: row.get('timestamp_unix', (cell) => /^\d+$/.test(cell), 'a time'),
    name: row.get('operation_type', text, 'an operation').toLowerCase(),
    path: row.get('path', text, 'a path'),
    offset: row.get('offset', parseWhole, 'a number of bytes'),
    bytes: row.get('bytes_transferred', parseWhole, 'a number of bytes'),
    durationUs: Math.round(row.get('latency_seconds', seconds, 'seconds') * 1e9) / 1e3,
  };
}

class TraceEvents {
  readonly chunks: Buffer[] = [];
  calls = 0;
  /** Calls that are shown later than the trace has them. */
  moved = 0;
  readonly #tracks = new Map<string, Subtrack[]>();
  #subtracks = 0;
  #text = '{"displayTimeUnit":"ns","traceEvents":[\n{"ph":"M","name":"process_name","pid":1,"args":{"name":"iofs"}}';

  add({ name, path, offset, bytes, startUs, durationUs, coarse }: Call): void {
    const track = this.#tracks.has(path) || this.#tracks.size < MAX_TRACKS ? path : OTHER;
    const subtracks = this.#tracks.get(track) ?? [];
    let subtrack = subtracks.find(({ freeAtUs }) => freeAtUs <= startUs);
    if (!subtrack && subtracks.length > 0 && (coarse || subtracks.length >= MAX_SUBTRACKS)) {
      subtrack = subtracks[0]!;
      this.moved++;
    } else if (!subtrack) {
      // Perfetto takes a thread whose id is its process's for the main one.
      subtrack = { id: ++this.#subtracks + 1, freeAtUs: 0 };
      this.#tracks.set(track, [...subtracks, subtrack]);
      this.#emit({ ph: 'M', name: 'thread_name', pid: 1, tid: subtrack.id, args: { name: track } });
    }
    const ts = Math.max(startUs, subtrack.freeAtUs);
    subtrack.freeAtUs = ts + Math.ceil(durationUs);
    this.#emit({ ph: 'X', name, pid: 1, tid: subtrack.id, ts, dur: durationUs, args: { path, offset, bytes } });
    this.calls++;
  }

  end(): void {
    this.chunks.push(Buffer.from(`${this.#text}\n]}\n`));
  }

  #emit(event: object): void {
    this.#text += `,\n${JSON.stringify(event)}`;
    if (this.#text.length < CHUNK_CHARACTERS) return;
    this.chunks.push(Buffer.from(this.#text));
    this.#text = '';
  }
}

export function convertTrace(path: string): Conversion {
  const events = new TraceEvents();
  // The last row of a running job's trace may be cut. Any other bad row is an error.
  let badRow: unknown;
  try {
    readTable(path, { what: 'the trace', columns: COLUMNS, maxBytes: MAX_TRACE_BYTES }, (row) => {
      if (badRow) throw badRow;
      try {
        events.add(readCall(row));
      } catch (error) {
        if (events.calls === 0 || errorCode(error) !== 'table-cell') throw error;
        badRow = error;
      }
    });
  } catch (error) {
    if (errorCode(error) !== 'file-too-large') throw error;
    const cure = 'take a part of it, with head or grep, and keep the first line';
    throw new IofsError('trace-too-large', `the trace ${path} is over ${formatBytes(MAX_TRACE_BYTES)}: ${cure}`);
  }
  events.end();
  const notices = [
    badRow instanceof Error && `the last row was left out: ${badRow.message}`,
    events.moved > 0 && 'calls whose times are too coarse to tell apart are laid end to end',
  ];
  return { chunks: events.chunks, calls: events.calls, notices: notices.filter((notice) => notice !== false) };
}
