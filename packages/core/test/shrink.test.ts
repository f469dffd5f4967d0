import { expect, test } from 'vitest';
import { makeBatch, makeScope, range } from '../../delivery/test/support/batches.ts';
import { encodeBatch } from '../src/codec.ts';
import { STORED_LIMITS } from '../src/wire/limits.ts';
import { checkDecodable } from '../src/wire/msgpack.ts';
import { shrinkToFit } from '../src/wire/shrink.ts';
import { decodeStoredBatch } from '../src/wire/stored-batch.ts';

const pathOf = (n) => `/${'a'.repeat(3800)}/${n}`;
const files = range(0, 200).map((n) => ({
  path: pathOf(n),
  read: { count: 1, bytes: n, seconds: n },
  maxSeconds: n,
  shares: range(0, 20).map((pid) => [pid, 1, 0, 0]),
}));
const renames = range(0, 200).map((n) => [pathOf(n), pathOf(-n)]);
const layers = files.map(({ path, read }) => ({ layer: 'hdf5', direction: 'read', path, dataset: path, ...read }));
const batch = makeBatch(0, { scopes: [makeScope({ files, renames })], layers });
const encoded = encodeBatch(batch);
const bytesIn = (rows) => rows.reduce((sum, row) => sum + (row.read ?? row).bytes, 0);

function shrunk(lower) {
  const limits = { ...STORED_LIMITS, containers: 5000, ...lower };
  const smaller = shrinkToFit(encoded, limits);
  checkDecodable(smaller, limits);
  return decodeStoredBatch(smaller);
}

test('a batch that fits is left alone', () => {
  expect(shrinkToFit(encoded, STORED_LIMITS)).toBe(encoded);
});

test.each([{ bytes: 2e6 }, { bytes: 4e5 }, { containers: 2500 }, { values: 10_000 }])(
  'past %j, the slowest files keep their names, and all keep their figures',
  (limit) => {
    const { scopes, layers: kept } = shrunk(limit);
    expect([scopes[0].files[0].path, scopes[0].files.at(-1).path]).toEqual([null, pathOf(199)]);
    expect([bytesIn(scopes[0].files), bytesIn(kept)]).toEqual([bytesIn(files), bytesIn(layers)]);
  },
);

test('with no room for any row, the totals of the operations remain', () => {
  expect(shrunk({ containers: 100 }).scopes).toMatchObject([{ operations: { read: { count: 10 } }, files: [] }]);
});
