/** What is remembered of one file from one interval to the next. */
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { Origin } from './processes.ts';
import { ByteRanges, type PackedRanges } from './ranges/byte-ranges.ts';
import { type LastAccess, Stream, STREAM_REALS } from './stream.ts';

/** Past this, what was read and written of a file is forgotten. It holds a quarter of a million separate ranges. */
const MAX_FILE_BYTES = 7 * 1024 * 1024;
const MAX_THREADS = 4096;
const MAX_STREAMS_OF_THREAD = 32;
const MAX_OWNERS = 16;
/** Rough sizes in the heap. */
const FILE_COST_BYTES = 200;
const STREAM_COST_BYTES = 208;
const RANGES_COST_BYTES = 112;
/** What `store` writes before the streams. */
const STORED_REALS = 4;
const STORED_ACCESS_REALS = 7;

const among = (...some: number[]): boolean[] => OPERATIONS.map((_, operation) => some.includes(operation));
const OPENS = among(Op.open, Op.create);
const REPLACES_CONTENT = among(Op.create, Op.unlink, Op.rename, Op.truncate, Op.copy);

/** Whether `noteCall` does anything with it. */
export function bearsOnFile(operation: number): boolean {
  return OPENS[operation]! || REPLACES_CONTENT[operation]!;
}

/** What one user and job have read, or written, of a file. */
class OwnedRanges extends ByteRanges {
  owner = '';
  /** Those of other owners, newest first. */
  next: OwnedRanges | undefined;
}

function* chain<Link extends { next: Link | undefined }>(first: Link | undefined): Generator<Link> {
  for (let link = first; link; link = link.next) yield link;
}

/** A file's history, in a form that survives `postMessage`. */
export interface PackedFile extends LastAccess {
  streams: Stream[];
  read: [string, PackedRanges][];
  written: [string, PackedRanges][];
}

export class KnownFile implements LastAccess {
  readonly mount: number;
  /** Relative to the mount, with one character per byte. */
  readonly name: string;
  readonly hash: number;
  /** Who used it last. The kernel names no caller for a `release` or a write-back. */
  lastOrigin: Origin | undefined;
  lastEnd = -1;
  lastThreadId = 0;
  lastHandle = 0;
  opens = 0;
  generation = 0;
  timesStored = 0;
  /** For the `Lender`: reads and writes since it last looked, and the loan while another worker has the history. */
  heat = 0;
  loan = -1;
  costBytes = FILE_COST_BYTES;
  /** The sum that `costBytes` is part of. */
  readonly #budget: { costBytes: number };
  /** The streams of the latest thread, and once there is a second thread, those of each. */
  #streams: Stream | undefined;
  #threads: Map<number, Stream> | undefined;
  #read: OwnedRanges | undefined;
  #written: OwnedRanges | undefined;

  constructor(mount: number, name: string, hash: number, budget: { costBytes: number }) {
    this.mount = mount;
    this.name = name;
    this.hash = hash;
    this.#budget = budget;
  }

