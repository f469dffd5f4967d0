import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBatch, encodeBatch } from '@iofs-ts/core/codec';
import { decodeWithoutRows } from '../src/points/decode-totals.ts';
import { makeBatch, makeScope, range } from './support/batches.ts';

test('rows of any shape are left out, and nothing else changes', () => {
  const long = fc.constantFrom(-1, 200, -200, 70_000, 2 ** 40, 'é'.repeat(40), 'x'.repeat(70_000), range(0, 70_000));
  const wide = fc.constant(Object.fromEntries(range(0, 20).map((key) => [key, key])));
  const rows = fc.array(fc.oneof({ arbitrary: fc.jsonValue({ maxDepth: 3 }), weight: 20 }, long, wide), {
    maxLength: 20,
  });
  const scope = fc.record({ files: rows, processes: rows, mount: fc.constantFrom('files', '/mnt') }).map(makeScope);
  const property = fc.property(fc.array(scope, { maxLength: 3 }), (scopes) => {
    const encode = (given) =>
      encodeBatch(makeBatch(0, { scopes: given, agent: { tags: { files: 'x', scopes: 'y' } } }));
    const emptied = scopes.map((one) => ({ ...one, files: [], processes: [] }));
    expect(decodeWithoutRows(encode(scopes))).toEqual(decodeBatch(encode(emptied)));
  });
  fc.assert(property, { numRuns: 60 });
});

test('a batch that is cut at any byte, or has bytes after its end, is no batch', () => {
  const whole = encodeBatch(makeBatch(0, { scopes: [makeScope({ files: [{ path: '/mnt/a/f', maxSeconds: 0.5 }] })] }));
  for (const length of range(0, whole.length))
    expect(() => decodeWithoutRows(whole.subarray(0, length))).toThrow(Error);
  expect(() => decodeWithoutRows(Buffer.concat([whole, whole]))).toThrow(Error);
});
