/** Which bytes of a file have been read. */

/** Ranges are kept per region, so that inserting one stays cheap however large the file is. */
const REGION_BYTES = 16 * 1024 * 1024;
/** Enough for every other 4 KiB block of a region. Further separate ranges are not remembered. */
const MAX_REGION_EDGES = 4096;
/** Rough sizes in the heap. */
const EDGE_COST_BYTES = 8;
const REGION_COST_BYTES = 256;

/** The index of the first edge that is greater than `offset`. It is odd where `offset` lies inside a range. */
function edgeAfter(edges: number[], offset: number): number {
  let low = 0;
  for (let high = edges.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (edges[middle]! > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** How many bytes of `[start, end)` lie in the ranges. */
function overlap(edges: number[], start: number, end: number): number {
  let bytes = 0;
  for (let at = edgeAfter(edges, start) & ~1; at < edges.length && edges[at]! < end; at += 2) {
    bytes += Math.min(end, edges[at + 1]!) - Math.max(start, edges[at]!);
  }
  return bytes;
}

/** Makes `[start, end)` lie wholly inside or wholly outside the ranges. */
function paint(edges: number[], start: number, end: number, inside: boolean): void {
  const first = edgeAfter(edges, start - 1);
  const last = edgeAfter(edges, end);
  const opens = (first % 2 === 0) === inside;
  const closes = (last % 2 === 0) === inside;
  if (opens && closes) {
    if (edges.length - (last - first) < MAX_REGION_EDGES) edges.splice(first, last - first, start, end);
    else if (!inside) edges.splice(first - 1, last - first + 2);
  } else if (opens || closes) {
    if (last - first === 1) edges[first] = opens ? start : end;
    else edges.splice(first, last - first, opens ? start : end);
  } else if (last > first) {
    edges.splice(first, last - first);
  }
}

/** It may forget bytes, but never holds one that was not added. */
export class ByteRanges {
  /** By region: `[start, end, start, end, …]`, ascending, relative to the region. */
  readonly #regions = new Map<number, number[]>();
  costBytes = REGION_COST_BYTES;

  /** Returns how many of the bytes were there already. */
  add(offset: number, length: number): number {
    return this.#set(offset, length, true);
  }

  remove(offset: number, length: number): void {
    this.#set(offset, length, false);
  }

  #set(offset: number, length: number, inside: boolean): number {
    let present = 0;
    for (let region = Math.floor(offset / REGION_BYTES); region * REGION_BYTES < offset + length; region++) {
      const start = Math.max(0, offset - region * REGION_BYTES) | 0;
      const end = Math.min(REGION_BYTES, offset + length - region * REGION_BYTES) | 0;
      const edges = this.#regions.get(region);
      if (edges) {
        const before = edges.length;
        present += overlap(edges, start, end);
        paint(edges, start, end, inside);
        this.costBytes += (edges.length - before) * EDGE_COST_BYTES;
      } else if (inside) {
        this.#regions.set(region, [start, end]);
        this.costBytes += REGION_COST_BYTES;
      }
    }
    return present;
  }
}
