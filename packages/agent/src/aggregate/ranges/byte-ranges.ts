/** Which bytes of a file have been read, or written. */
import { Bitmap } from './bitmap.ts';
import { Chunks } from './chunks.ts';

/** A bitmap is tried at this size, and again whenever the size has doubled. */
const FIRST_BITMAP_TRY_BYTES = 4096;

/** The ranges in a form that survives `postMessage`. */
export type PackedRanges = number[] | Pick<Bitmap, 'blockBytes' | 'words'>;

/** Most files are used in one run, which needs no table. */
export class ByteRanges {
  #start = 0;
  #end = 0;
  #table: Chunks | Bitmap | undefined;
  #bitmapTryBytes = FIRST_BITMAP_TRY_BYTES;
  /** What it holds in the heap besides itself. */
  costBytes = 0;

  /** Returns how many of the bytes were there already. */
  add(offset: number, length: number): number {
    const end = offset + length;
    if (this.#table) return this.#paint(offset, end, true);
    if (this.#start === this.#end) this.#start = this.#end = offset;
    if (offset > this.#end || end < this.#start) return this.#paint(offset, end, true);
    const present = Math.min(end, this.#end) - Math.max(offset, this.#start);
    if (offset < this.#start) this.#start = offset;
    if (end > this.#end) this.#end = end;
    return present;
  }

  remove(offset: number, length: number): void {
    const end = offset + length;
    if (this.#table) this.#paint(offset, end, false);
    else if (offset <= this.#start) this.#start = Math.min(this.#end, Math.max(this.#start, end));
    else if (end >= this.#end) this.#end = Math.min(this.#end, offset);
    else this.#paint(offset, end, false);
  }

  /** `[start, end, start, end, …]`, ascending. */
  edges(): number[] {
    return this.#table?.edges() ?? (this.#start < this.#end ? [this.#start, this.#end] : []);
  }

  get isRun(): boolean {
    return this.#table === undefined;
  }

  /** Its offset and length. */
  storeRun(reals: Float64Array, at: number): void {
    reals[at] = this.#start;
    reals[at + 1] = this.#end - this.#start;
  }

  pack(): PackedRanges {
    return this.#table instanceof Bitmap ? this.#table : this.edges();
  }

  /** For one that is still empty. */
  unpack(packed: PackedRanges): void {
    if (Array.isArray(packed)) {
      for (let at = 0; at < packed.length; at += 2) this.add(packed[at]!, packed[at + 1]! - packed[at]!);
    } else {
      this.#table = new Bitmap(packed.blockBytes, packed.words);
      this.costBytes = this.#table.costBytes;
    }
  }

  #paint(start: number, end: number, inside: boolean): number {
    let present = this.#table ? this.#table.paint(start, end, inside) : -1;
    if (present < 0) present = this.#moveTo(new Chunks(), this.edges()).paint(start, end, inside);
    if (this.#table instanceof Chunks && this.#table.costBytes >= this.#bitmapTryBytes) {
      this.#bitmapTryBytes = 2 * this.#table.costBytes;
      const edges = this.edges();
      const bitmap = Bitmap.fitting(edges, this.#table.costBytes);
      if (bitmap) this.#moveTo(bitmap, edges);
    }
    this.costBytes = this.#table!.costBytes;
    return present;
  }

  #moveTo(table: Chunks | Bitmap, edges: readonly number[]): Chunks | Bitmap {
    for (let at = 0; at < edges.length; at += 2) table.paint(edges[at]!, edges[at + 1]!, true);
    return (this.#table = table);
  }
}
