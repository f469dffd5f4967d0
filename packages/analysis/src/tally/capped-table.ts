/** Rows by key in bounded memory. When the table is full, its lighter half is handed over and forgotten. */
export class CappedTable<Row extends { seconds: number }> {
  readonly rows = new Map<string, Row>();
  readonly #cap: number;
  readonly #evict: (row: Row) => void;

  constructor(cap: number, evict: (row: Row) => void) {
    this.#cap = cap;
    this.#evict = evict;
  }

  insert(key: string, row: Row): Row {
    if (this.rows.size >= this.#cap) this.#halve();
    this.rows.set(key, row);
    return row;
  }

  #halve(): void {
    const keep = this.#cap >> 1;
    const weights = Float64Array.from(this.rows.values(), (row) => row.seconds).sort();
    const median = weights[weights.length - keep - 1]!;
    // Rows that tie with the median go only as far as is needed.
    let ties = weights.length - keep - weights.indexOf(median);
    for (const [key, row] of this.rows) {
      if (row.seconds > median || (row.seconds === median && ties-- <= 0)) continue;
      this.rows.delete(key);
      this.#evict(row);
    }
  }
}
