/** A log as a file: its header, and the compressed regions that the header points to. Nothing in it is trusted. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { formatBytes } from '../../format/units.ts';
import { COMPRESSION, FORMATS, HEADER, JOB_BYTES, MAGIC, placesOf, WORD, type Format, type Module } from './layout.ts';

/** Of the parts that we read, unpacked: some 350,000 records, which take 1.5 GB to report on. A trace in the log does not count. */
export const MAX_LOG_BYTES = 256 * 1024 * 1024;
const LONGEST_HEADER = Math.max(...Object.values(FORMATS).map((format) => placesOf(format).end));

/** Bytes in the order of the machine that wrote them. */
export class Words {
  readonly bytes: Buffer;
  readonly #view: DataView;
  readonly #little: boolean;

  constructor(bytes: Buffer, littleEndian: boolean) {
    this.bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#little = littleEndian;
  }

  id(at: number): bigint {
    return this.#view.getBigUint64(at, this.#little);
  }

  integer(at: number): number {
    const little = this.#little;
    return this.#view.getInt32(little ? at + 4 : at, little) * 2 ** 32 + this.short(little ? at : at + 4);
  }

  short(at: number): number {
    return this.#view.getUint32(at, this.#little);
  }

  float(at: number): number {
    return this.#view.getFloat64(at, this.#little);
  }
}

function readAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
}

/** Opens a regular file. O_NONBLOCK: a FIFO must not wait for a writer. */
function withFile<Result>(path: string, use: (fd: number, size: number) => Result): Result {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(fd);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    return use(fd, stats.size);
  } finally {
    closeSync(fd);
  }
}

function isLittleEndian(header: Buffer): boolean | undefined {
  if (header.length < HEADER.magic + WORD) return undefined;
  return [true, false].find((little) => new Words(header, little).id(HEADER.magic) === MAGIC);
}

/** By its content, since sites rename their logs. What cannot be read is left to the reader of profiles to report. */
export function isDarshanLog(path: string): boolean {
  try {
    return withFile(path, (fd) => isLittleEndian(readAt(fd, 0, HEADER.magic + WORD)) !== undefined);
  } catch {
    return false;
  }
}

export class Container {
  readonly path: string;
  readonly version: string;
  readonly format: Format;
  readonly #fd: number;
  readonly #header: Words;
  readonly #little: boolean;
  readonly #compressed: boolean;
  readonly #places: ReturnType<typeof placesOf>;
  readonly #size: number;
  #room = MAX_LOG_BYTES;

  static read<Result>(path: string, use: (container: Container) => Result): Result {
    try {
      return withFile(path, (fd, size) => use(new Container(path, fd, size)));
    } catch (error) {
      if (error instanceof IofsError) throw error;
      throw new IofsError('darshan-unreadable', `cannot read ${path}: ${describeError(error)}`, { cause: error });
    }
  }

