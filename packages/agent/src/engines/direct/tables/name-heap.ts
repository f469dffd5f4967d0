const UNIT = 16;
const SIZE_CLASSES = 4096 / UNIT + 1;
/** The heap starts with one free list per size class; the slot of class 0 counts the bytes handed out. */
const HANDED_OUT = 0;
const FIRST_BLOCK = Math.ceil((SIZE_CLASSES * 4) / UNIT) * UNIT;

function sizeClass(length: number): number {
  return Math.floor(length / UNIT) + 1;
}

/** NUL-terminated names in shared memory. The caller holds the tables' lock. */
export class NameHeap {
  readonly bytes: Uint8Array;
  readonly #words: Int32Array;

  constructor(memory: SharedArrayBuffer) {
    this.bytes = new Uint8Array(memory);
    this.#words = new Int32Array(memory);
  }

  /** Copies the name that starts at `start`. Returns where it now lies, or 0 if the heap is full. */
  store(source: Uint8Array, start: number): number {
    let length = 0;
    while (source[start + length] !== 0) length++;
    const size = sizeClass(length);
    let block = this.#words[size]!;
    if (block === 0) {
      block = FIRST_BLOCK + this.#words[HANDED_OUT]!;
      if (block + size * UNIT > this.bytes.length) return 0;
      this.#words[HANDED_OUT]! += size * UNIT;
    } else {
      this.#words[size] = this.#words[block / 4]!;
    }
    for (let at = 0; at <= length; at++) this.bytes[block + at] = source[start + at]!;
    return block;
  }

  free(block: number): void {
    const size = sizeClass(this.length(block));
    this.#words[block / 4] = this.#words[size]!;
    this.#words[size] = block;
  }

  length(block: number): number {
    let end = block;
    while (this.bytes[end] !== 0) end++;
    return end - block;
  }

  equals(block: number, source: Uint8Array, start: number): boolean {
    for (let at = 0; this.bytes[block + at] === source[start + at]; at++) {
      if (source[start + at] === 0) return true;
    }
    return false;
  }
}
