/**
 * The reading end of one of the probe's rings. The counting module reads its events, from a copy. This side follows the
 * chain of blocks, and reads the records that are rare. The program can write anything there, so all are checked.
 */
import type { Address, Exports } from '@iofs-ts/counting/exports';
import { READ_ON } from '@iofs-ts/counting/limits';
import { CONTROL, KINDS, LIMITS, RING, TEXT, TICKETS, TOTALS } from '@iofs-ts/probe/layout';
import type { Control, Views } from './control.ts';
import type { Interpreter } from './interpreter.ts';
import { readCaller, readExit, readTotals } from './records.ts';
import { RingWriter } from './writer.ts';

const { BLOCK_BITS, BLOCK_BYTES, OWN_BLOCKS, SPARE_BLOCKS, NO_SLOT, TEXT_BYTES } = LIMITS;
const [HEAD, CURSOR] = [RING.at.head / 4, RING.at.cursor / 4];
const [LAST_KIND, LAST_BYTES] = [RING.at.lastKind / 4, RING.at.lastBytes / 4];

/** A writer that has been adding to its totals for this long is stopped or dead. */
const BUSY_MS = 1000;

export interface RingMemory {
  control: Control;
  own: Views;
  /** The offset of the ring's first block in `own`. */
  ownStart: number;
  spare: () => Views | undefined;
}

export interface Pass {
  /** From after `refresh`, so that no event can be later. */
  nowMs: number;
  isLast: boolean;
}

export class Ring {
  readonly writer = new RingWriter();
  /** Of the counting module's side. */
  readonly address: Address;
  readonly #memory: RingMemory;
  readonly #interpreter: Interpreter;
  readonly #exports: Exports;
  /** The offset of the ring's header in the control segment, and the words of that header. */
  readonly #start: number;
  readonly #header: Int32Array;
  /** As of the last `commit`. */
  #cursor: number;
  #head = 0;
  /** The cursor's block: its memory, and what turns a position into an offset there. */
  #views: Views;
  #shift = 0;
  /** The blocks that have been read since the last `commit`. */
  readonly #leftBlocks: number[] = [];
  #jumpsLeft = 0;
  #busySinceMs = Infinity;

