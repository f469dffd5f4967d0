/** A log as a file: its header, and the compressed regions that the header points to. Nothing in it is trusted. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { refuseIfCompressed } from '@iofs-ts/core/compressed';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { formatBytes } from '../../format/units.ts';
import {
  COMPRESSION,
  FORMATS,
  HEADER,
  JOB_BYTES,
  MAGIC,
  placesOf,
  WORD,
  type LogFormat,
  type Module,
} from './layout.ts';
import { MEMORY_PER, type MemoryBudget } from './memory-budget.ts';

/** The limit on the parts that iofs reads, once unpacked: some 350,000 records. A DXT trace in the log does not count. */
export const MAX_LOG_BYTES = 256 * 1024 * 1024;
/** A small file must not take the time of a large log, so past `ANY_LOG_BYTES` it may unpack to only this many times its size. */
const MAX_EXPANSION = 400;
const ANY_LOG_BYTES = 32 * 1024 * 1024;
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

/** Tells a log by its content, since sites rename their logs. An unreadable file is left for the profile reader to report. */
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
  readonly format: LogFormat;
  readonly #fd: number;
  readonly #header: Words;
  readonly #little: boolean;
  readonly #compressed: boolean;
  readonly #places: ReturnType<typeof placesOf>;
  readonly #size: number;
  readonly #memory: MemoryBudget;
  #unpackedBytes = 0;

  static read<Result>(path: string, memory: MemoryBudget, use: (container: Container) => Result): Result {
    try {
      return withFile(path, (fd, size) => use(new Container(path, fd, size, memory)));
    } catch (error) {
      if (error instanceof IofsError) throw error;
      throw new IofsError('darshan-unreadable', `cannot read ${path}: ${describeError(error)}`, { cause: error });
    }
  }

  private constructor(path: string, fd: number, size: number, memory: MemoryBudget) {
    [this.path, this.#fd, this.#size, this.#memory] = [path, fd, size, memory];
    const header = readAt(fd, 0, LONGEST_HEADER);
    refuseIfCompressed(path, header);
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
    // Regions that iofs never reads are checked too, so that a cut log cannot pass for a whole one.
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

  /** Throws if this much more memory is not to be had. */
  reserve(bytes: number): void {
    this.#memory.left -= bytes;
    if (this.#memory.left > 0) return;
    const lacking = `needs more than the ${formatBytes(this.#memory.total)} of memory that iofs has here`;
    const cure = 'raise `ulimit -d` and `ulimit -v`, or report on a larger machine';
    throw new IofsError('darshan-too-large', `the Darshan log ${this.path} ${lacking}: ${cure}`);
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

  get #maxUnpackedBytes(): number {
    return Math.min(MAX_LOG_BYTES, Math.max(ANY_LOG_BYTES, MAX_EXPANSION * this.#size));
  }

  /** The number of further unpacked bytes at which `#spend` throws. */
  get #room(): number {
    return Math.min(
      this.#maxUnpackedBytes - this.#unpackedBytes,
      Math.ceil(this.#memory.left / MEMORY_PER.unpackedByte),
    );
  }

  #spend(bytes: number): void {
    this.#unpackedBytes += bytes;
    if (this.#unpackedBytes >= MAX_LOG_BYTES) throw this.tooLarge(`${formatBytes(MAX_LOG_BYTES)} of records`);
    if (this.#unpackedBytes >= this.#maxUnpackedBytes) {
      throw this.damaged(`it unpacks to over ${MAX_EXPANSION} times its size`);
    }
    this.reserve(bytes * MEMORY_PER.unpackedByte);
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
