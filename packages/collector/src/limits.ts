/** Every limit on what a sender may do. docs/collector.md gives the main ones. */
const MIB = 1024 * 1024;

export const LIMITS = {
  /** On the wire, and again after gunzip. */
  bodyBytes: 32 * MIB,
  batchesPerRequest: 4096,
  /** A real batch nests 8 deep. */
  depth: 16,
  /** One byte can declare a map that takes 60 in memory, so the size of a body alone bounds too little. */
  containersPerBatch: 500_000,
  valuesPerBatch: 4_000_000,
  keysPerMap: 1024,
  keyBytes: 1024,
  tags: 32,
  tagKeyLength: 256,
  nameLength: 1024,
  /** PATH_MAX bytes, each of which may be written as `\xNN`, with room for a tree deeper than that. */
  pathLength: 65_536,
  mountLength: 4096,
  mounts: 256,
  scopes: 4096,
  rows: 50_000,
  classes: 256,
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
