/** Rings of another layout than the agent's own. Their engine brings a reader, which runs in the aggregating worker. */
import type { Batch } from '@iofs-ts/core/batch';
import type { CallSink } from './call.ts';

/** The fields of a batch that a feed may add. */
export type FeedNotes = Omit<
  Partial<Batch>,
  'version' | 'agent' | 'sequence' | 'startMs' | 'endMs' | 'scopes' | 'health'
>;

/** Plain data, for the worker. */
export interface FeedSpec {
  /** A built file that exports an `OpenFeed` as `openFeed`. */
  file: string;
  options: unknown;
}

export interface FeedRequest {
  spec: FeedSpec;
  /** Main thread: ends the worker's `sleep`. */
  wake: () => void;
}

export interface Feed {
  /** Hands on the events that ended by `limitMs`, oldest first, and returns their number. */
  read(limitMs: number): number;
  /** When the first event that the last `read` left ended; infinite if there is none. */
  readonly nextMs: number;
  /** Returns early for a `wake` since it last returned, and for a ring that is filling. */
  sleep(timeoutMs: number): void;
  /** Hands on the totals that had no room in a ring. */
  endInterval(last: boolean): FeedNotes | undefined;
}

export type OpenFeed = (options: never, sink: CallSink) => Feed;
