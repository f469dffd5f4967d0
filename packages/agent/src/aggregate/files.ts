/** What is remembered of files from one interval to the next, within a fixed budget of memory. */
import { Op } from '@iofs-ts/core/operations';
import type { RingEvent } from '../events/reader.ts';
import type { Origin } from './processes.ts';
import { ByteRanges } from './ranges.ts';
import { type LastAccess, Stream } from './stream.ts';

/** Two generations are kept. A file that is not used for the whole of one is forgotten. */
const GENERATION_BYTES = 8 * 1024 * 1024;
const GENERATION_MS = 15 * 60_000;
/** Past this, what was read of a file is forgotten. It holds a quarter of a million separate ranges. */
const MAX_FILE_BYTES = 7 * 1024 * 1024;
const MAX_STREAMS = 1024;
const MAX_READERS = 16;
/** Rough sizes in the heap. */
const FILE_COST_BYTES = 200;
const STREAM_COST_BYTES = 144;
const READING_COST_BYTES = 96;

const REPLACES_CONTENT = new Set([Op.create, Op.unlink, Op.rename, Op.truncate, Op.copy]);

/** What one user and job have read of a file. */
class Reading extends ByteRanges {
  readonly owner: string;
  /** The file's other readings, newest first. */
  next: Reading | undefined;

  constructor(owner: string, next: Reading | undefined) {
    super();
    this.owner = owner;
    this.next = next;
  }
}

export class KnownFile implements LastAccess {
  readonly mount: number;
  /** Relative to the mount, with one character per byte. */
  readonly name: string;
  /** Who used it last. The kernel names no caller for a `release` or a write-back. */
  lastOrigin: Origin | undefined;
  lastEnd = -1;
  lastThreadId = 0;
  lastHandle = 0;
  opens = 0;
  generation = 0;
  costBytes: number;
  streams: Stream | undefined;
  readings: Reading | undefined;

  constructor(mount: number, name: string) {
    this.mount = mount;
    this.name = name;
    this.costBytes = FILE_COST_BYTES + name.length;
  }
}

export class Files {
  /** By mount, then by name. */
  #current: Map<string, KnownFile>[];
  #previous: Map<string, KnownFile>[];
  #generation = 0;
  #generationMs = 0;
  /** Of the current generation. */
  #costBytes = 0;

  constructor(mountCount: number) {
    this.#current = Array.from({ length: mountCount }, () => new Map());
    this.#previous = this.#current.map(() => new Map());
  }

  /** `last` is an earlier result for the same name, if there is one. Only the latest result may be changed. */
  find(mount: number, name: string, last: KnownFile | undefined): KnownFile {
    if (this.#costBytes > GENERATION_BYTES) this.#startGeneration();
    if (last?.generation === this.#generation) return last;
    let file = this.#current[mount]!.get(name);
    if (!file) {
      file = this.#previous[mount]!.get(name) ?? new KnownFile(mount, name);
      file.generation = this.#generation;
      this.#current[mount]!.set(file.name, file);
      this.#costBytes += file.costBytes;
    }
    return file;
  }

  setTime(nowMs: number): void {
    if (nowMs - this.#generationMs < GENERATION_MS) return;
    this.#generationMs = nowMs;
    this.#startGeneration();
  }

  stream(file: KnownFile, threadId: number, event: RingEvent): Stream {
    const { handle, operation } = event;
    let before: Stream | undefined;
    let stream = file.streams;
    for (let count = 1; stream; count++, before = stream, stream = stream.next) {
      if (stream.threadId === threadId && stream.handle === handle && stream.operation === operation) break;
      if (count === MAX_STREAMS && stream.next) {
        stream.next = undefined;
        this.#charge(file, -STREAM_COST_BYTES);
      }
    }
    if (stream && !before) return stream;
    if (stream) {
      before!.next = stream.next;
    } else {
      stream = new Stream(threadId, handle, operation);
      this.#charge(file, STREAM_COST_BYTES);
    }
    stream.next = file.streams;
    file.streams = stream;
    return stream;
  }

  /** Notes a read, and returns how many of its bytes the same user and job had read before. */
  noteRead(file: KnownFile, owner: string, offset: number, length: number): number {
    let reading = file.readings;
    for (let count = 1; reading && reading.owner !== owner; count++, reading = reading.next) {
      if (count < MAX_READERS) continue;
      this.#refund(file, reading.next);
      reading.next = undefined;
    }
    if (!reading) {
      reading = file.readings = new Reading(owner, file.readings);
      this.#charge(file, READING_COST_BYTES);
    }
    const costBefore = reading.costBytes;
    const again = reading.add(offset, length);
    this.#charge(file, reading.costBytes - costBefore);
    if (file.costBytes > MAX_FILE_BYTES) this.forgetReadings(file);
    return again;
  }

  /** Bytes that were written since they were read are new ones. */
  noteWrite(file: KnownFile, offset: number, length: number): void {
    for (let reading = file.readings; reading; reading = reading.next) {
      const costBefore = reading.costBytes;
      reading.remove(offset, length);
      this.#charge(file, reading.costBytes - costBefore);
    }
    if (file.costBytes > MAX_FILE_BYTES) this.forgetReadings(file);
  }

  /** A successful operation other than read and write. */
  noteCall(file: KnownFile, operation: number): void {
    if (operation === Op.open || operation === Op.create) file.opens++;
    if (file.readings && REPLACES_CONTENT.has(operation)) this.forgetReadings(file);
  }

  forgetReadings(file: KnownFile): void {
    this.#refund(file, file.readings);
    file.readings = undefined;
  }

  #startGeneration(): void {
    this.#previous = this.#current;
    this.#current = this.#previous.map(() => new Map());
    this.#generation++;
    this.#costBytes = 0;
  }

  #charge(file: KnownFile, bytes: number): void {
    file.costBytes += bytes;
    this.#costBytes += bytes;
  }

  /** For `first` and all after it. */
  #refund(file: KnownFile, first: Reading | undefined): void {
    for (let reading = first; reading; reading = reading.next) {
      this.#charge(file, -READING_COST_BYTES - reading.costBytes);
    }
  }
}