  constructor(number: number, memory: RingMemory, interpreter: Interpreter) {
    this.#memory = memory;
    this.#interpreter = interpreter;
    this.#exports = interpreter.counting.exports;
    this.#start = CONTROL.at.rings + number * RING.bytes;
    this.#header = memory.control.words.subarray(this.#start / 4, (this.#start + RING.bytes) / 4);
    this.#views = memory.own;
    this.#cursor = this.#header[CURSOR]!;
    if (!this.#viewsAt(this.#cursor)) this.#cursor = 0;
    this.address = this.#exports.newRing(number, this.#header[LAST_KIND]!, this.#header[LAST_BYTES]!);
  }

  /** Called when the ring has been emptied for its next writer. */
  rewind(): void {
    this.#cursor = this.#head = 0;
    this.#exports.forgetRecords(this.address);
  }

  /** Returns whether there is anything to read. */
  refresh(): boolean {
    this.#head = Atomics.load(this.#header, HEAD);
    return this.#head !== this.#cursor;
  }

  /** Makes it part of the pass. */
  begin(): void {
    this.#jumpsLeft = OWN_BLOCKS + SPARE_BLOCKS;
    this.#moveTo(this.#cursor);
    this.#exports.enlist(this.address);
  }

  /** Says in shared memory how far it has read. A worker that takes over goes on from there. */
  commit(): void {
    const header = this.#header;
    header[CURSOR] = this.#cursor = this.#exports.cursorOf(this.address);
    header[LAST_KIND] = this.#exports.lastKindOf(this.address);
    header[LAST_BYTES] = this.#exports.lastBytesOf(this.address);
    for (const block of this.#leftBlocks.splice(0)) Atomics.store(this.#memory.control.bytes, this.#busyAt(block), 0);
  }

  /** As the counting module's `readRecord`. */
  readRecord(cursor: number, limitMs: number, pass: Pass): number {
    const at = cursor + this.#shift;
    const tag = this.#views.words[at >> 2]!;
    const length = this.#views.words[(at + TEXT.at.length) >> 2]!;
    const kind = tag & 255;
    if (kind === KINDS.JUMP) return this.#readJump(cursor >>> BLOCK_BITS, length >>> 0);
    if (kind === KINDS.TOTALS) return this.#readTotals(tag, at, limitMs, pass);
    if (!(length >= 0 && length <= TEXT_BYTES)) return this.skipDamage();
    const exit = kind === KINDS.EXIT && readExit(this.#views, at + TEXT.bytes, length);
    const caller = kind === KINDS.CALLER && readCaller(this.#views, at + TEXT.bytes, length, pass.nowMs);
    if (exit && (exit.endMs = this.#exports.dated(exit.endMs)) > limitMs) return exit.endMs;
    const bytes = TEXT.bytes + ((length + 7) & ~7);
    if ((!exit && !caller) || !this.#exports.takeRecord(this.address, bytes)) return this.skipDamage();
    if (exit) this.#interpreter.exit(this.writer, exit);
    else if (caller) this.#interpreter.caller(this, caller);
    return READ_ON;
  }

  /** After a damaged record, reading goes on from the head. The spare blocks that the ring had are lost. */
  skipDamage(): number {
    const cursor = this.#exports.cursorOf(this.address);
    const [from, to] = [cursor >>> BLOCK_BITS, this.#head >>> BLOCK_BITS];
    this.#interpreter.damaged(this.writer);
    this.#exports.forgetRecords(this.address);
    this.#memory.control.newGeneration();
    if (!this.#viewsAt(this.#head)) this.#head = cursor;
    else if (from !== to)
      for (let block = 0; block < OWN_BLOCKS; block++) if (block !== to) this.#leftBlocks.push(block);
    this.#moveTo(this.#head);
    return Infinity;
  }

  /** Nothing for a position that cannot be right. */
  #viewsAt(position: number): Views | undefined {
    const block = position >>> BLOCK_BITS;
    if (position % 4 !== 0 || block >= OWN_BLOCKS + SPARE_BLOCKS) return undefined;
    return block < OWN_BLOCKS ? this.#memory.own : this.#memory.spare();
  }

  /** Copies what there is of the block from `position` on into the module. */
  #moveTo(position: number): void {
    this.#views = this.#viewsAt(position)!;
    this.#shift = position >>> BLOCK_BITS < OWN_BLOCKS ? this.#memory.ownStart : -OWN_BLOCKS * BLOCK_BYTES;
    const blockEnd = (position | (BLOCK_BYTES - 1)) + 1;
    const end = this.#head >= position ? Math.min(this.#head, blockEnd) : blockEnd;
    const window = this.#exports.openWindow(this.address, position, this.#head, end - position);
    const { buffer } = this.#views.bytes;
    this.#interpreter.counting.bytes.set(new Uint8Array(buffer, position + this.#shift, end - position), window);
  }

  #busyAt(block: number): number {
    return block < OWN_BLOCKS ? this.#start + RING.at.busy + block : CONTROL.at.spareBusy + block - OWN_BLOCKS;
  }

  #readJump(left: number, next: number): number {
    // A block that has been read is free, or about to be, which ends a loop.
    const isRead = next === left || this.#leftBlocks.includes(next);
    const isTaken = next < 0xffff && !isRead && this.#memory.control.bytes[this.#busyAt(next)];
    if (!isTaken || this.#jumpsLeft-- === 0 || !this.#viewsAt(next << BLOCK_BITS)) return this.skipDamage();
    this.#moveTo(next << BLOCK_BITS);
    this.#leftBlocks.push(left);
    this.#interpreter.noteBlockRead();
    return READ_ON;
  }

  /** The writer goes on adding to a record of totals until the reader takes its ticket away. */
  #readTotals(tag: number, at: number, limitMs: number, pass: Pass): number {
    const { words, float64s } = this.#views;
    if ((at & (BLOCK_BYTES - 1)) + TOTALS.bytes > BLOCK_BYTES) return this.skipDamage();
    const endMs = this.#exports.dated(float64s[(at + TOTALS.at.endMs) >> 3]!);
    if (endMs > limitMs) return endMs;
    const ticketAt = (at + TOTALS.at.ticket) >> 2;
    const ticket = Atomics.load(words, ticketAt);
    if (ticket === TICKETS.BUSY || Atomics.compareExchange(words, ticketAt, ticket, TICKETS.CLOSED) !== ticket) {
      this.#busySinceMs = Math.min(this.#busySinceMs, pass.nowMs);
      if (!pass.isLast && pass.nowMs - this.#busySinceMs < BUSY_MS) return Infinity;
    }
    this.#busySinceMs = Infinity;
    const totals = readTotals(this.#views, at, tag >>> 16);
    // The module has checked the slot only in its copy, and the program may have written here since.
    const slot = (tag >> 8) & 255;
    const isSound = totals && slot <= NO_SLOT && this.#exports.isEventKind(totals.operation);
    if (!isSound || !this.#exports.takeRecord(this.address, TOTALS.bytes)) return this.skipDamage();
    this.#interpreter.totals(this.address, slot, totals);
    return READ_ON;
  }
}
