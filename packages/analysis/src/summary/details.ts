/** The part of a summary that tells of I/O libraries, call sites and Lustre layouts. */
import type { Direction } from '@iofs-ts/core/batch';
import type { Chunking, Frame, SiteRow, StripeRow } from '@iofs-ts/core/details';
import type { Layer } from '@iofs-ts/core/layers';

export interface LayerTraffic {
  count: number;
  bytes: number;
  seconds: number;
  errors: number;
}

export type LayerTrafficByDirection = Record<Direction, LayerTraffic>;

/** Only the layers that were used. */
export interface Layers extends Partial<Record<Exclude<Layer, 'mpiio'>, LayerTrafficByDirection>> {
  mpiio?: { independent: LayerTrafficByDirection; collective: LayerTrafficByDirection };
}

/** All calls of one library function on one file or dataset. The fields are those of a `LayerRow`. */
export interface LayerCalls extends LayerTraffic {
  layer: Layer;
  direction: Direction;
  collective: boolean;
  call?: string;
  path: string;
  dataset?: string;
  /** How many ranks made them. A lower bound in a very large job. */
  ranks: number;
  unsized: number;
  /** From a Darshan log, for a file that all ranks used: the time of the slowest in all its MPI-IO calls on it. */
  slowestRankSeconds?: number;
  small: number;
  smallBytes: number;
  smallSeconds: number;
  partial: number;
  partialBytes: number;
  partialSeconds: number;
  chunkBytes: number;
  filtered: boolean;
  chunking?: Chunking;
}

/** One rank's calls into MPI-IO. */
export interface RankCalls {
  rank: number;
  independent: LayerTrafficByDirection;
  collective: LayerTrafficByDirection;
}

/** A place in the user's code that made the calls of a finding. */
export interface Site extends Frame {
  /** Its part of the finding's calls, from 0 to 1: an estimate from samples. */
  share: number;
  /** The site itself and its callers, innermost first. Of several ways to it, the busiest. */
  stack: Frame[];
}

export interface DetailTotals {
  layers?: Layers;
  /** With the most time first. */
  layerCalls?: LayerCalls[];
  mpiioRanks?: RankCalls[];
  stripes?: StripeRow[];
  /** What the findings' sites are taken from. It is left out of the JSON. */
  sampledCalls?: SiteRow[];
}
