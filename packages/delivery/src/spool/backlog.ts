/** What a forwarder reads from: the spool on disk, or the memory that stands in for it. */
import type { DestinationNames } from './segment-format.ts';

export interface ChunkLimits {
  bytes: number;
  batches: number;
}

export interface Chunk {
  payloads: Buffer[];
  /** Moves the destination's cursor past these batches. Until then, `take` gives them again. */
  done(): Promise<void>;
}

export interface Backlog {
  /** The oldest batches that a destination lacks. One reader for each destination. */
  take(destination: DestinationNames, limits: ChunkLimits): Promise<Chunk | undefined>;
  /** Batches that this destination lacks; without one, that any lacks. */
  pending(destination?: DestinationNames): number;
}

export function sizeOf(payloads: Buffer[]): number {
  return payloads.reduce((sum, payload) => sum + payload.length, 0);
}

/** For messages: "1 batch", "2 batches". */
export function batches(count: number): string {
  return `${count} ${count === 1 ? 'batch' : 'batches'}`;
}
