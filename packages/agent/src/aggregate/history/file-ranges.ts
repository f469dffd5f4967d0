/** Which bytes of a file each owner has read and written, where that is more than one stretch. */
import { Bitmap } from './bitmap.ts';
import { Chunks } from './chunks.ts';

/** A bitmap is tried at this size, and again whenever the size has doubled. */
const FIRST_BITMAP_TRY_BYTES = 4096;
/** It holds a quarter of a million separate ranges. */
const MAX_FILE_BYTES = 7 * 1024 * 1024;
const MAX_OWNERS = 16;
/** A rough size in the heap. */
const OWNER_COST_BYTES = 256;

/** A set of bytes, in whichever kind of table suits it. */
export class ByteRanges {
  #table: Chunks | Bitmap | undefined;
  #bitmapTryBytes = FIRST_BITMAP_TRY_BYTES;
  costBytes = 0;

  /** Puts the bytes `inside` the set, or takes them out. Returns how many of them were in it. */
  paint(start: number, end: number, inside: boolean): number {
    if (!this.#table && !inside) return 0;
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

  /** `[start, end, start, end, …]`, ascending. */
  edges(): number[] {
    return this.#table?.edges() ?? [];
  }

  #moveTo(table: Chunks | Bitmap, edges: readonly number[]): Chunks | Bitmap {
    for (let at = 0; at < edges.length; at += 2) table.paint(edges[at]!, edges[at + 1]!, true);
    return (this.#table = table);
  }
}

export class FileRanges {
  /** The newest owner comes last. */
  readonly #owned: { owner: number; read: ByteRanges; written: ByteRanges }[] = [];
  costBytes = 0;

  get isTooLarge(): boolean {
    return this.costBytes > MAX_FILE_BYTES;
  }

  /** Returns how many of the bytes the owner had read, or written, before. Bytes that are written are new to readers. */
  add(owner: number, reads: boolean, start: number, end: number): number {
    const owned = this.#owned;
    let own = owned.find((ranges) => ranges.owner === owner);
    if (!own) {
      own = { owner, read: new ByteRanges(), written: new ByteRanges() };
      if (owned.push(own) > MAX_OWNERS) owned.shift();
    }
    if (!reads) for (const { read } of owned) read.paint(start, end, false);
    const repeated = (reads ? own.read : own.written).paint(start, end, true);
    this.#weigh();
    return repeated;
  }

  forgetReads(): void {
    for (const ranges of this.#owned) ranges.read = new ByteRanges();
    this.#weigh();
  }

  /** Forgets the writes of all owners, and returns the edges of this one's. */
  takeWrites(owner: number): number[] {
    const edges = this.#owned.find((ranges) => ranges.owner === owner)?.written.edges() ?? [];
    for (const ranges of this.#owned) ranges.written = new ByteRanges();
    this.#weigh();
    return edges;
  }

  #weigh(): void {
    this.costBytes = 0;
    for (const { read, written } of this.#owned)
      this.costBytes += OWNER_COST_BYTES + read.costBytes + written.costBytes;
  }
}
