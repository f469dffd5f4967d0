import fc from 'fast-check';
import { BATCH_VERSION } from '../src/batch.ts';

const count = fc.maxSafeNat();
const seconds = fc.double({ min: Number.MIN_VALUE, max: 1e6, noNaN: true });
const text = fc.string({ unit: 'binary', maxLength: 12 });
const plain = { noNullPrototype: true };
const traffic = fc.record({ count, bytes: count, seconds }, plain);
const file = fc.record({ path: fc.option(text), read: traffic, maxSeconds: seconds }, plain);

/** Batches with any text, and numbers over their whole range. */
export const arbitraryBatch = fc
  .record({ sequence: count, mount: text, files: fc.array(file, { maxLength: 3 }), lostEvents: count })
  .map(({ sequence, mount, files, lostEvents }) => ({
    version: BATCH_VERSION,
    agent: {
      id: '0'.repeat(32),
      host: 'n1',
      engine: 'direct',
      mode: 'exact',
      release: '1.0.0',
      user: 'me',
      mounts: [mount],
      tags: {},
      classified: false,
    },
    sequence,
    startMs: 1_700_000_000_000,
    endMs: 1_700_000_001_000,
    scopes: [{ mount, user: 'me', operations: {}, files, processes: [] }],
    health: { lostEvents },
  }));
