import fc from 'fast-check';
import { pack } from 'msgpackr';
import { expect, test } from 'vitest';
import { decodeBatch, encodeBatch, encodeBatchWith, encodeValue } from '../src/codec.ts';
import { arbitraryBatch } from './arbitrary-batch.ts';

const [sample] = fc.sample(arbitraryBatch, 1);

test('a batch comes back as it was', () => {
  fc.assert(
    fc.property(arbitraryBatch, (batch) => {
      expect(decodeBatch(encodeBatch(batch))).toEqual(batch);
    }),
  );
});

test('a batch built around encoded scopes is the same batch', () => {
  fc.assert(
    fc.property(arbitraryBatch, (batch) => {
      const { scopes, ...rest } = batch;
      expect(decodeBatch(encodeBatchWith({ ...rest, closing: undefined }, encodeValue(scopes)))).toStrictEqual(batch);
    }),
  );
});

test('an encoding is not changed by later ones', () => {
  const batches = fc.sample(arbitraryBatch, 200);
  expect(batches.map(encodeBatch).map(decodeBatch)).toEqual(batches);
});

test.each([null, 7, 'text', [], {}, { version: 1, agent: {}, scopes: [] }])('%j is not a batch', (value) => {
  expect(() => decodeBatch(pack(value))).toThrow(expect.objectContaining({ code: 'batch-invalid' }));
});

test('a newer batch is named as such', () => {
  expect(() => decodeBatch(encodeBatch({ ...sample, version: 2 }))).toThrow(/version 2, from a newer iofs/);
});
