/** The rows of the `--csv-rw-path` trace. */
import { type OperationName, OPERATIONS } from '@iofs-ts/core/operations';
import type { RingEvent } from '../events/reader.ts';
import type { KnownFile } from './known-file.ts';
import { pathOf } from './paths.ts';

export const TRACE_HEADER = 'timestamp_unix,operation_type,path,offset,bytes_transferred,latency_seconds\n';

/** iofs 0.8 uses libfuse's path API, where a lookup is a getattr. */
const TRACED: Partial<Record<OperationName, string>> = {
  read: 'read',
  write: 'write',
  open: 'open',
  getattr: 'getattr',
  lookup: 'getattr',
};
const TYPES = OPERATIONS.map((operation) => TRACED[operation.name]);
const CHUNK_CHARACTERS = 128 * 1024;

/** Like `toFixed`, which is several times slower. */
function fixed(value: number, digits: number, scale: number): string {
  const units = Math.round(value * scale);
  const whole = Math.floor(units / scale);
  return `${whole}.${String(units - whole * scale).padStart(digits, '0')}`;
}

export class Trace {
  /** What turns the shared clock into epoch milliseconds. */
  epochOriginMs = 0;
  readonly #prefixes: readonly string[];
  readonly #send: (csv: string, rows: number) => void;
  #file: KnownFile | undefined;
  #cell = '';
  #text = '';
  #rows = 0;

  /** `prefixes`: by mount, the directory that its paths begin with. */
  constructor(prefixes: readonly string[], send: (csv: string, rows: number) => void) {
    this.#prefixes = prefixes;
    this.#send = send;
  }

  add(event: RingEvent, startMs: number, file: KnownFile): void {
    const type = TYPES[event.operation];
    if (type === undefined) return;
    if (file !== this.#file) {
      const path = pathOf(this.#prefixes[file.mount]!, file.name);
      this.#cell = /[",\r\n]/.test(path) ? `"${path.replaceAll('"', '""')}"` : path;
      this.#file = file;
    }
    const start = fixed((startMs + this.epochOriginMs) / 1000, 6, 1e6);
    const bytes = Math.max(0, event.result);
    this.#text += `${start},${type},${this.#cell},${event.offset},${bytes},${fixed(event.seconds, 9, 1e9)}\n`;
    this.#rows++;
    if (this.#text.length >= CHUNK_CHARACTERS) this.flush();
  }

  flush(): void {
    if (this.#rows > 0) this.#send(this.#text, this.#rows);
    this.#text = '';
    this.#rows = 0;
  }
}
