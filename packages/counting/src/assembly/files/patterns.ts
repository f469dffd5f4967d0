/** Finds the access pattern of each read and write. It looks at streams: one thread's reads, or writes, on one handle. */
import { Call, Transfers } from '../call';
import {
  OP_READ,
  OP_WRITE,
  RANDOM,
  REVERSE,
  SAME_OFFSET,
  SEQUENTIAL,
  SMALL_ACCESS_BYTES,
  STRIDED,
} from '../generated/constants';
import { Cache, CacheEntry } from '../table';
import { File } from './file';

export const PAGE_BYTES = 4096;
/** A stream that was forgotten starts afresh, so its next access counts as sequential. */
const MAX_STREAMS = 32_768;

/** FUSE splits a large call into requests. This is what the last request says about the next one. */
enum Piece {
  Whole,
  /** It had the largest size. The call may go on, or may have ended just there. */
  Full,
  /** It had the most pages, but began inside one: its buffer is unaligned, and the call almost surely goes on. */
  Split,
}

@unmanaged
class Stream extends CacheEntry {
  /** Of its last access, with all its pieces so far. */
  offset: f64 = 0;
  end: f64 = 0;
  /** From the start, and from the end, of the access before the last to the start of the last. */
  step: f64 = 0;
  gap: f64 = 0;
  /** The last step that came twice in a row. It outlasts a jump, as to the next row of an array. */
  stride: f64 = 0;
  /** How often the file had been opened at the last access. */
  fileOpens: i32 = 0;
  /** The id of the scope that counted the size of the last access, which a further piece corrects. */
  sizedIn: i32 = 0;
  piece: Piece = Piece.Whole;
}

const streams = new Cache(15, MAX_STREAMS);
/** A stream whose descriptor has been closed. */
let spare: Stream | null = null;
let maxReadBytes: f64 = Infinity;
let maxWriteBytes: f64 = Infinity;

/** The sizes at which the engine gets a call in pieces. */
export function setLargestCalls(readBytes: f64, writeBytes: f64): void {
  maxReadBytes = readBytes;
  maxWriteBytes = writeBytes;
}

/** Fills in the pattern of `transfers`, which begin with `call`. If they are several, they are a sequential run. */
export function findPattern(call: Call, file: File, scopeId: i32, transfers: Transfers): void {
  const key = keyOf(file, call, call.operation);
  const last = changetype<Stream | null>(file.lastStream);
  const known = last && last.key === key ? last : streams.find<Stream>(key);
  const stream = known ? known : addStream(key);
  if (known) known.wasUsed = true;
  if (stream === spare) spare = null;
  file.lastStream = changetype<usize>(stream);
  const offset = call.offset;
  const requested = <f64>call.requested;
  const maxBytes = call.operation === OP_READ ? maxReadBytes : maxWriteBytes;
  const continues = known !== null && offset === stream.end && isNextPiece(stream.piece, requested, maxBytes);

  if (continues) {
    transfers.pattern = -1;
    transfers.countedBytes = stream.sizedIn === scopeId ? offset - stream.offset : -1;
  } else {
    // Handle numbers are used again, so starting over after an `open` is a first access too.
    const isFirst = !known || (offset === 0 && stream.fileOpens !== file.opens);
    if (isFirst) stream.step = stream.gap = stream.stride = 0;
    transfers.pattern = isFirst ? SEQUENTIAL : patternOf(call, stream, file);
    transfers.jumpsAhead = transfers.pattern === RANDOM && stream.gap > 0 ? 1 : 0;
    stream.offset = offset + (transfers.count - 1) * call.result;
    stream.sizedIn = scopeId;
  }
  if (transfers.count > 1) stream.step = stream.stride = call.result;

  const isLargest = requested === maxBytes || requested > maxReadBytes - PAGE_BYTES;
  if (call.result < requested || !isLargest) stream.piece = Piece.Whole;
  else if (!continues) stream.piece = requested < maxBytes ? Piece.Split : Piece.Full;
  stream.fileOpens = file.opens;
  stream.end = file.lastEnd = offset + transfers.count * call.result;
  file.lastThread = call.threadId;
  file.lastHandle = call.handle;
}

/**
 * The probe gives each open file a new handle, so its streams end with it. The next new stream takes the place of the
 * one that ended, which keeps the table small. A handle of 0 stands for a descriptor of which a copy may be open.
 */
export function noteRelease(call: Call, file: File): void {
  const last = changetype<Stream | null>(file.lastStream);
  if (call.handle === 0) return;
  if (last && (last.key === keyOf(file, call, OP_READ) || last.key === keyOf(file, call, OP_WRITE))) spare = last;
}

function keyOf(file: File, call: Call, operation: i32): u64 {
  return file.key ^ (((<u64>(2 * call.threadId + operation)) << 32) | (<u64>(<u32>call.handle)));
}

function addStream(key: u64): Stream {
  const ended = spare;
  if (ended) {
    streams.reuse(ended, key);
    return ended;
  }
  const evicted = streams.evictFor<Stream>(1);
  const stream = evicted ? evicted : new Stream();
  streams.add(key, stream, 1);
  return stream;
}

function patternOf(call: Call, stream: Stream, file: File): i32 {
  const step = call.offset - stream.offset;
  const gap = call.offset - stream.end;
  if (step === stream.step) stream.stride = step;
  const isRegular = step === stream.stride || gap === stream.gap;
  stream.step = step;
  stream.gap = gap;

  if (gap === 0) return SEQUENTIAL;
  const followsFile = call.offset === file.lastEnd;
  // Reads and writes that take turns on one descriptor.
  if (followsFile && file.lastThread === call.threadId && file.lastHandle === call.handle) return SEQUENTIAL;
  if (step === 0) return SAME_OFFSET;
  if (step < 0 && (isRegular || step === -(<f64>call.requested))) return REVERSE;
  if (isRegular) return STRIDED;
  // A thread pool that shares a descriptor, or processes that append to one log.
  return followsFile ? SEQUENTIAL : RANDOM;
}

function isNextPiece(piece: Piece, requested: f64, maxBytes: f64): bool {
  if (piece === Piece.Full) return requested < SMALL_ACCESS_BYTES;
  return piece === Piece.Split && (requested === maxBytes || requested <= maxBytes - PAGE_BYTES);
}
