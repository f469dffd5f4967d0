// Made-up batches whose sums are easy to predict.
import { BATCH_VERSION } from '@iofs-ts/core/batch';
import { encodeBatch } from '@iofs-ts/core/codec';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { latencyBucket, sizeBucket } from '@iofs-ts/core/histogram';
import { profileHeader } from '@iofs-ts/core/profile/reader';

/** A minute ago, on a whole minute. */
export const START_MS = Math.floor(Date.now() / 60_000 - 1) * 60_000;

/** `count` calls that took `each` seconds and moved `size` bytes. */
export function calls(count, each, size = 0, errnos) {
  const errors = Object.values(errnos ?? {}).reduce((sum, number) => sum + number, 0);
  const latency = [latencyBucket(each), count];
  return { count, bytes: count * size, seconds: count * each, errors, min: each, max: each, latency, errnos };
}

export function accesses(count, size, more = {}) {
  const sizes = [sizeBucket(size), count];
  return { sizes, commonSizes: [size, count], patterns: { sequential: count }, misaligned: 0, ...more };
}

/** A scope with `reads` reads of 4 KiB. */
export function makeScope({ reads = 10, operations = {}, ...more } = {}) {
  return {
    mount: '/mnt/a',
    user: 'alice',
    operations: { read: calls(reads, 2 ** -16, 4096), ...operations },
    read: accesses(reads, 4096),
    files: [],
    processes: [],
    ...more,
  };
}

export function makeBatch(sequence, { agent = {}, scopes = [makeScope()], ...more } = {}) {
  return {
    version: BATCH_VERSION,
    agent: {
      id: '0123456789abcdef'.repeat(2),
      host: 'n1',
      engine: 'direct',
      mode: 'exact',
      release: '1.0.0',
      user: 'alice',
      mounts: ['/mnt/a'],
      tags: {},
      classified: false,
      ...agent,
    },
    sequence,
    startMs: START_MS + sequence * 100,
    endMs: START_MS + (sequence + 1) * 100,
    scopes,
    health: { lostEvents: 0 },
    ...more,
  };
}

export function range(from, to) {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

/** The encoded batches with sequence numbers from `from` to just before `to`. */
export function payloads(from, to, options = {}) {
  return range(from, to).map((sequence) => encodeBatch(makeBatch(sequence, options)));
}

export function profileOf(encoded) {
  return Buffer.concat([profileHeader(), ...encoded.map(encodeFrame)]);
}
