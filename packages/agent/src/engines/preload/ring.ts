/** The reading end of one of the probe's rings. The program can write anything there, so every record is checked. */
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { CALLER, CONTROL, EVENT, KINDS, LIMITS, RING, TEXT, TICKETS, TOTALS } from '@iofs-ts/probe/layout';
import type { OrderedSource } from '../../events/merge.ts';
import type { RingEvent } from '../../events/reader.ts';
import { commandAt } from './uncounted.ts';
import type { Control, Views } from './control.ts';
import type { Interpreter } from './interpreter.ts';

const { BLOCK_BITS, BLOCK_BYTES, OWN_BLOCKS, SPARE_BLOCKS, NO_SLOT, TEXT_BYTES } = LIMITS;
const { LAYER, MAPPING } = KINDS;
const EVENT_BYTES = EVENT.bytes;
const [THREAD, REQUESTED, HANDLE] = [EVENT.at.thread / 4, EVENT.at.requested / 4, EVENT.at.handle / 4];
const [END_MS, SECONDS, RESULT] = [EVENT.at.endMs / 8, EVENT.at.seconds / 8, EVENT.at.result / 8];
const OFFSET = EVENT.at.offset / 8;

const MAX_ERRNO = 4095;
/** No call is beyond these. They keep the sums of an interval within what a batch can hold. */
const MAX_CALL_BYTES = 2 ** 44;
const MAX_TOTAL = 2 ** 48;
const MAX_SECONDS = 1e8;
/** A writer that has been adding to its totals for this long is stopped or dead. */
const BUSY_MS = 1000;

const IS_KIND = Uint8Array.from({ length: 256 }, (_, kind) =>
  Number(kind < OPERATIONS.length || kind === MAPPING || (kind >= LAYER && kind < LAYER + LAYER_OPERATIONS.length)),
);

