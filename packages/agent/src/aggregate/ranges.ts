/** Which bytes of a file have been read. */

/** A longer chunk is halved, so that inserting a range stays cheap however many there are. */
const MAX_CHUNK_EDGES = 128;
/** Rough sizes in the heap, with the room that a growing array keeps. */
const EDGE_COST_BYTES = 12;
const CHUNK_COST_BYTES = 256;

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
  if (opens && closes) edges.splice(first, last - first, start, end);
  else if (opens === closes) edges.splice(first, last - first);
  else if (last - first === 1) edges[first] = opens ? start : end;
  else edges.splice(first, last - first, opens ? start : end);
  return present;
}

/** Any number of ranges. The file is divided into chunks, each with the edges `[start, end, start, end, …]` in it. */
class Chunks {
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
}

/** Most files are read in one run, which needs no table. */
export class ByteRanges {
  #start = 0;
  #end = 0;
  #chunks: Chunks | undefined;

  /** What it holds in the heap besides itself. */
  get costBytes(): number {
    return this.#chunks?.costBytes ?? 0;
  }

  /** Returns how many of the bytes were there already. */
  add(offset: number, length: number): number {
    const end = offset + length;
    if (this.#start === this.#end) this.#start = this.#end = offset;
    if (this.#chunks || offset > this.#end || end < this.#start) return this.#table().paint(offset, end, true);
    const present = Math.min(end, this.#end) - Math.max(offset, this.#start);
    this.#start = Math.min(offset, this.#start);
    this.#end = Math.max(end, this.#end);
    return present;
  }

  remove(offset: number, length: number): void {
    const end = offset + length;
    if (this.#chunks || (offset < this.#end && end > this.#start)) this.#table().paint(offset, end, false);
  }

  #table(): Chunks {
    if (!this.#chunks) {
      this.#chunks = new Chunks();
      this.#chunks.paint(this.#start, this.#end, true);
    }
    return this.#chunks;
  }
}
