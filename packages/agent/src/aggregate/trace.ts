/** The rows of the `--csv-rw-path` trace. */
import { type OperationName, OPERATIONS } from '@iofs-ts/core/operations';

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
  readonly #root: string;
  readonly #send: (csv: string, rows: number) => void;
  #path = '';
  #cell = '';
  #text = '';
  #rows = 0;

  /** Paths are written from the directory `root` on. */
  constructor(root: string, send: (csv: string, rows: number) => void) {
    this.#root = root === '/' ? '' : root;
    this.#send = send;
  }

  add(path: string, operation: number, startMs: number, offset: number, result: number, seconds: number): void {
    const type = TYPES[operation];
    if (type === undefined) return;
    if (path !== this.#path) {
      const text = path.slice(this.#root.length) || '/';
      this.#cell = /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
      this.#path = path;
    }
    const start = fixed((startMs + this.epochOriginMs) / 1000, 6, 1e6);
    this.#text += `${start},${type},${this.#cell},${offset},${Math.max(0, result)},${fixed(seconds, 9, 1e9)}\n`;
    this.#rows++;
    if (this.#text.length >= CHUNK_CHARACTERS) this.flush();
  }

  flush(): void {
    if (this.#rows > 0) this.#send(this.#text, this.#rows);
    this.#text = '';
    this.#rows = 0;
  }
}
