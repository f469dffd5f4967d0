/**
 * Writes line protocol straight into bytes. A batch has several hundred fields, and joining that many short strings
 * costs a collector more than all else that it does with the batch.
 */
const SLAB_BYTES = 64 * 1024;
/** The limit on one batch's lines, far above any real batch. One made of many scopes and long tags could otherwise use up a collector's memory. */
const MAX_BYTES = 32 * 1024 * 1024;
const [SPACE, COMMA, EQUALS, ZERO] = [0x20, 0x2c, 0x3d, 0x30];
/** UTF-8 needs at most this many bytes for one UTF-16 unit. */
const BYTES_PER_UNIT = 3;

/** What the last writer left of its buffer. A buffer for each batch would be half empty, and slow to collect. */
let spare: Buffer = Buffer.alloc(0);

export class LineWriter {
  readonly #lines: Buffer[] = [];
  readonly #ending: Buffer;
  #bytes = spare;
  #allocated = 0;
  #lineStart = 0;
  #at = 0;
  #hasField = false;

  constructor(timestamp: string) {
    this.#ending = Buffer.from(` ${timestamp}\n`);
    spare = spare.subarray(0, 0);
  }

  /** Starts a line. `series` is the measurement with the common tags; `tags` is empty or starts with a comma. */
  begin(series: Buffer, tags = ''): void {
    this.#copy(series);
    this.#text(tags);
  }

  /** InfluxDB refuses NaN and infinity, so a figure that does not exist is left out. */
  field(name: string, value: number | undefined): void {
    if (!Number.isFinite(value)) return;
    this.#byte(this.#hasField ? COMMA : SPACE);
    this.#hasField = true;
    this.#text(name);
    this.#byte(EQUALS);
    if (value === 0) this.#byte(ZERO);
    else this.#text(String(value));
  }

  fields(values: Record<string, number | undefined>): void {
    for (const name in values) this.field(name, values[name]);
  }

  /** A line that got no field is dropped. */
  end(): void {
    if (this.#hasField) {
      this.#copy(this.#ending);
      this.#lines.push(this.#bytes.subarray(this.#lineStart, this.#at));
      this.#lineStart = this.#at;
    }
    this.#at = this.#lineStart;
    this.#hasField = false;
  }

  /** Returns the lines. Nothing may be written afterwards. */
  finish(): Buffer[] {
    spare = this.#bytes.subarray(this.#at);
    return this.#lines;
  }

  #byte(byte: number): void {
    this.#reserve(1);
    this.#bytes[this.#at++] = byte;
  }

  #copy(bytes: Buffer): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#at);
    this.#at += bytes.length;
  }

  #text(text: string): void {
    this.#reserve(text.length * BYTES_PER_UNIT);
    const bytes = this.#bytes;
    const at = this.#at;
    let all = 0;
    for (let index = 0; index < text.length; index++) all |= bytes[at + index] = text.charCodeAt(index);
    this.#at += all < 0x80 ? text.length : bytes.write(text, at);
  }

  /** Finished lines keep the old buffer, so only the current one moves. */
  #reserve(length: number): void {
    if (this.#at + length <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(SLAB_BYTES, 2 * (this.#at - this.#lineStart + length)));
    this.#allocated += larger.length;
    if (this.#allocated > MAX_BYTES) throw new Error(`its line protocol is over the limit of ${MAX_BYTES} bytes`);
    this.#at = this.#bytes.copy(larger, 0, this.#lineStart, this.#at);
    this.#lineStart = 0;
    this.#bytes = larger;
  }
}
