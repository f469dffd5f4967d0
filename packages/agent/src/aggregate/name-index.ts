/** Numbers names in the order in which they come. A `Map` would look at a string for each entry that it passes. */

const FIRST_SLOTS = 256;
/** So that nobody can choose names that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** `name` has one character per byte. */
export function hashName(name: string): number {
  const { length } = name;
  let hash = SEED ^ length;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    const low = name.charCodeAt(at) | (name.charCodeAt(at + 1) << 8);
    hash = Math.imul(hash ^ low ^ (name.charCodeAt(at + 2) << 16) ^ (name.charCodeAt(at + 3) << 24), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  for (; at < length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x85ebca6b);
  return hash;
}

/** One name under two hashes is two entries: add to the hash whatever else belongs to the key. */
export class NameIndex {
  readonly names: string[] = [];
  /** Pairs of a hash and its entry plus one. At most half are in use. */
  #slots = new Int32Array(2 * FIRST_SLOTS);
  #shift = Math.clz32(FIRST_SLOTS) + 1;

  /** Its entry, or -1. */
  find(hash: number, name: string): number {
    const slots = this.#slots;
    for (let at = this.#home(hash); slots[at + 1] !== 0; at = (at + 2) & (slots.length - 1)) {
      if (slots[at] === hash && this.names[slots[at + 1]! - 1] === name) return slots[at + 1]! - 1;
    }
    return -1;
  }

  /** For one that is not there. Returns its entry. */
  add(hash: number, name: string): number {
    const count = this.names.push(name);
    if (4 * count > this.#slots.length) this.#grow();
    this.#place(hash, count);
    return count - 1;
  }

  clear(): void {
    if (this.names.length > 0) this.#slots.fill(0);
    this.names.length = 0;
  }

  #home(hash: number): number {
    return (Math.imul(hash, 0x9e3779b1) >>> this.#shift) << 1;
  }

  #place(hash: number, value: number): void {
    const slots = this.#slots;
    let at = this.#home(hash);
    while (slots[at + 1] !== 0) at = (at + 2) & (slots.length - 1);
    slots[at] = hash;
    slots[at + 1] = value;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    this.#shift--;
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.#place(old[at]!, old[at + 1]!);
  }
}
