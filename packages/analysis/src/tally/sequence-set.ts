/** A set of sequence numbers, kept as runs: a profile of any length costs one pair. */
export class SequenceSet {
  size: number;
  /** `[first, last]`, ascending, with a hole between any two. */
  readonly #runs: [number, number][];

  /** `runs` is what `toJSON` returned. */
  constructor(runs: [number, number][] = []) {
    this.#runs = runs;
    this.size = runs.reduce((size, [first, last]) => size + last - first + 1, 0);
  }

  toJSON(): [number, number][] {
    return this.#runs;
  }

  get first(): number {
    return this.#runs[0]?.[0] ?? 0;
  }

  /** How many numbers are absent between the first and the last. */
  get holes(): number {
    return (this.#runs.at(-1)?.[1] ?? -1) - this.first + 1 - this.size;
  }

  /** Returns whether the number is new. */
  add(sequence: number): boolean {
    const runs = this.#runs;
    let next = 0;
    for (let end = runs.length; next < end;) {
      const middle = (next + end) >> 1;
      if (runs[middle]![0] <= sequence) next = middle + 1;
      else end = middle;
    }
    const before = next > 0 ? runs[next - 1] : undefined;
    const after = next < runs.length ? runs[next] : undefined;
    if (before && before[1] >= sequence) return false;
    const joinsAfter = after?.[0] === sequence + 1;
    if (before?.[1] === sequence - 1) before[1] = joinsAfter ? runs.splice(next, 1)[0]![1] : sequence;
    else if (joinsAfter) after[0] = sequence;
    else runs.splice(next, 0, [sequence, sequence]);
    this.size++;
    return true;
  }
}
