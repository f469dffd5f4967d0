/** Numbers 64-bit keys, so that what belongs to a key can lie in typed arrays. A `Map` would allocate for each. */

/** Entries count from 1, so 0 stands for none. */
export class KeyIndex {
  readonly capacity: number;
  /** The last `obtain` gave out an entry that was unused, or another key's. */
  isNew = false;
  /** By bucket, its first entry. */
  readonly #buckets: Int32Array;
  readonly #shift: number;
  /** Four words for each entry: its key, the next entry in its bucket, and whether it was obtained again of late. */
  readonly #entries: Int32Array;
  #used = 0;
  /** The last entry that was removed. It links to the one before. */
  #free = 0;
  #lastEvicted = 0;

  constructor(capacity: number) {
    this.capacity = capacity;
    this.#shift = Math.clz32(capacity - 1);
    this.#buckets = new Int32Array(2 ** (32 - this.#shift));
    this.#entries = new Int32Array(4 * (capacity + 1));
  }

  find(low: number, high: number): number {
    const entries = this.#entries;
    let entry = this.#buckets[this.#bucketOf(low, high)]!;
    while (entry !== 0 && (entries[4 * entry] !== low || entries[4 * entry + 1] !== high)) {
      entry = entries[4 * entry + 2]!;
    }
    return entry;
  }

  /** Finds the key, or adds it. A full index makes room by forgetting a key that has not been used of late. */
  obtain(low: number, high: number): number {
    const entry = this.find(low, high);
    this.isNew = entry === 0;
    if (entry === 0) return this.add(low, high);
    this.#entries[4 * entry + 3] = 1;
    return entry;
  }

  /** For a key that is not there. */
  add(low: number, high: number): number {
    const entries = this.#entries;
    if (this.#used === this.capacity && this.#free === 0) this.#evict();
    let entry = this.#free;
    if (entry === 0) entry = ++this.#used;
    else this.#free = entries[4 * entry + 2]!;
    const bucket = this.#bucketOf(low, high);
    entries[4 * entry] = low;
    entries[4 * entry + 1] = high;
    entries[4 * entry + 2] = this.#buckets[bucket]!;
    entries[4 * entry + 3] = 0;
    return (this.#buckets[bucket] = entry);
  }

  remove(entry: number): void {
    const entries = this.#entries;
    const bucket = this.#bucketOf(entries[4 * entry]!, entries[4 * entry + 1]!);
    const next = entries[4 * entry + 2]!;
    let before = this.#buckets[bucket]!;
    if (before === entry) {
      this.#buckets[bucket] = next;
    } else {
      while (entries[4 * before + 2] !== entry) before = entries[4 * before + 2]!;
      entries[4 * before + 2] = next;
    }
    entries[4 * entry + 2] = this.#free;
    this.#free = entry;
  }

  clear(): void {
    if (this.#used > 0) this.#buckets.fill(0);
    this.#used = this.#free = 0;
  }

  #bucketOf(low: number, high: number): number {
    return Math.imul(low ^ Math.imul(high, 0x85ebca6b), 0x9e3779b1) >>> this.#shift;
  }

  /** The clock algorithm: it goes round, and passes over an entry once after each use. */
  #evict(): void {
    let entry = (this.#lastEvicted % this.capacity) + 1;
    for (; this.#entries[4 * entry + 3] !== 0; entry = (entry % this.capacity) + 1) this.#entries[4 * entry + 3] = 0;
    this.remove((this.#lastEvicted = entry));
  }
}
