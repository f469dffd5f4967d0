/** Reads many rings as one, in the order in which their events ended. */

export interface OrderedSource {
  /** When its first unread event ended; infinite if there is none. */
  readonly nextMs: number;
  /** Hands on the events that ended by `limitMs`, and returns their number. */
  readUntil(limitMs: number): number;
}

/** Hands on the events of all sources that ended by `limitMs`, oldest first, and returns their number. */
export function mergeByTime(sources: readonly OrderedSource[], limitMs: number): number {
  // A sorted array is a heap: each entry at `n` is no later than those at `2n + 1` and `2n + 2`.
  const waiting = sources.filter(({ nextMs }) => nextMs <= limitMs).sort((a, b) => a.nextMs - b.nextMs);
  const { length } = waiting;
  if (length < 2) return waiting[0]?.readUntil(limitMs) ?? 0;
  const times = new Float64Array(length + 1).fill(Infinity);
  const indexes = new Int32Array(length);
  waiting.forEach(({ nextMs }, index) => {
    times[index] = nextMs;
    indexes[index] = index;
  });

  let count = 0;
  while (times[0]! <= limitMs && times[0] !== Infinity) {
    const index = indexes[0]!;
    const source = waiting[index]!;
    const untilMs = Math.min(times[1]!, times[2]!, limitMs);
    count += source.readUntil(untilMs);
    // One that makes no headway is left for the next pass.
    const nextMs = source.nextMs > untilMs ? source.nextMs : Infinity;
    let at = 0;
    for (let child = 1; child < length; child = 2 * at + 1) {
      // Arithmetic, since the processor could not predict a branch here.
      child += +(times[child + 1]! < times[child]!);
      if (times[child]! >= nextMs) break;
      times[at] = times[child]!;
      indexes[at] = indexes[child]!;
      at = child;
    }
    times[at] = nextMs;
    indexes[at] = index;
  }
  return count;
}
