/** The limits on a sender. Those on one batch are in core's `wire/limits.ts`. docs/collector.md gives the main ones. */
import { MAX_BODY_BYTES } from '@iofs-ts/core/wire/limits';

const MIB = 1024 * 1024;

export const LIMITS = {
  bodyBytes: MAX_BODY_BYTES,
  batchesPerRequest: 4096,
  /** How many times its own size the tags of a batch's points may take. A typical batch is near 1. */
  expansion: 64,
  earliestMs: Date.UTC(2020, 0, 1),
  aheadMs: 24 * 3600 * 1000,
  /** Bodies that are being received or wait for the disk. One user's token may hold half of it. */
  bufferedBytes: 64 * MIB,
  connections: 20_000,
  /** The list of jobs is held in memory. */
  jobs: 50_000,
} as const;

export interface Timeouts {
  /** For the TLS handshake, and for a request's headers. */
  headersMs: number;
  /** The longest silence within a body. */
  stallMs: number;
  requestMs: number;
  keepAliveMs: number;
}

export const TIMEOUTS: Timeouts = { headersMs: 10_000, stallMs: 10_000, requestMs: 60_000, keepAliveMs: 75_000 };