  stream(threadId: number, handle: number, operation: number): Stream {
    let first = this.#streams;
    if (first && first.threadId !== threadId) {
      this.#threads ??= new Map([[first.threadId, first]]);
      this.#streams = first = this.#threads.get(threadId);
    }
    for (let stream = first, count = 1; stream; stream = stream.next, count++) {
      if (stream.handle === handle && stream.operation === operation) return stream;
      if (count === MAX_STREAMS_OF_THREAD && stream.next) {
        stream.next = undefined;
        this.#charge(-STREAM_COST_BYTES);
      }
    }
    const stream = (this.#streams = new Stream(threadId, handle, operation));
    stream.next = first;
    this.#charge(STREAM_COST_BYTES);
    if (this.#threads?.set(threadId, stream).size === MAX_THREADS) this.#forgetOldestThread(this.#threads);
    return stream;
  }

  /** Returns how many of the bytes the same user and job had read before. */
  noteRead(owner: string, offset: number, length: number): number {
    const first = this.#read;
    return this.#add(first?.owner === owner ? first : this.#rangesOf(owner, Op.read), offset, length);
  }

  /** Returns how many of the bytes the same user and job had written before. To a reader they are new ones. */
  noteWrite(owner: string, offset: number, length: number): number {
    for (let read = this.#read; read; read = read.next) {
      const costBefore = read.costBytes;
      read.remove(offset, length);
      this.#charge(read.costBytes - costBefore);
    }
    const first = this.#written;
    return this.#add(first?.owner === owner ? first : this.#rangesOf(owner, Op.write), offset, length);
  }

  /** A successful operation other than read and write. What was written stays so: writing it anew is a re-write. */
  noteCall(operation: number): void {
    if (OPENS[operation]) this.opens++;
    if (this.#read && REPLACES_CONTENT[operation]) this.#read = this.#refund(this.#read);
  }

  /** `from` was renamed to this file. Returns how many of the bytes that `owner` wrote there it had written here. */
  inheritWritten(from: KnownFile, owner: string): number {
    let theirs = from.#written;
    while (theirs && theirs.owner !== owner) theirs = theirs.next;
    from.#written = from.#refund(from.#written);
    const edges = theirs?.edges() ?? [];
    let present = 0;
    for (let at = 0; at < edges.length; at += 2) {
      present += this.#add(this.#rangesOf(owner, Op.write), edges[at]!, edges[at + 1]! - edges[at]!);
    }
    return present;
  }

  /** Empties the history, and returns what it was. */
  pack(): PackedFile {
    const { lastEnd, lastThreadId, lastHandle, opens } = this;
    const streams = [...(this.#threads?.values() ?? [this.#streams])].flatMap((first) => [...chain(first)].reverse());
    const [read, written] = [this.#read, this.#written].map((first) =>
      Array.from(chain(first), (ranges): [string, PackedRanges] => [ranges.owner, ranges.pack()]).reverse(),
    );
    for (const stream of streams) stream.next = undefined;
    this.#charge(FILE_COST_BYTES - this.costBytes);
    this.forget();
    return { lastEnd, lastThreadId, lastHandle, opens, streams, read: read!, written: written! };
  }

  /** For one with no history. */
  unpack({ streams, read, written, ...last }: PackedFile): void {
    Object.assign(this, last);
    for (const { next: _next, ...fields } of streams) {
      Object.assign(this.stream(fields.threadId, fields.handle, fields.operation), fields);
    }
    for (const [owner, packed] of read) this.#unpackRanges(this.#rangesOf(owner, Op.read), packed);
    for (const [owner, packed] of written) this.#unpackRanges(this.#rangesOf(owner, Op.write), packed);
  }

  /** How many reals `store` needs. 0 unless one thread has used it, in one run each way, and it is not lent. */
  storedLength(): number {
    if (this.#threads || this.loan >= 0 || !this.#isPlain(this.#read) || !this.#isPlain(this.#written)) return 0;
    let length = STORED_REALS + (this.#accessed ? STORED_ACCESS_REALS : 0);
    for (let stream = this.#streams; stream; stream = stream.next) length += STREAM_REALS;
    return length;
  }

  /** The reals are zeros. */
  store(reals: Float64Array, start: number): void {
    reals[start] = this.opens;
    reals[start + 1] = this.heat;
    if (!this.#accessed) return;
    reals[start + 2] = 1;
    let at = start + STORED_REALS;
    reals[at] = this.lastEnd;
    reals[at + 1] = this.lastThreadId;
    reals[at + 2] = this.lastHandle;
    this.#read?.storeRun(reals, at + 3);
    this.#written?.storeRun(reals, at + 5);
    at += STORED_ACCESS_REALS;
    for (let stream = this.#streams; stream; stream = stream.next, at += STREAM_REALS) {
      stream.store(reals, at);
      reals[start + 3]!++;
    }
  }

  /** For one with no history, and the `lastOrigin` that it was stored with. */
  restore(reals: Float64Array, start: number): void {
    this.opens = reals[start]! | 0;
    this.heat = reals[start + 1]! | 0;
    if (reals[start + 2] === 0) return;
    const at = start + STORED_REALS;
    this.lastEnd = reals[at]!;
    this.lastThreadId = reals[at + 1]! | 0;
    this.lastHandle = reals[at + 2]!;
    this.#restoreRun(Op.read, reals, at + 3);
    this.#restoreRun(Op.write, reals, at + 5);
    for (let index = (reals[start + 3]! | 0) - 1; index >= 0; index--) {
      this.#streams = Stream.restore(reals, at + STORED_ACCESS_REALS + index * STREAM_REALS, this.#streams);
      this.#charge(STREAM_COST_BYTES);
    }
  }

  /** Frees the history, though somebody may still hold the file. */
  forget(): void {
    this.#streams = this.#threads = this.#read = this.#written = undefined;
  }

  get #accessed(): boolean {
    return this.lastEnd !== -1 || this.#streams !== undefined || this.#written !== undefined;
  }

  #isPlain(ranges: OwnedRanges | undefined): boolean {
    return !ranges || (ranges.isRun && !ranges.next && ranges.owner === this.lastOrigin?.owner);
  }

  #restoreRun(operation: number, reals: Float64Array, at: number): void {
    if (reals[at + 1]! > 0) this.#rangesOf(this.lastOrigin!.owner, operation).add(reals[at]!, reals[at + 1]!);
  }

  #unpackRanges(ranges: OwnedRanges, packed: PackedRanges): void {
    ranges.unpack(packed);
    this.#charge(ranges.costBytes);
  }

  #add(ranges: OwnedRanges, offset: number, length: number): number {
    const costBefore = ranges.costBytes;
    const present = ranges.add(offset, length);
    if (ranges.costBytes !== costBefore) this.#charge(ranges.costBytes - costBefore);
    if (this.costBytes > MAX_FILE_BYTES) {
      this.#read = this.#refund(this.#read);
      this.#written = this.#refund(this.#written);
    }
    return present;
  }

  #rangesOf(owner: string, operation: number): OwnedRanges {
    const first = operation === Op.read ? this.#read : this.#written;
    for (let ranges = first, count = 1; ranges; ranges = ranges.next, count++) {
      if (ranges.owner === owner) return ranges;
      if (count === MAX_OWNERS) ranges.next = this.#refund(ranges.next);
    }
    const ranges = new OwnedRanges();
    ranges.owner = owner;
    ranges.next = first;
    this.#charge(RANGES_COST_BYTES);
    return operation === Op.read ? (this.#read = ranges) : (this.#written = ranges);
  }

  #forgetOldestThread(threads: Map<number, Stream>): void {
    const oldest = threads.values().next().value!;
    threads.delete(oldest.threadId);
    this.#charge(-STREAM_COST_BYTES * [...chain(oldest)].length);
  }

  #charge(bytes: number): void {
    this.costBytes += bytes;
    this.#budget.costBytes += bytes;
  }

  /** For `first` and all after it. Returns what takes their place. */
  #refund(first: OwnedRanges | undefined): undefined {
    for (let ranges = first; ranges; ranges = ranges.next) this.#charge(-RANGES_COST_BYTES - ranges.costBytes);
    return undefined;
  }
}
