/** One thread's reads, or its writes, on one open file: the unit in which access patterns are judged. */
import { PATTERNS, SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import type { RingEvent } from '../events/reader.ts';

const SEQUENTIAL = PATTERNS.indexOf('sequential');
const SAME_OFFSET = PATTERNS.indexOf('sameOffset');
const REVERSE = PATTERNS.indexOf('reverse');
const STRIDED = PATTERNS.indexOf('strided');
const RANDOM = PATTERNS.indexOf('random');
/** In place of a pattern: the request is a further piece of a call that the kernel split. */
export const CONTINUATION = -1;

export const PAGE_BYTES = 4096;
/** What `store` writes. */
export const STREAM_REALS = 11;

/** What the last request says about the next one. */
const WHOLE = 0;
/** It had the largest size. The call may go on, or may have ended just there. */
const FULL = 1;
/** It had the most pages, but began inside one: its buffer is unaligned, and the call almost surely goes on. */
const SPLIT = 2;

/** The latest access to a file, by anybody. */
export interface LastAccess {
  lastEnd: number;
  lastThreadId: number;
  lastHandle: number;
  /** How often the file has been opened. */
  opens: number;
}

/** Its fields are public, so that a copy of it can move to another worker. */
export class Stream {
  readonly threadId: number;
  readonly handle: number;
  readonly operation: number;
  /** The thread's other streams on the file, newest first. */
  next: Stream | undefined;
  /** The last access, with all its pieces so far. -1 before the first. */
  offset = -1;
  end = -1;
  /** The `id` of the scope that counted the size of the last access, which a further piece corrects. */
  sizedIn = -1;
  opens = 0;
  piece = WHOLE;
  /** From the start, and from the end, of the access before the last to the start of the last. */
  step = 0;
  gap = 0;
  /** The last step that came twice in a row. It outlasts a jump, as to the next row of an array. */
  stride = 0;

  constructor(threadId: number, handle: number, operation: number) {
    this.threadId = threadId;
    this.handle = handle;
    this.operation = operation;
  }

  static restore(reals: Float64Array, at: number, next: Stream | undefined): Stream {
    const stream = new Stream(reals[at]! | 0, reals[at + 1]!, reals[at + 2]! | 0);
    stream.next = next;
    stream.offset = reals[at + 3]!;
    stream.end = reals[at + 4]!;
    stream.sizedIn = reals[at + 5]! | 0;
    stream.opens = reals[at + 6]! | 0;
    stream.piece = reals[at + 7]! | 0;
    stream.step = reals[at + 8]!;
    stream.gap = reals[at + 9]!;
    stream.stride = reals[at + 10]!;
    return stream;
  }

  store(reals: Float64Array, at: number): void {
    reals[at] = this.threadId;
    reals[at + 1] = this.handle;
    reals[at + 2] = this.operation;
    reals[at + 3] = this.offset;
    reals[at + 4] = this.end;
    reals[at + 5] = this.sizedIn;
    reals[at + 6] = this.opens;
    reals[at + 7] = this.piece;
    reals[at + 8] = this.step;
    reals[at + 9] = this.gap;
    reals[at + 10] = this.stride;
  }

  /** Takes a successful request, and returns its index in `PATTERNS`, or `CONTINUATION`. */
  advance(event: RingEvent, file: LastAccess, maxRequestBytes: number, maxPagesBytes: number): number {
    const { offset, requested, result } = event;
    const continues = offset === this.end && this.#continuedBy(requested, maxRequestBytes);
    const pattern = continues ? CONTINUATION : this.#judge(offset, requested, file);
    const atLimit = requested === maxRequestBytes || requested > maxPagesBytes - PAGE_BYTES;
    if (result < requested || !atLimit) {
      this.piece = WHOLE;
    } else if (!continues) {
      this.piece = requested < maxRequestBytes ? SPLIT : FULL;
    }
    if (!continues) this.offset = offset;
    this.opens = file.opens;
    this.end = file.lastEnd = offset + result;
    file.lastThreadId = this.threadId;
    file.lastHandle = this.handle;
    return pattern;
  }

  #continuedBy(requested: number, maxRequestBytes: number): boolean {
    if (this.piece === FULL) return requested < SMALL_ACCESS_BYTES;
    return this.piece === SPLIT && (requested === maxRequestBytes || requested <= maxRequestBytes - PAGE_BYTES);
  }

  #judge(offset: number, requested: number, file: LastAccess): number {
    // Handle numbers are used again, so starting over after an `open` is a first access too.
    if (this.offset < 0 || (offset === 0 && this.opens !== file.opens)) {
      this.step = this.gap = this.stride = 0;
      return SEQUENTIAL;
    }
    const step = offset - this.offset;
    const gap = offset - this.end;
    if (step === this.step) this.stride = step;
    const regular = step === this.stride || gap === this.gap;
    this.step = step;
    this.gap = gap;

    if (gap === 0) return SEQUENTIAL;
    const followsFile = offset === file.lastEnd;
    // Reads and writes that take turns on one descriptor.
    if (followsFile && file.lastThreadId === this.threadId && file.lastHandle === this.handle) return SEQUENTIAL;
    if (step === 0) return SAME_OFFSET;
    if (step < 0 && (regular || step === -requested)) return REVERSE;
    if (regular) return STRIDED;
    // A thread pool that shares a descriptor, or processes that append to one log.
    return followsFile ? SEQUENTIAL : RANDOM;
  }
}
