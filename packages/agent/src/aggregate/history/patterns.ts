/** Finds the access pattern of each read and write. It looks at streams: one thread's reads, or writes, on one handle. */
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { PATTERNS } from '@iofs-ts/core/counters';
import { Op } from '@iofs-ts/core/operations';
import type { Call } from '../../events/call.ts';
import { KeyIndex } from '../../events/key-index.ts';
import type { AggregatorSettings } from '../messages.ts';
import type { Transfers } from '../rows/transfers.ts';
import { FILE_LENGTH, type Files, LAST_END, LAST_HANDLE, LAST_THREAD, OPENS } from './files.ts';

const SEQUENTIAL = PATTERNS.indexOf('sequential');
const SAME_OFFSET = PATTERNS.indexOf('sameOffset');
const REVERSE = PATTERNS.indexOf('reverse');
const STRIDED = PATTERNS.indexOf('strided');
const RANDOM = PATTERNS.indexOf('random');
const READ = Op.read;

export const PAGE_BYTES = 4096;
/** A stream that was forgotten starts afresh, so its next access counts as sequential. */
const MAX_STREAMS = 32_768;

/** The fields of a stream's record. The first two are of its last access, with all its pieces so far. */
const OFFSET = 0;
const END = 1;
/** From the start, and from the end, of the access before the last to the start of the last. */
const STEP = 2;
const GAP = 3;
/** The last step that came twice in a row. It outlasts a jump, as to the next row of an array. */
const STRIDE = 4;
/** How often the file had been opened at the last access. */
const FILE_OPENS = 5;
/** The id of the scope that counted the size of the last access, which a further piece corrects. */
const SIZED_IN = 6;
/** FUSE splits a large call into requests. This is what the last request says about the next one. */
const PIECE = 7;
const STREAM_LENGTH = 8;

const WHOLE = 0;
/** It had the largest size. The call may go on, or may have ended just there. */
const FULL = 1;
/** It had the most pages, but began inside one: its buffer is unaligned, and the call almost surely goes on. */
const SPLIT = 2;

export class PatternClassifier {
  readonly #index = new KeyIndex(MAX_STREAMS);
  readonly #streams = new Float64Array((MAX_STREAMS + 1) * STREAM_LENGTH);
  readonly #files: Float64Array;
  readonly #maxReadBytes: number;
  readonly #maxWriteBytes: number;

  constructor(files: Files, { maxReadBytes, maxWriteBytes }: AggregatorSettings) {
    this.#files = files.values;
    this.#maxReadBytes = maxReadBytes;
    this.#maxWriteBytes = maxWriteBytes;
  }

  /** Fills in the pattern of `transfers`, which begin with `call`. If they are several, they are a sequential run. */
  classify(call: Call, file: number, scopeId: number, transfers: Transfers): void {
    const { path, threadId, handle, operation, offset, requested, result } = call;
    const streams = this.#streams;
    const files = this.#files;
    const at = STREAM_LENGTH * this.#index.obtain(path!.keyLow ^ (2 * threadId + operation), path!.keyHigh ^ handle);
    const fileAt = file * FILE_LENGTH;
    const { isNew } = this.#index;
    const maxBytes = operation === READ ? this.#maxReadBytes : this.#maxWriteBytes;
    const continues = !isNew && offset === streams[at + END] && isNextPiece(streams[at + PIECE]!, requested, maxBytes);

    if (continues) {
      transfers.pattern = -1;
      transfers.countedBytes = streams[at + SIZED_IN] === scopeId ? offset - streams[at + OFFSET]! : -1;
    } else {
      // Handle numbers are used again, so starting over after an `open` is a first access too.
      const isFirst = isNew || (offset === 0 && streams[at + FILE_OPENS] !== files[fileAt + OPENS]);
      if (isFirst) streams[at + STEP] = streams[at + GAP] = streams[at + STRIDE] = 0;
      transfers.pattern = isFirst ? SEQUENTIAL : this.#patternOf(call, at, fileAt);
      transfers.jumpsAhead = transfers.pattern === RANDOM && streams[at + GAP]! > 0 ? 1 : 0;
      streams[at + OFFSET] = offset + (transfers.count - 1) * result;
      streams[at + SIZED_IN] = scopeId;
    }
    if (transfers.count > 1) streams[at + STEP] = streams[at + STRIDE] = result;

    const isLargest = requested === maxBytes || requested > this.#maxReadBytes - PAGE_BYTES;
    if (result < requested || !isLargest) streams[at + PIECE] = WHOLE;
    else if (!continues) streams[at + PIECE] = requested < maxBytes ? SPLIT : FULL;
    streams[at + FILE_OPENS] = files[fileAt + OPENS]!;
    streams[at + END] = files[fileAt + LAST_END] = offset + transfers.count * result;
    files[fileAt + LAST_THREAD] = threadId;
    files[fileAt + LAST_HANDLE] = handle;
  }

  #patternOf({ offset, requested, threadId, handle }: Call, at: number, fileAt: number): number {
    const streams = this.#streams;
    const files = this.#files;
    const step = offset - streams[at + OFFSET]!;
    const gap = offset - streams[at + END]!;
    if (step === streams[at + STEP]) streams[at + STRIDE] = step;
    const regular = step === streams[at + STRIDE] || gap === streams[at + GAP];
    streams[at + STEP] = step;
    streams[at + GAP] = gap;

    if (gap === 0) return SEQUENTIAL;
    const followsFile = offset === files[fileAt + LAST_END];
    // Reads and writes that take turns on one descriptor.
    if (followsFile && files[fileAt + LAST_THREAD] === threadId && files[fileAt + LAST_HANDLE] === handle) {
      return SEQUENTIAL;
    }
    if (step === 0) return SAME_OFFSET;
    if (step < 0 && (regular || step === -requested)) return REVERSE;
    if (regular) return STRIDED;
    // A thread pool that shares a descriptor, or processes that append to one log.
    return followsFile ? SEQUENTIAL : RANDOM;
  }
}

function isNextPiece(piece: number, requested: number, maxBytes: number): boolean {
  if (piece === FULL) return requested < SMALL_ACCESS_BYTES;
  return piece === SPLIT && (requested === maxBytes || requested <= maxBytes - PAGE_BYTES);
}
