/** Rings of another layout than the agent's own. Their engine brings a reader, which runs in the aggregating worker. */
import type { Batch } from '@iofs-ts/core/batch';
import type { Counting } from '@iofs-ts/counting/counting';
import type { Address } from '@iofs-ts/counting/exports';
import type { Call, CallSink, ExitRecord } from './call.ts';

/** The fields of a batch that a feed may add. */
export type FeedNotes = Omit<
  Partial<Batch>,
  'version' | 'agent' | 'sequence' | 'startMs' | 'endMs' | 'scopes' | 'health'
>;

/** Plain data, for the worker. */
export interface FeedSpec {
  /** For `runBundle`: it exports an `OpenFeed` as `openFeed`. */
  bundle: string;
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
  /** Returns what it adds to the interval's batch. */
  endInterval(last: boolean): FeedNotes | undefined;
  /** All that was read so far has been reported. Until then, a worker that takes over inherits its totals. */
  beginInterval(): void;
}

/** What is kept about a file outside the counting module, for as long as that knows the file. */
export interface FileNotes {
  /** The directory of a file that is not watched, once it has been read or written. `null` if it holds no data. */
  outside?: string | null;
}

/** A feed's calls are counted inside `counting`. The aggregator says whose they are, and takes what is rare. */
export interface FeedSink<Process = unknown> extends CallSink<Process> {
  readonly counting: Counting;
  notesOf(file: Address): FileNotes;
  /** Its absolute name, as a batch has it. */
  textOf(file: Address): string;
  /** Fills in the module's `caller`, for this pass. */
  select(caller: Address, call: Call<Process>): void;
  /** Takes out of the call's time any in which its process stood still, and returns whether there was any. */
  shorten(call: Call<Process>): boolean;
  /** The call has given `to` other contents: those of `from`, which is 0 if it lay in another watched directory. */
  rename(call: Call<Process>, from: Address, to: Address): void;
  exit(process: Process, exit: ExitRecord): void;
}

export type OpenFeed = (options: never, sink: FeedSink) => Feed;
