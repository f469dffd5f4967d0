/** What is remembered of files from one interval to the next, within a fixed budget of memory. */
import { Op } from '@iofs-ts/core/operations';
import { bytesToText } from '@iofs-ts/core/text';
import type { RingEvent } from '../ring/reader.ts';
import type { Origin } from './processes.ts';
import { ByteRanges } from './ranges.ts';
import { type LastAccess, Stream } from './stream.ts';

const BUDGET_BYTES = 24 * 1024 * 1024;
const IDLE_MS = 15 * 60_000;
const MAX_STREAMS = 1024;
const MAX_READERS = 16;
/** Rough sizes in the heap. */
const FILE_COST_BYTES = 256;
const STREAM_COST_BYTES = 208;

const REPLACES_CONTENT = new Set([Op.create, Op.unlink, Op.rename, Op.truncate, Op.copy]);

/** What one user and job have read of a file. */
interface Reading {
  readonly owner: string;
  readonly ranges: ByteRanges;
}

export class KnownFile implements LastAccess {
  /** The key in the table of its mount. */
  readonly name: string;
  readonly path: string;
  readonly mount: number;
  /** Who used it last. The kernel names no caller for a `release` or a write-back. */
  lastOrigin: Origin | undefined;
  lastEnd = -1;
  lastThreadId = 0;
  lastHandle = 0;
  opens = 0;
  usedMs = 0;
  costBytes = 0;
  forgotten = false;
  streams: Stream | undefined;
  readings: Reading[] | undefined;

  constructor(mount: number, name: string, path: string) {
    this.mount = mount;
    this.name = name;
    this.path = path;
  }
}

/** No path has a NUL, so this marks a name that has lost its start. */
export const CUT_MARK = '\0';

function pathOf(mount: string, name: string): string {
  if (name === '') return mount;
  const text = /[\x80-\xff]/.test(name) ? bytesToText(Buffer.from(name, 'latin1')) : name;
  return `${mount === '/' ? '' : mount}/${text.startsWith(CUT_MARK) ? `…${text.slice(1)}` : text}`;
}

export class Files {
  readonly #mounts: readonly string[];
  readonly #byName: Map<string, KnownFile>[];
  #costBytes = 0;

  constructor(mounts: readonly string[]) {
    this.#mounts = mounts;
    this.#byName = mounts.map(() => new Map());
  }

  /** `name` is relative to the mount, with one character per byte. */
  find(mount: number, name: string): KnownFile {
    let file = this.#byName[mount]!.get(name);
    if (!file) {
      file = new KnownFile(mount, name, pathOf(this.#mounts[mount]!, name));
      this.#byName[mount]!.set(name, file);
      this.#charge(file, FILE_COST_BYTES + 2 * file.path.length);
    }
    return file;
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
    const readings = (file.readings ??= []);
    let ranges: ByteRanges | undefined;
    for (const reading of readings) if (reading.owner === owner) ranges = reading.ranges;
    const costBefore = ranges?.costBytes ?? 0;
    if (!ranges) {
      if (readings.length === MAX_READERS) this.#charge(file, -readings.shift()!.ranges.costBytes);
      ranges = new ByteRanges();
      readings.push({ owner, ranges });
    }
    const again = ranges.add(offset, length);
    this.#charge(file, ranges.costBytes - costBefore);
    return again;
  }

  /** Bytes that were written since they were read are new ones. */
  noteWrite(file: KnownFile, offset: number, length: number): void {
    if (!file.readings) return;
    for (const { ranges } of file.readings) {
      const costBefore = ranges.costBytes;
      ranges.remove(offset, length);
      this.#charge(file, ranges.costBytes - costBefore);
    }
  }

  /** A successful operation other than read and write. */
  noteCall(file: KnownFile, operation: number): void {
    if (operation === Op.open || operation === Op.create) file.opens++;
    if (!file.readings || !REPLACES_CONTENT.has(operation)) return;
    for (const { ranges } of file.readings) this.#charge(file, -ranges.costBytes);
    file.readings = undefined;
  }

  /** Past the budget, forgets the files that were used longest ago. */
  keepBudget(): void {
    if (this.#costBytes <= BUDGET_BYTES) return;
    const files = this.#byName.flatMap((table) => [...table.values()]).sort((a, b) => a.usedMs - b.usedMs);
    for (const file of files) if (this.#costBytes > BUDGET_BYTES / 2) this.#forget(file);
  }

  forgetIdle(nowMs: number): void {
    for (const table of this.#byName) {
      for (const file of table.values()) if (nowMs - file.usedMs > IDLE_MS) this.#forget(file);
    }
  }

  #charge(file: KnownFile, bytes: number): void {
    file.costBytes += bytes;
    this.#costBytes += bytes;
  }

  #forget(file: KnownFile): void {
    this.#byName[file.mount]!.delete(file.name);
    this.#costBytes -= file.costBytes;
    file.forgotten = true;
    file.streams = file.readings = undefined;
  }
}
