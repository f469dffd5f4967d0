/** The reading end of one of the probe's rings. The program can write anything there, so every record is checked. */
import { Op } from '@iofs-ts/core/operations';
import { CONTROL, EVENT, KINDS, LIMITS, REPEAT, RING, TEXT, TICKETS, TOTALS } from '@iofs-ts/probe/layout';
import type { OrderedSource } from '../../events/merge.ts';
import type { Control, Views } from './control.ts';
import type { Interpreter } from './interpreter.ts';
import { IS_KIND, isSoundEvent, MAX_OFFSET, readCaller, readExit, readTotals } from './records.ts';

const { BLOCK_BITS, BLOCK_BYTES, OWN_BLOCKS, SPARE_BLOCKS, NO_SLOT, TEXT_BYTES } = LIMITS;
const EVENT_BYTES = EVENT.bytes;
const HASH_BYTES = 8;
const [THREAD, REQUESTED, HANDLE] = [EVENT.at.thread / 4, EVENT.at.requested / 4, EVENT.at.handle / 4];
const [END_MS, SECONDS, RESULT] = [EVENT.at.endMs / 8, EVENT.at.seconds / 8, EVENT.at.result / 8];
const OFFSET = EVENT.at.offset / 8;
const [HEAD, CURSOR] = [RING.at.head / 4, RING.at.cursor / 4];
const [LAST_KIND, LAST_BYTES] = [RING.at.lastKind / 4, RING.at.lastBytes / 4];
const { TIME_BITS } = REPEAT;
const [TIME_MASK, GAP_MASK] = [2 ** TIME_BITS - 1, 2 ** REPEAT.GAP_BITS - 1];

/** A run is read this far past the next event of another ring. Busy ranks would otherwise take turns at each call. */
const RUN_AHEAD_MS = 1;
/** A writer that has been adding to its totals for this long is stopped or dead. */
const BUSY_MS = 1000;

const sizeOfText = (length: number): number => TEXT.bytes + ((length + 7) & ~7);

export interface RingMemory {
  control: Control;
  own: Views;
  /** The offset of the ring's first block in `own`. */
  ownStart: number;
  spare: () => Views | undefined;
}

export class Ring implements OrderedSource {
  nextMs = Infinity;
  readonly #memory: RingMemory;
  readonly #interpreter: Interpreter;
  /** The offset of the ring's header in the control segment, and the words of that header. */
  readonly #start: number;
  readonly #header: Int32Array;
  #cursor = 0;
  #head = 0;
  /** The cursor's block: its memory, and what turns the cursor into an offset there. */
  #views: Views;
  #shift = 0;
  /** Of this pass: when it began, and until when it reads. */
  #nowMs = NaN;
  #passLimitMs = NaN;
  /** Where in time and in its file the last read or write ended. */
  #lastEndMs = NaN;
  #nextOffset = NaN;
  #jumpsLeft = 0;
  #busySinceMs = Infinity;

  constructor(number: number, memory: RingMemory, interpreter: Interpreter) {
    this.#memory = memory;
    this.#interpreter = interpreter;
    this.#start = CONTROL.at.rings + number * RING.bytes;
    this.#header = memory.control.words.subarray(this.#start / 4, (this.#start + RING.bytes) / 4);
    this.#views = memory.own;
    this.#lastEndMs = this.#nextOffset = 0;
    if (!this.#moveTo(this.#header[CURSOR]!)) this.#moveTo(0);
  }

  /** Called when the ring has been emptied for its next writer. */
  rewind(): void {
    this.#views = this.#memory.own;
    this.#shift = this.#memory.ownStart;
    this.#cursor = this.#head = 0;
  }

  /** Returns whether there is anything to read. */
  refresh(): boolean {
    this.#head = Atomics.load(this.#header, HEAD);
    this.nextMs = Infinity;
    return this.#head !== this.#cursor;
  }

  /** `nowMs` is from after `refresh`, so that no event can be later. */
  begin(nowMs: number, limitMs: number): void {
    this.#nowMs = nowMs;
    this.#passLimitMs = limitMs;
    this.#jumpsLeft = OWN_BLOCKS + SPARE_BLOCKS;
    this.readUntil(-Infinity);
  }

  readUntil(limitMs: number): number {
    let count = 0;
    this.nextMs = Infinity;
    for (let readsOn = true; readsOn && this.#cursor !== this.#head; count += Number(readsOn)) {
      const at = this.#cursor + this.#shift;
      const tag = this.#views.words[at >> 2]!;
      if (tag < 0) readsOn = this.#readRepeats(at >> 2, limitMs);
      else if ((at & 4) !== 0) readsOn = this.#fits(4) ? this.#advance(4) : this.#skipAll();
      else if (((tag >> 8) & 255) > NO_SLOT) readsOn = this.#skipAll();
      else if (IS_KIND[tag & 255] === 1) readsOn = this.#readEvent(tag, at, limitMs);
      else if ((tag & 255) === KINDS.NAME) readsOn = this.#readName(tag, at);
      else readsOn = this.#readOther(tag, at, limitMs);
    }
    return count;
  }

  /** The cursor moves before a record is handed on, so that one that kills the worker does not kill the next as well. */
  #advance(bytes: number): true {
    this.#header[CURSOR] = this.#cursor += bytes;
    return true;
  }

