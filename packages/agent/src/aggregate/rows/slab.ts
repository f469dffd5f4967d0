/**
 * Records of floats in one growing array. As objects they would cost the garbage collector several times what counting
 * does, since V8 boxes each float field. A record is known by its index in `values`, which is never 0.
 */

const FIRST_LENGTH = 16_384;

export class Slab {
  /** It may be another array after any `take`. */
  values = new Float64Array(FIRST_LENGTH);
  #used = 1;
  /** By length: the last record that was given back. Its first field links to the one before. */
  readonly #free: Int32Array;

  constructor(longestRecord: number) {
    this.#free = new Int32Array(longestRecord + 1);
  }

  /** A record of zeros. */
  take(length: number): number {
    let at = this.#free[length]!;
    if (at === 0) {
      at = this.#used;
      this.#used += length;
      if (this.#used > this.values.length) this.#grow();
    } else {
      this.#free[length] = this.values[at]!;
    }
    const { values } = this;
    for (let field = at; field < at + length; field++) values[field] = 0;
    return at;
  }

  give(at: number, length: number): void {
    this.values[at] = this.#free[length]!;
    this.#free[length] = at;
  }

  /** It keeps its memory. */
  clear(): void {
    this.#used = 1;
    this.#free.fill(0);
  }

  #grow(): void {
    const values = new Float64Array(2 * this.#used);
    values.set(this.values);
    this.values = values;
  }
}
