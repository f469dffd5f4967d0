/** Holds the batches that the disk would not take, and still lets them be sent. */
import type { Backlog, Chunk, ChunkLimits } from './backlog.ts';
import type { DestinationNames } from './segment-format.ts';

interface WaitingBatch {
  payload: Buffer;
  lacking: Set<DestinationNames>;
}

export class MemoryBacklog implements Backlog {
  bytes = 0;
  /** Oldest first. */
  readonly #entries = new Set<WaitingBatch>();
  readonly #destinations: DestinationNames[];
  readonly #maxBytes: number;

  constructor(destinations: DestinationNames[], maxBytes: number) {
    this.#destinations = destinations;
    this.#maxBytes = maxBytes;
  }

  /** Returns how many older batches had to go. */
  add(payload: Buffer): number {
    let dropped = 0;
    for (const entry of this.#entries) {
      if (this.bytes + payload.length <= this.#maxBytes) break;
      this.#remove(entry);
      dropped++;
    }
    this.#entries.add({ payload, lacking: new Set(this.#destinations) });
    this.bytes += payload.length;
    return dropped;
  }

  take(destination: DestinationNames, limits: ChunkLimits): Promise<Chunk | undefined> {
    const taken: WaitingBatch[] = [];
    let bytes = 0;
    for (const entry of this.#entries) {
      if (bytes >= limits.bytes || taken.length >= limits.batches) break;
      if (!entry.lacking.has(destination)) continue;
      taken.push(entry);
      bytes += entry.payload.length;
    }
    const done = (): Promise<void> => {
      for (const entry of taken) if (entry.lacking.delete(destination) && entry.lacking.size === 0) this.#remove(entry);
      return Promise.resolve();
    };
    return Promise.resolve(taken.length > 0 ? { payloads: taken.map((entry) => entry.payload), done } : undefined);
  }

  pending(destination?: DestinationNames): number {
    return destination
      ? [...this.#entries].filter(({ lacking }) => lacking.has(destination)).length
      : this.#entries.size;
  }

  /** Hands the batches to `store`, oldest first, and forgets each once that has worked. */
  async moveTo(store: (payload: Buffer) => Promise<void>): Promise<void> {
    for (const entry of this.#entries) {
      await store(entry.payload);
      this.#remove(entry);
    }
  }

  #remove(entry: WaitingBatch): void {
    if (this.#entries.delete(entry)) this.bytes -= entry.payload.length;
  }
}