  /** A time in the future comes from a time namespace with another clock, and counts as the present. */
  #dated(ms: number): number {
    if (ms <= this.#nowMs) return ms;
    return this.#passLimitMs > 0 ? Math.min(this.#nowMs, this.#passLimitMs) : this.#nowMs;
  }

  /** Whether a record that ended at `endMs` must wait for the other rings, or for the next interval. */
  #isLater(endMs: number, limitMs: number): boolean {
    if (endMs > limitMs) this.nextMs = endMs;
    return endMs > limitMs;
  }

  /** This and the other `read…` methods return whether to read on. */
  #readEvent(tag: number, at: number, limitMs: number): boolean {
    if (!this.#fits(EVENT_BYTES)) return this.#skipAll();
    const { words, float64s } = this.#views;
    const { call } = this.#interpreter;
    const endMs = float64s[(at >> 3) + END_MS]!;
    if (this.#isLater(this.#dated(endMs), limitMs)) return false;
    const offset = float64s[(at >> 3) + OFFSET]!;
    call.operation = this.#header[LAST_KIND] = tag & 255;
    call.endMs = this.#dated((this.#lastEndMs = endMs));
    call.seconds = float64s[(at >> 3) + SECONDS]!;
    call.result = this.#header[LAST_BYTES] = float64s[(at >> 3) + RESULT]!;
    call.offset = offset > 0 && offset < MAX_OFFSET ? Math.floor(offset) : 0;
    call.threadId = words[(at >> 2) + THREAD]!;
    call.handle = words[(at >> 2) + HANDLE]!;
    call.requested = words[(at >> 2) + REQUESTED]!;
    if (!isSoundEvent(call)) return this.#skipAll();
    this.#nextOffset = call.offset + call.result;
    this.#advance(EVENT_BYTES);
    this.#interpreter.event((tag >> 8) & 255, tag >>> 16);
    return true;
  }

  #readRepeats(first: number, limitMs: number): boolean {
    const { words } = this.#views;
    const { call, run } = this.#interpreter;
    const { nanoseconds, gapNanoseconds } = run;
    const fromMs = this.#lastEndMs;
    const firstGap = (words[first]! >> TIME_BITS) & GAP_MASK;
    if (this.#isLater(this.#dated(fromMs + (firstGap + (words[first]! & TIME_MASK)) * 1e-6), limitMs)) return false;
    const kind = this.#header[LAST_KIND]!;
    const bytes = this.#header[LAST_BYTES]!;
    const isSound = (kind === Op.read || kind === Op.write) && bytes > 0 && this.#nextOffset < MAX_OFFSET;
    if (!isSound || !this.#fits(4)) return this.#skipAll();

    const blockEnd = (this.#cursor | (BLOCK_BYTES - 1)) + 1 - TEXT.bytes;
    const most = ((this.#head > this.#cursor ? Math.min(this.#head, blockEnd) : blockEnd) - this.#cursor) >> 2;
    const untilMs = fromMs > this.#nowMs ? Infinity : Math.min(limitMs + RUN_AHEAD_MS, this.#passLimitMs);
    const allowed = Math.min(2 ** 30 - 1, (untilMs - fromMs) * 1e6) | 0;
    let count = 0;
    let elapsed = 0;
    let inCalls = 0;
    for (; count < most; count++) {
      const word = words[first + count]!;
      const time = word & TIME_MASK;
      const gap = (word >> TIME_BITS) & GAP_MASK;
      if (count > 0 && (word >= 0 || elapsed + gap + time > allowed)) break;
      nanoseconds[count] = time;
      gapNanoseconds[count] = gap;
      elapsed += gap + time;
      inCalls += time;
    }
    call.operation = kind;
    call.result = call.requested = bytes;
    call.offset = Math.max(0, this.#nextOffset);
    call.endMs = this.#dated((this.#lastEndMs = fromMs + elapsed * 1e-6));
    call.seconds = inCalls * 1e-9;
    run.count = count;
    run.startMs = call.endMs - (elapsed - gapNanoseconds[0]!) * 1e-6;
    run.gapSeconds = (elapsed - inCalls - gapNanoseconds[0]!) * 1e-9;
    this.#nextOffset += count * bytes;
    this.#advance(4 * count);
    this.#interpreter.repeats();
    return true;
  }

  /** The length of the text that begins at `at`, or -1 if it cannot be right. */
  #textLength(at: number): number {
    const length = this.#views.words[(at + TEXT.at.length) >> 2]!;
    return length >= 0 && length <= TEXT_BYTES && this.#fits(sizeOfText(length)) ? length : -1;
  }

  #readName(tag: number, at: number): boolean {
    const { words, bytes } = this.#views;
    const length = this.#textLength(at);
    const slot = (tag >> 8) & 255;
    if (length < HASH_BYTES || slot === NO_SLOT) return this.#skipAll();
    this.#advance(sizeOfText(length));
    this.#interpreter.name(slot, words, bytes, at + TEXT.bytes + HASH_BYTES, at + TEXT.bytes + length);
    return true;
  }

  /** Whether a record of this size ends by the head, and leaves its block room for a jump. */
  #fits(bytes: number): boolean {
    const end = this.#cursor + bytes;
    const overruns = this.#cursor < this.#head && end > this.#head;
    return !overruns && (this.#cursor & (BLOCK_BYTES - 1)) + bytes + TEXT.bytes <= BLOCK_BYTES;
  }

  #moveTo(position: number): boolean {
    const { own, ownStart, spare } = this.#memory;
    const block = position >>> BLOCK_BITS;
    const views = block < OWN_BLOCKS ? own : block < OWN_BLOCKS + SPARE_BLOCKS ? spare() : undefined;
    if (!views || position % 4 !== 0) return false;
    this.#views = views;
    this.#shift = block < OWN_BLOCKS ? ownStart : -OWN_BLOCKS * BLOCK_BYTES;
    this.#header[CURSOR] = this.#cursor = position;
    return true;
  }

  #busyAt(block: number): number {
    return block < OWN_BLOCKS ? this.#start + RING.at.busy + block : CONTROL.at.spareBusy + block - OWN_BLOCKS;
  }

  #free(block: number): void {
    Atomics.store(this.#memory.control.bytes, this.#busyAt(block), 0);
  }

  /** After a damaged record, reading goes on from the head. The spare blocks that the ring had are lost. */
  #skipAll(): false {
    const [from, to] = [this.#cursor >>> BLOCK_BITS, this.#head >>> BLOCK_BITS];
    this.#interpreter.damaged();
    this.#header[LAST_BYTES] = this.#lastEndMs = 0;
    this.#memory.control.newGeneration();
    if (!this.#moveTo(this.#head)) this.#head = this.#cursor;
    else if (from !== to) for (let block = 0; block < OWN_BLOCKS; block++) if (block !== to) this.#free(block);
    return false;
  }

  #readOther(tag: number, at: number, limitMs: number): boolean {
    const kind = tag & 255;
    if (kind === KINDS.JUMP) return this.#readJump(this.#views.words[(at + TEXT.at.length) >> 2]! >>> 0);
    if (kind === KINDS.TOTALS) return this.#fits(TOTALS.bytes) ? this.#readTotals(tag, at, limitMs) : this.#skipAll();
    const length = this.#textLength(at);
    if (length < 0) return this.#skipAll();
    const start = at + TEXT.bytes;
    const exit = kind === KINDS.EXIT && readExit(this.#views, start, length);
    const caller = kind === KINDS.CALLER && readCaller(this.#views, start, length, this.#nowMs);
    if (!exit && !caller && kind !== KINDS.STACK_SAMPLE) return this.#skipAll();
    if (exit && this.#isLater((exit.endMs = this.#dated(exit.endMs)), limitMs)) return false;
    this.#advance(sizeOfText(length));
    if (exit) this.#interpreter.exit(exit);
    else if (caller) this.#interpreter.caller(caller, caller.uid);
    else this.#interpreter.stackSample(this.#views.bytes, start, start + length);
    return true;
  }

  #readJump(next: number): boolean {
    const left = this.#cursor >>> BLOCK_BITS;
    // A block that has been read is free, which ends a loop.
    const isTaken = next < 0xffff && next !== left && this.#memory.control.bytes[this.#busyAt(next)];
    if (!isTaken || this.#jumpsLeft-- === 0 || !this.#moveTo(next << BLOCK_BITS)) return this.#skipAll();
    this.#free(left);
    return true;
  }

  /** The writer goes on adding to a record of totals until the reader takes its ticket away. */
  #readTotals(tag: number, at: number, limitMs: number): boolean {
    const { words, float64s } = this.#views;
    if (this.#isLater(this.#dated(float64s[(at + TOTALS.at.endMs) >> 3]!), limitMs)) return false;
    const ticketAt = (at + TOTALS.at.ticket) >> 2;
    const ticket = Atomics.load(words, ticketAt);
    if (ticket === TICKETS.BUSY || Atomics.compareExchange(words, ticketAt, ticket, TICKETS.CLOSED) !== ticket) {
      this.#busySinceMs = Math.min(this.#busySinceMs, this.#nowMs);
      const isLastPass = this.#passLimitMs === Number.MAX_VALUE;
      if (!isLastPass && this.#nowMs - this.#busySinceMs < BUSY_MS) return false;
    }
    this.#busySinceMs = Infinity;
    const totals = readTotals(this.#views, at, tag >>> 16);
    if (!totals) return this.#skipAll();
    this.#advance(TOTALS.bytes);
    this.#interpreter.totals((tag >> 8) & 255, totals);
    return true;
  }
}
