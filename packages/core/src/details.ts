/** What a batch holds beyond system calls: the calls into I/O libraries, call sites, and Lustre layouts. */
import type { Direction } from './direction.ts';
import type { Layer } from './layers.ts';

export interface BatchDetails {
  layers?: LayerRow[];
  sites?: SiteRow[];
  stripes?: StripeRow[];
}

/** One process's calls of one library function on one file or dataset. Bytes are those that the calls asked for. */
export interface LayerRow {
  layer: Layer;
  direction: Direction;
  /** MPI-IO only. */
  collective?: boolean;
  /** Such as `MPI_File_write_at_all`, where it is known. */
  call?: string;
  /** `null` is the "other" row that keeps totals exact. */
  path: string | null;
  dataset?: string;
  rank?: number;
  count: number;
  bytes: number;
  /** In the library, with the system calls that it made. */
  seconds: number;
  errors?: number;
  /** Calls whose size is not known, such as those on data of variable length. They add nothing to `bytes`. */
  unsized?: number;
  /** Calls of 1 to `SMALL_ACCESS_BYTES - 1` bytes. */
  small?: number;
  smallBytes?: number;
  smallSeconds?: number;
  /** HDF5 only: the calls that covered a chunk in part, and the bytes of all the chunks that those touched. */
  partial?: number;
  partialBytes?: number;
  partialSeconds?: number;
  chunkBytes?: number;
  /** The dataset's chunks are compressed, or pass through another filter. */
  filtered?: boolean;
  /** Present only for a dataset that is known to be chunked. */
  chunking?: Chunking;
}

/** Shapes are in elements, with the slowest axis first. */
export interface Chunking {
  /** Of one element in the file. */
  elementBytes: number;
  chunk: number[];
  /** Of the calls that selected one block without gaps, the one that touched the most chunks. */
  widestSlice?: { extent: number[]; shape: number[]; chunks: number };
}

/** The one of the two whose slice touched more chunks. */
export function widerChunking(a: Chunking | undefined, b: Chunking | undefined): Chunking | undefined {
  return !a || (b?.widestSlice?.chunks ?? 0) > (a.widestSlice?.chunks ?? 0) ? b : a;
}

/** A place in a program's code. It has a line, or a function, or at least an object and an offset. */
export interface Frame {
  file?: string;
  line?: number;
  function?: string;
  object?: string;
  offset?: number;
}

/** The calls from one stack. Their figures are estimates from samples, and may come some batches after the calls. */
export interface SiteRow {
  /** The user's own frames, innermost first. None for calls that no code of the user's led to. */
  stack: Frame[];
  /** An operation, or the `call` of a layer. */
  operation: string;
  /** `null` stands for the stack's further files. */
  path: string | null;
  samples: number;
  count: number;
  bytes: number;
  seconds: number;
  small: number;
  /** Reads or writes that did not start where the last one on their file ended. */
  jumps: number;
  /** Calls that found no such file, and calls that failed otherwise. */
  missing: number;
  errors: number;
  maxSeconds: number;
}

export const MAX_NAMED_TARGETS = 64;

/** How Lustre spreads a file. Of a progressive layout, it is the part that holds the end of the file. */
export interface StripeRow {
  path: string;
  count: number;
  /** Of one stripe, in bytes. */
  size: number;
  /** The numbers of the storage targets (OSTs) that hold the stripes, if there are at most `MAX_NAMED_TARGETS`. */
  targets?: number[];
}