  private constructor(path: string, fd: number, size: number) {
    [this.path, this.#fd, this.#size] = [path, fd, size];
    const header = readAt(fd, 0, LONGEST_HEADER);
    const little = isLittleEndian(header);
    if (little === undefined) throw new IofsError('not-a-darshan-log', `${path} is not a Darshan log`);
    this.#little = little;
    this.#header = new Words(header, little);
    this.version = /^[\d.]*/.exec(header.toString('latin1', HEADER.version, HEADER.magic))![0];
    const format = FORMATS[this.version];
    if (!format)
      throw this.unsupported(`has format "${this.version}", and iofs reads ${Object.keys(FORMATS).join(', ')}`);
    this.format = format;
    this.#places = placesOf(format);
    if (size < this.#places.end) throw this.#cut();
    const compression = header[HEADER.compression];
    if (compression === COMPRESSION.bzip2) {
      throw this.unsupported('is compressed with bzip2: `darshan-convert OLD NEW` makes a copy that iofs reads');
    }
    this.#compressed = compression === COMPRESSION.zlib;
    if (!this.#compressed && compression !== COMPRESSION.none) throw this.damaged('its compression is unknown');
    // Also those that we never read: a cut log must not pass for a whole one.
    for (const [offset, length] of this.#regions()) {
      if (length < 0 || offset < this.#places.end) throw this.damaged('its header points outside the file');
      if (offset + length > size) throw this.#cut();
    }
  }

  /** The job lies between the header and the first region. */
  job(): Words {
    const end = Math.min(this.#size, ...this.#regions().map(([offset]) => offset));
    const length = Math.min(end - this.#places.end, 2 * JOB_BYTES);
    return this.#unpack('job record', [this.#places.end, length], 1);
  }

  names(ranks: number): Words {
    return this.#unpack('file names', this.#regionAt(this.#places.names), ranks);
  }

  module(name: Module, ranks: number): { data: Words; version: number; partial: boolean } | undefined {
    const slot = this.format.slots[name];
    const region = slot === undefined ? undefined : this.#regionAt(this.#places.region(slot));
    if (slot === undefined || !region?.[1]) return undefined;
    const { at, bytes } = this.format.partial;
    const flags = bytes === WORD ? this.#header.id(at) : BigInt(this.#header.short(at));
    return {
      data: this.#unpack(`${name} records`, region, ranks),
      version: this.#header.short(this.#places.version(slot)),
      partial: ((flags >> BigInt(slot)) & 1n) === 1n,
    };
  }

  damaged(what: string): IofsError {
    return new IofsError('darshan-damaged', `${this.path} is a damaged Darshan log: ${what}`);
  }

  unsupported(what: string): IofsError {
    return new IofsError('darshan-unsupported', `the Darshan log ${this.path} ${what}`);
  }

  tooLarge(limit: string): IofsError {
    return new IofsError('darshan-too-large', `the Darshan log ${this.path} is too large: iofs reads up to ${limit}`);
  }

  #cut(): IofsError {
    return this.damaged(`it is cut short at byte ${this.#size}. Copy it again`);
  }

  #regionAt(place: number): [offset: number, length: number] {
    return [this.#header.integer(place), this.#header.integer(place + WORD)];
  }

  #regions(): [offset: number, length: number][] {
    const modules = Array.from({ length: this.format.slotCount }, (_, slot) => this.#places.region(slot));
    return [this.#places.names, ...modules].map((place) => this.#regionAt(place)).filter(([, length]) => length !== 0);
  }

  #spend(bytes: number): void {
    this.#room -= bytes;
    if (this.#room <= 0) throw this.tooLarge(`${formatBytes(MAX_LOG_BYTES)} of records`);
  }

  /** Each rank compresses its own part, so a region is up to one zlib stream for each, end to end. */
  #unpack(what: string, [offset, length]: [number, number], maxStreams: number): Words {
    if (!this.#compressed || length >= this.#room) this.#spend(length);
    let rest = length > 0 ? readAt(this.#fd, offset, length) : Buffer.alloc(0);
    if (rest.length < length) throw this.#cut();
    if (!this.#compressed) return new Words(rest, this.#little);
    const parts: Buffer[] = [];
    while (rest.length > 0) {
      if (parts.length === maxStreams) throw this.damaged(`its ${what} have more parts than the job had ranks`);
      const { buffer, engine } = this.#inflate(what, rest);
      this.#spend(buffer.length);
      // A copy, or each small part would keep the whole chunk that zlib gave it.
      parts.push(buffer.length < buffer.buffer.byteLength ? Buffer.from(buffer) : buffer);
      rest = rest.subarray(engine.bytesWritten);
    }
    return new Words(parts.length === 1 ? parts[0]! : Buffer.concat(parts), this.#little);
  }

  #inflate(what: string, bytes: Buffer): { buffer: Buffer; engine: { bytesWritten: number } } {
    try {
      // Node's types do not know what `info` returns.
      return inflateSync(bytes, { info: true, maxOutputLength: this.#room }) as never;
    } catch (error) {
      if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') this.#spend(this.#room);
      throw this.damaged(`its ${what} cannot be unpacked (${(error as Error).message})`);
    }
  }
}
