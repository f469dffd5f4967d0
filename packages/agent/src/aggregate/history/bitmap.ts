/** A set of bytes as one bit for each block: for a file that is used at random, in blocks of one size. */

/** 128 GiB in blocks of 4 KiB. */
const MAX_WORDS = 1 << 20;
/** How much larger than what it replaces a bitmap may be. A file that is used at random soon fills it. */
const MAX_GROWTH = 8;
/** A bitmap can hold millions of ranges. Those past this many edges are forgotten when it must become a list. */
const MAX_EDGES = 500_000;

function greatestDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestDivisor(b, a % b);
}

function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class Bitmap {
  readonly blockBytes: number;
  words: Int32Array;

  /** An empty one with room for these edges, unless it would take far more than `costBytes`. */
  static fitting(edges: readonly number[], costBytes: number): Bitmap | undefined {
    const blockBytes = edges.reduce((divisor, edge) => greatestDivisor(edge, divisor), 0);
    if (blockBytes === 0) return undefined;
    const words = Math.ceil(edges.at(-1)! / blockBytes / 32);
    return words <= Math.min(MAX_WORDS, (costBytes * MAX_GROWTH) / 4)
      ? new Bitmap(blockBytes, new Int32Array(words))
      : undefined;
  }

  constructor(blockBytes: number, words: Int32Array) {
    this.blockBytes = blockBytes;
    this.words = words;
  }

  get costBytes(): number {
    return this.words.length * 4;
  }

  /** As `Chunks.paint`. It returns -1, and changes nothing, for a range that it cannot hold. */
  paint(start: number, end: number, inside: boolean): number {
    const first = start / this.blockBytes;
    const after = end / this.blockBytes;
    if (first !== Math.floor(first) || after !== Math.floor(after)) return -1;
    if (after > this.words.length * 32 && !this.#grow(Math.ceil(after / 32))) return -1;
    const words = this.words;
    const last = (after - 1) | 0;
    let present = 0;
    for (let at = first >> 5, mask = -1 << first; at <= last >> 5; at++, mask = -1) {
      if (at === last >> 5) mask &= -1 >>> (31 - (last & 31));
      present += countBits(words[at]! & mask);
      words[at] = inside ? words[at]! | mask : words[at]! & ~mask;
    }
    return present * this.blockBytes;
  }

  edges(): number[] {
    const edges: number[] = [];
    const words = this.words;
    for (let at = 0, before = 0; at <= words.length; at++) {
      const word = at < words.length && edges.length < MAX_EDGES ? words[at]! : 0;
      for (let changes = word ^ ((word << 1) | before); changes !== 0; changes &= changes - 1) {
        edges.push((at * 32 + 31 - Math.clz32(changes & -changes)) * this.blockBytes);
      }
      before = word >>> 31;
    }
    return edges;
  }

  #grow(needed: number): boolean {
    const { length } = this.words;
    if (needed > Math.min(MAX_WORDS, length * MAX_GROWTH)) return false;
    const words = new Int32Array(Math.min(MAX_WORDS, needed + (length >> 2)));
    words.set(this.words);
    this.words = words;
    return true;
  }
}
