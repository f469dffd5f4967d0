/**
 * Records of reals, outside the heap. As objects, what is kept of a file would be two dozen, since V8 boxes each real
 * field, and collecting them would cost several times what counting does. A record is known by its place, never 0.
 */

const FIRST_REALS = 1024;
const LONGEST_REUSED = 31;

export class Slab {
  /** Another array after any `take`. */
  reals = new Float64Array(FIRST_REALS);
  #used = 1;
  /** By length: the last record that was given back. Its first field links to the one before. */
  readonly #free = new Int32Array(LONGEST_REUSED + 1);

  /** A record of zeros. */
  take(length: number): number {
    let at = length <= LONGEST_REUSED ? this.#free[length]! : 0;
    if (at === 0) {
      at = this.#used;
      this.#used += length;
      if (this.#used > this.reals.length) this.#grow();
    } else {
      this.#free[length] = this.reals[at]!;
    }
    const { reals } = this;
    for (let field = at; field < at + length; field++) reals[field] = 0;
    return at;
  }

  give(at: number, length: number): void {
    this.reals[at] = this.#free[length]!;
    this.#free[length] = at;
  }

  /** All records, in their places. */
  copy(): Float64Array {
    return this.reals.slice(0, this.#used);
  }

  /** It keeps its memory. */
  clear(): void {
    this.#used = 1;
    this.#free.fill(0);
  }

  #grow(): void {
    const reals = new Float64Array(2 * this.#used);
    reals.set(this.reals);
    this.reals = reals;
  }
}
