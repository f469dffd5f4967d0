/** A set of bytes as sorted edges: it takes any offsets, at the cost of a search for each. */

/** A longer chunk is halved, so that inserting a range stays cheap however many there are. */
const MAX_CHUNK_EDGES = 64;
/** Rough sizes in the heap, with the room that a growing array keeps. */
const EDGE_COST_BYTES = 12;
const CHUNK_COST_BYTES = 128;

/** The index of the first number that is greater than `offset`. Among edges it is odd inside a range. */
function indexAfter(ascending: number[], offset: number): number {
  let low = 0;
  for (let high = ascending.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (ascending[middle]! > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Makes `[start, end)` lie wholly inside or wholly outside the ranges. Returns how much of it lay inside. */
function paint(edges: number[], start: number, end: number, inside: boolean): number {
  const first = indexAfter(edges, start - 1);
  let last = first;
  while (last < edges.length && edges[last]! <= end) last++;
  let present = 0;
  for (let at = first & ~1; at < last; at += 2) present += Math.min(end, edges[at + 1]!) - Math.max(start, edges[at]!);

  const opens = (first % 2 === 0) === inside;
  const closes = (last % 2 === 0) === inside;
  shiftTail(edges, last, first + Number(opens) + Number(closes));
  if (opens) edges[first] = start;
  if (closes) edges[opens ? first + 1 : first] = end;
  return present;
}

/** Moves the numbers from index `from` on to index `to`. `splice` would allocate its result. */
function shiftTail(edges: number[], from: number, to: number): void {
  const { length } = edges;
  if (to > from) {
    for (let added = from; added < to; added++) edges.push(0);
    for (let at = length - 1; at >= from; at--) edges[at + to - from] = edges[at]!;
  } else if (to < from) {
    for (let at = from; at < length; at++) edges[at + to - from] = edges[at]!;
    for (let removed = to; removed < from; removed++) edges.pop();
  }
}

/** Any number of ranges. The file is divided into chunks, each with the edges `[start, end, start, end, …]` in it. */
export class Chunks {
  readonly #starts = [0];
  readonly #edges: number[][] = [[]];
  costBytes = 3 * CHUNK_COST_BYTES;

  paint(start: number, end: number, inside: boolean): number {
    const starts = this.#starts;
    let present = 0;
    for (let from = start; from < end;) {
      const next = indexAfter(starts, from);
      const to = next < starts.length ? Math.min(end, starts[next]!) : end;
      const edges = this.#edges[next - 1]!;
      const before = edges.length;
      present += paint(edges, from, to, inside);
      this.costBytes += (edges.length - before) * EDGE_COST_BYTES;
      if (edges.length > MAX_CHUNK_EDGES) {
        const upper = edges.splice(MAX_CHUNK_EDGES / 2);
        starts.splice(next, 0, upper[0]!);
        this.#edges.splice(next, 0, upper);
        this.costBytes += CHUNK_COST_BYTES;
      }
      from = to;
    }
    return present;
  }

  edges(): number[] {
    return this.#edges.flat();
  }
}
