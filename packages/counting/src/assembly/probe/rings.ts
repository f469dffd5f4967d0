/** Reads all of the probe's rings as one, in the order in which their events ended. The reader steers it from here. */
import { allocateCells } from '../cells';
import { File } from '../files/file';
import { BLOCK_BITS, BLOCK_BYTES, MAX_RINGS, SIZE_OF_TEXT } from '../generated/constants';
import { Ring } from './ring';

/** A window ends with room for a tag and a length that are read before they are found to lie past the limit. */
const SLACK_BYTES = 16;

/** The rings of this pass, as a heap: each one at `n` is no later than those at `2n + 1` and `2n + 2`. */
const waiting = allocateCells<Ring>(MAX_RINGS);
let waitingCount = 0;

/** An earlier worker may have left off amid repeats, whose kind and size it has noted. */
export function newRing(number: i32, lastKind: i32, lastBytes: i32): Ring {
  const ring = new Ring();
  ring.number = number;
  ring.lastKind = lastKind;
  ring.lastBytes = lastBytes;
  return ring;
}

/** Returns where the reader is to copy `bytes` from the cursor on: all up to the head, or to the end of the block. */
export function openWindow(ring: Ring, cursor: i32, head: i32, bytes: i32): usize {
  closeWindow(ring);
  // Each block keeps room for a jump.
  const lastEnd = (cursor | (BLOCK_BYTES - 1)) + 1 - SIZE_OF_TEXT;
  ring.cursor = cursor;
  ring.head = head;
  ring.limit = head >= cursor && head >> BLOCK_BITS === cursor >> BLOCK_BITS ? min(head, lastEnd) : lastEnd;
  ring.window = heap.alloc(<usize>(bytes + SLACK_BYTES));
  ring.origin = ring.window - <usize>cursor;
  return ring.window;
}

function closeWindow(ring: Ring): void {
  if (ring.window !== 0) heap.free(ring.window);
  ring.window = 0;
}

/** Makes a ring with an open window part of this pass. */
export function enlist(ring: Ring): void {
  ring.forgetCallers();
  ring.readUntil(-Infinity);
  let at = waitingCount++;
  for (; at > 0 && waiting.get((at - 1) >> 1).nextMs > ring.nextMs; at = (at - 1) >> 1) {
    waiting.set(at, waiting.get((at - 1) >> 1));
  }
  waiting.set(at, ring);
}

/** Hands on the events that ended by `limitMs`, oldest first, and returns the number of records. */
export function readRings(limitMs: f64): i32 {
  let count = 0;
  while (nextMsAt(0) <= limitMs && nextMsAt(0) !== Infinity) {
    const ring = waiting.get(0);
    count += ring.readUntil(min(min(nextMsAt(1), nextMsAt(2)), limitMs));
    let at = 0;
    for (let child = 1; child < waitingCount; child = 2 * at + 1) {
      child += i32(nextMsAt(child + 1) < nextMsAt(child));
      if (nextMsAt(child) >= ring.nextMs) break;
      waiting.set(at, waiting.get(child));
      at = child;
    }
    waiting.set(at, ring);
  }
  return count;
}

/** Ends the pass. Returns when the first event that it left ended, or infinity if there is none. */
export function dismissRings(): f64 {
  const nextMs = nextMsAt(0);
  while (waitingCount > 0) closeWindow(waiting.get(--waitingCount));
  return nextMs;
}

function nextMsAt(index: i32): f64 {
  return index < waitingCount ? waiting.get(index).nextMs : Infinity;
}

export function cursorOf(ring: Ring): i32 {
  return ring.cursor;
}

export function lastKindOf(ring: Ring): i32 {
  return ring.lastKind;
}

export function lastBytesOf(ring: Ring): i32 {
  return ring.lastBytes;
}

export function takeRecord(ring: Ring, bytes: i32): bool {
  return ring.take(bytes);
}

export function forgetCallers(ring: Ring): void {
  ring.forgetCallers();
}

/** Records were skipped, so the names and the last event may be out of date. */
export function forgetRecords(ring: Ring): void {
  ring.forgetNames();
  ring.lastBytes = 0;
  ring.lastEndMs = 0;
}

export function fileIn(ring: Ring, slot: i32): File | null {
  return ring.fileIn(slot);
}

export function addRingTotals(
  ring: Ring,
  slot: i32,
  kind: i32,
  count: f64,
  bytes: f64,
  seconds: f64,
  errors: f64,
): bool {
  return ring.addTotals(slot, kind, count, bytes, seconds, errors);
}
