/** What every destination offers, and the ways in which a write can fail. */
import type { ChunkLimits } from '../spool/backlog.ts';

/** The options that every sink is given beside its own. */
export interface SharedSinkOptions {
  /** The PEM text of authorities to trust beside Node's own. */
  ca?: string;
  /** The site's tags, which are added to batches that lack them. */
  tags: Record<string, string>;
  /** The most that an outfile and its one older part hold together. */
  outfileBytes: number;
}

/** Larger and concurrent writes, for a server that takes long to answer however little it is sent. */
export interface Burst {
  chunkLimits: ChunkLimits;
  /** How many writes may be under way at once. */
  writes: number;
}

export interface Sink<Part = unknown> {
  readonly kind: string;
  /** For messages. It holds no secret. */
  readonly name: string;
  /** Names the place where data ends up, without credentials. Data spooled for any of these may be sent here. */
  readonly destinations: readonly string[];
  /** How much of a backlog to take at once, if not the usual. */
  readonly chunkLimits?: ChunkLimits;
  /** Used by a collector and by `push`. An agent has little to send, and its memory is the job's. */
  readonly burst?: Burst;
  /** Turns an encoded batch into the smallest pieces that can be sent apart. Throws if it is no batch. */
  prepare(payload: Buffer): Part[];
  /** Resolves once the parts are stored. Anything thrown but a `SinkError` counts as `retry`. */
  send(parts: Part[], signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

export interface ServerSink<Part = unknown> extends Sink<Part> {
  /** Checks the address and the credentials without storing any data. Throws as `send` does. */
  probe(signal: AbortSignal): Promise<void>;
}

/**
 * - `retry`: it may well work later.
 * - `hold`: it will work once somebody has changed something, such as a password. The data is kept.
 * - `split`: nothing was stored, because the write is too large or has a bad part. Halves are tried.
 * - `reject`: the server has kept what it is ever going to keep.
 */
export type FailureAction = 'retry' | 'hold' | 'split' | 'reject';

export interface FailureDetails {
  retryAfterMs?: number;
  /** The parts to send again, where the server has settled the others. */
  remaining?: unknown[];
  /** Why some of those others were refused for good. */
  refused?: string;
  /** With `split`: a limit that the server's owner can lift, so a part that cannot be halved is held. */
  liftable?: boolean;
}

export class SinkError extends Error {
  readonly action: FailureAction;
  readonly details: FailureDetails;

  constructor(action: FailureAction, message: string, details: FailureDetails = {}) {
    super(message);
    this.name = 'SinkError';
    this.action = action;
    this.details = details;
  }
}