const isAmount = (value: number, most: number): boolean => value >= 0 && value <= most && Math.floor(value) === value;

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
  /** The offset of the ring's header in the control segment. */
  readonly #start: number;
  readonly #event: RingEvent = { operation: 0, endMs: 0, seconds: 0, result: 0, handle: 0, offset: 0, requested: 0 };
  #cursor = 0;
  #head = 0;
  /** The cursor's block: its memory, and what turns the cursor into an offset there. */
  #views: Views;
  #shift = 0;
  #nowMs = 0;
  #last = false;
  #jumpsLeft = 0;
  #busySinceMs = Infinity;

  constructor(number: number, memory: RingMemory, interpreter: Interpreter) {
    this.#memory = memory;
    this.#interpreter = interpreter;
    this.#start = CONTROL.at.rings + number * RING.bytes;
    this.#views = memory.own;
    if (!this.#moveTo(memory.control.words[(this.#start + RING.at.cursor) / 4]!)) this.#moveTo(0);
  }

  /** Returns whether there is anything to read. */
  refresh(): boolean {
    this.#head = Atomics.load(this.#memory.control.words, (this.#start + RING.at.head) / 4);
    this.nextMs = Infinity;
    return this.#head !== this.#cursor;
  }

  /** `nowMs` is from after `refresh`, so that no event can be later. */
  begin(nowMs: number, last: boolean): void {
    this.#nowMs = nowMs;
    this.#last = last;
    this.#jumpsLeft = OWN_BLOCKS + SPARE_BLOCKS;
    this.readUntil(-Infinity);
  }

  readUntil(limitMs: number): number {
    const event = this.#event;
    const shared = this.#memory.control.words;
    const cursorAt = (this.#start + RING.at.cursor) / 4;
    let count = 0;
    this.nextMs = Infinity;
    while (this.#cursor !== this.#head) {
      const { words, float64s } = this.#views;
      const cursor = this.#cursor;
      const at = cursor + this.#shift;
      const tag = words[at >> 2]!;
      const kind = tag & 255;
      const slot = (tag >> 8) & 255;
      if (IS_KIND[kind] === 0 || slot > NO_SLOT || !this.#fits(EVENT_BYTES)) {
        if (this.#readOther(tag, at, limitMs)) continue;
        return count;
      }
      const float64At = at >> 3;
      // A process in a time namespace has another clock.
      const endMs = Math.min(float64s[float64At + END_MS]!, this.#nowMs);
      if (endMs > limitMs) {
        this.nextMs = endMs;
        return count;
      }
      const seconds = float64s[float64At + SECONDS]!;
      const result = float64s[float64At + RESULT]!;
      const offset = float64s[float64At + OFFSET]!;
      const isResult = isAmount(Math.abs(result), result < 0 ? MAX_ERRNO : kind < LAYER ? MAX_CALL_BYTES : MAX_TOTAL);
      if (!(endMs > 0 && seconds >= 0 && seconds < MAX_SECONDS && isResult)) {
        this.#skipAll();
        return count;
      }
      event.operation = kind;
      event.endMs = endMs;
      event.seconds = seconds;
      event.result = result;
      event.handle = words[(at >> 2) + HANDLE]!;
      event.offset = isAmount(offset, Number.MAX_SAFE_INTEGER - MAX_CALL_BYTES) ? offset : 0;
      event.requested = words[(at >> 2) + REQUESTED]!;
      // The cursor moves first, so that a record that kills the worker does not kill the next as well.
      shared[cursorAt] = this.#cursor = cursor + EVENT_BYTES;
      this.#interpreter.event(slot, tag >>> 16, words[(at >> 2) + THREAD]!, event);
      count++;
    }
    return count;
  }

  /** Whether a record of this size ends by the head, and leaves its block room for a jump. */
  #fits(bytes: number): boolean {
    const end = this.#cursor + bytes;
    const overruns = this.#cursor < this.#head && end > this.#head;
    return !overruns && (this.#cursor & (BLOCK_BYTES - 1)) + bytes + TEXT.bytes <= BLOCK_BYTES;
  }

  #moveTo(position: number): boolean {
    const { own, ownStart, spare, control } = this.#memory;
    const block = position >>> BLOCK_BITS;
    const views = block < OWN_BLOCKS ? own : block < OWN_BLOCKS + SPARE_BLOCKS ? spare() : undefined;
    if (!views || position % 8 !== 0) return false;
    this.#views = views;
    this.#shift = block < OWN_BLOCKS ? ownStart : -OWN_BLOCKS * BLOCK_BYTES;
    control.words[(this.#start + RING.at.cursor) / 4] = this.#cursor = position;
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
    this.#memory.control.newGeneration();
    if (!this.#moveTo(this.#head)) this.#head = this.#cursor;
    else if (from !== to) for (let block = 0; block < OWN_BLOCKS; block++) if (block !== to) this.#free(block);
    return false;
  }

  /** Returns whether to read on. */
  #readOther(tag: number, at: number, limitMs: number): boolean {
    const { bytes, words } = this.#views;
    const [kind, slot] = [tag & 255, (tag >> 8) & 255];
    const length = words[(at + TEXT.at.length) >> 2]! >>> 0;
    if (kind === KINDS.TOTALS && slot <= NO_SLOT && this.#fits(TOTALS.bytes)) return this.#readTotals(tag, at, limitMs);
    if (kind === KINDS.JUMP) {
      const left = this.#cursor >>> BLOCK_BITS;
      // A block that has been read is free, which ends a loop.
      const isTaken = length < 0xffff && length !== left && this.#memory.control.bytes[this.#busyAt(length)];
      if (!isTaken || this.#jumpsLeft-- === 0 || !this.#moveTo(length << BLOCK_BITS)) return this.#skipAll();
      this.#free(left);
      return true;
    }
    const size = TEXT.bytes + ((length + 7) & ~7);
    const start = at + TEXT.bytes;
    if (length > TEXT_BYTES || !this.#fits(size)) return this.#skipAll();
    this.#moveTo(this.#cursor + size);
    if (kind === KINDS.NAME && slot < NO_SLOT) {
      this.#interpreter.name(slot, bytes.toString('latin1', start, start + length), tag >>> 16);
    } else if (kind === KINDS.STACK_SAMPLE) {
      this.#interpreter.stackSample(bytes.subarray(start, start + length));
    } else if (kind === KINDS.CALLER && length >= CALLER.bytes) {
      this.#readCaller(Buffer.from(bytes.subarray(start, start + length)));
    } else {
      return this.#skipAll();
    }
    return true;
  }

  #readCaller(text: Buffer): void {
    const { at } = CALLER;
    const pid = Math.max(0, text.readInt32LE(at.pid));
    this.#interpreter.caller({
      threadId: pid,
      uid: text.readUInt32LE(at.uid),
      pid,
      // To the aggregator, a parent of 0 means that the record is incomplete and may be ignored.
      parent: Math.max(1, text.readInt32LE(at.parent)),
      signature: text.readInt32LE(at.signature),
      command: () => commandAt(text, at.command),
      environment: text.toString('latin1', CALLER.bytes),
    });
  }

  #readTotals(tag: number, at: number, limitMs: number): boolean {
    const { words, float64s } = this.#views;
    const field = (name: keyof typeof TOTALS.at): number => float64s[(at + TOTALS.at[name]) >> 3]!;
    const endMs = Math.min(field('endMs'), this.#nowMs);
    if (endMs > limitMs) {
      this.nextMs = endMs;
      return false;
    }
    const ticketAt = (at + TOTALS.at.ticket) >> 2;
    const ticket = Atomics.load(words, ticketAt);
    if (ticket === TICKETS.BUSY || Atomics.compareExchange(words, ticketAt, ticket, TICKETS.CLOSED) !== ticket) {
      this.#busySinceMs = Math.min(this.#busySinceMs, this.#nowMs);
      if (!this.#last && this.#nowMs - this.#busySinceMs < BUSY_MS) return false;
    }
    this.#busySinceMs = Infinity;
    const [count, bytes, seconds, errors] = [field('count'), field('bytes'), field('seconds'), field('errors')];
    const areAmounts = isAmount(count, MAX_TOTAL) && isAmount(bytes, MAX_TOTAL) && isAmount(errors, count);
    if (!(IS_KIND[tag >>> 16] && areAmounts && seconds >= 0 && seconds < MAX_SECONDS)) return this.#skipAll();
    this.#moveTo(this.#cursor + TOTALS.bytes);
    this.#interpreter.totals((tag >> 8) & 255, { operation: tag >>> 16, count, bytes, seconds, errors });
    return true;
  }
}
