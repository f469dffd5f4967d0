/**
 * The memory of one ring: a single writer (a serving thread) and a single reader (the aggregating worker).
 *
 * Positions count slots, and wrap as 32-bit integers. The slot of a position is `(position - BASE) & mask`. A writer
 * that finds its ring empty moves BASE up, and so starts again at slot 0: a ring has room for a long stall, but only
 * the pages of its longest backlog are ever touched. A record that runs over the end goes on into spare slots.
 */
import { MAX_EVENT_PATH_BYTES } from './recorder.ts';
import { OPERATION_TOTALS_LENGTH } from './totals.ts';

export const SLOT_BYTES = 48;
export const SLOT_WORDS = SLOT_BYTES / 4;
export const SLOT_FLOATS = SLOT_BYTES / 8;
/** Close to a second of reads at 300,000 a second. */
const DEFAULT_SLOTS = 1 << 18;

/** Words of the header. The writer's and the reader's lie on different cache lines. */
export const HEAD = 0;
export const BASE = 1;
const MOUNT = 2;
/** Odd while the writer changes the overflow totals. */
export const OVERFLOW_VERSION = 3;
export const TAIL = 32;
/** The next record to read. It runs ahead of TAIL, which is published once per pass. */
export const CURSOR = 48;
/** The number of the interval that the ledger belongs to. */
export const LEDGER_INTERVAL = 49;
const HEADER_BYTES = 256;

/** A ring's tables of totals have the requests and the faults after those of the operations. */
export const REQUESTS = OPERATION_TOTALS_LENGTH;
export const FAULTS = REQUESTS + 1;
export const TOTALS_LENGTH = FAULTS + 1;
const TOTALS_BYTES = Math.ceil((TOTALS_LENGTH * 8) / 64) * 64;
const SLOTS_AT = HEADER_BYTES + 3 * TOTALS_BYTES;

/** The first word of a record: an operation's number for an event, or one of these. */
export const CALLER_RECORD = -1;
export const PATH_RECORD = -2;
/** A path that was too long, and has lost its start. */
export const CUT_PATH_RECORD = -3;
/** The path has other contents now. */
export const REPLACED_RECORD = -4;
/** The path now has the contents of the path that was recorded before it. */
export const RENAMED_RECORD = -5;

/** An event: one word, then floats. */
export const REQUESTED_WORD = 1;
export const END_MS = 1;
export const DURATION_SECONDS = 2;
export const RESULT = 3;
export const HANDLE = 4;
export const OFFSET = 5;

/** A caller: words. */
export const THREAD_WORD = 1;
export const UID_WORD = 2;
export const PID_WORD = 3;
export const PARENT_WORD = 4;
/** Changes when the process execs another program, or its pid is used again. */
export const SIGNATURE_WORD = 5;
export const COMMAND_LENGTH_WORD = 6;
export const COMMAND_WORD = 7;
export const COMMAND_BYTES = 16;

/** A path: its length, then its bytes, which go on in as many slots as they need. */
export const LENGTH_WORD = 1;
export const PATH_WORD = 2;

export function pathSlots(length: number): number {
  return ((PATH_WORD * 4 + length + SLOT_BYTES - 1) / SLOT_BYTES) | 0;
}

export function createRingMemory(mount: number, slots: number = DEFAULT_SLOTS): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(SLOTS_AT + (slots + pathSlots(MAX_EVENT_PATH_BYTES)) * SLOT_BYTES);
  new Int32Array(memory)[MOUNT] = mount;
  return memory;
}

export class RingViews {
  readonly header: Int32Array;
  /** The writer's running totals of what has no slot: events that met a full ring, requests and faults. */
  readonly overflow: Float64Array;
  /** How much of `overflow` the reader has moved to the ledger. */
  readonly taken: Float64Array;
  /** What the reader has taken in this interval. It outlives a worker, so the next one can report it. */
  readonly ledger: Float64Array;
  readonly words: Int32Array;
  readonly float64s: Float64Array;
  readonly bytes: Buffer;
  /** A power of two. */
  readonly slots: number;
  readonly mount: number;

  constructor(memory: SharedArrayBuffer) {
    this.header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.overflow = new Float64Array(memory, HEADER_BYTES, TOTALS_LENGTH);
    this.taken = new Float64Array(memory, HEADER_BYTES + TOTALS_BYTES, TOTALS_LENGTH);
    this.ledger = new Float64Array(memory, HEADER_BYTES + 2 * TOTALS_BYTES, TOTALS_LENGTH);
    this.words = new Int32Array(memory, SLOTS_AT);
    this.float64s = new Float64Array(memory, SLOTS_AT);
    this.bytes = Buffer.from(memory, SLOTS_AT);
    this.slots = this.bytes.length / SLOT_BYTES - pathSlots(MAX_EVENT_PATH_BYTES);
    this.mount = this.header[MOUNT]!;
  }
}
