/** The memory of one interval's rows. It is all given up at once, and then serves the next interval. */
import { allocateCells, Cells } from '../cells';

const CHUNK_BYTES: usize = 256 * 1024;
/** Larger objects are never given back one by one. */
const MAX_REUSED_WORDS = 64;

/** The first word of a chunk links to the next, and so does that of an object that was given back. */
const firstChunk = newChunk();
const givenBack = allocateCells<usize>(MAX_REUSED_WORDS + 1);
let chunk = firstChunk;
let used: usize = 8;

function newChunk(): usize {
  const address = heap.alloc(CHUNK_BYTES);
  store<usize>(address, 0);
  return address;
}

function takeWords(words: i32): usize {
  const bytes = <usize>words * 8;
  let address = words <= MAX_REUSED_WORDS ? givenBack.get(words) : 0;
  if (address !== 0) {
    givenBack.set(words, load<usize>(address));
  } else {
    if (used + bytes > CHUNK_BYTES) {
      if (load<usize>(chunk) === 0) store<usize>(chunk, newChunk());
      chunk = load<usize>(chunk);
      used = 8;
    }
    address = chunk + used;
    used += bytes;
  }
  for (let at: usize = 0; at < bytes; at += 8) store<u64>(address + at, 0);
  return address;
}

/** An object whose fields are all zero, whatever its class gives them. */
export function take<T>(): T {
  return changetype<T>(takeWords((<i32>offsetof<T>() + 7) / 8));
}

export function takeCells<T>(length: i32): Cells<T> {
  return changetype<Cells<T>>(takeWords((length * <i32>sizeof<T>() + 7) / 8));
}

export function giveBack<T>(object: T): void {
  const words = (<i32>offsetof<T>() + 7) / 8;
  if (words > MAX_REUSED_WORDS) return;
  store<usize>(changetype<usize>(object), givenBack.get(words));
  givenBack.set(words, changetype<usize>(object));
}

export function clearArena(): void {
  for (let words = 0; words <= MAX_REUSED_WORDS; words++) givenBack.set(words, 0);
  chunk = firstChunk;
  used = 8;
}
