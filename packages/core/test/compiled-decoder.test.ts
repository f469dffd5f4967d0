// The compiled decoder must give what the general one gives, or give up.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { makeRun } from '../../analysis/test/batches.ts';
import { decodeValue, encodeBatch, encodeValue } from '../src/codec.ts';
import { batchShape } from '../src/wire/batch-shape.ts';
import { compileDecoder } from '../src/wire/compiled-decoder.ts';
import { STORED_LIMITS } from '../src/wire/limits.ts';
import { checkDecodable } from '../src/wire/msgpack.ts';
import { decodeStoredBatch } from '../src/wire/stored-batch.ts';
import { typesCheck } from '../src/wire/types-check.ts';
import { arbitraryBatch } from './arbitrary-batch.ts';

const [decode, check] = [compileDecoder(batchShape), typesCheck(batchShape)];
const CALLS = [
  { op: 'write', count: 300, size: 70_000, path: `/data/${'long'.repeat(80)}`, className: 'Cached' },
  { op: 'open', errno: 'ENOENT', path: '/data/größe', pid: null },
];
const [SAMPLE] = makeRun([CALLS]);

/** A value with every key that the shape allows. */
function fullOf({ type, enum: choices, properties, words, additionalProperties, items }) {
  if (choices) return choices.at(-1);
  if (items) return Array.isArray(items) ? items.map(fullOf) : [fullOf(items), fullOf(items)];
  if (type !== 'object') return { string: 'text', boolean: true, number: 0.5, integer: 200 }[type];
  const fields = properties ? Object.entries(properties) : (words ?? ['key']).map((key) => [key, additionalProperties]);
  return Object.fromEntries(fields.map(([key, shape]) => [key, fullOf(shape)]));
}

test('it takes every key of a batch, and any text and count', () => {
  const expectSame = (batch) => {
    expect(decode(encodeBatch(batch))).toStrictEqual(decodeValue(encodeBatch(batch)));
  };
  for (const batch of [SAMPLE, fullOf(batchShape)]) expectSame(batch);
  fc.assert(fc.property(arbitraryBatch, expectSame));
});

test('with any one byte changed or the end cut off, it gives up or agrees with the general decoder', () => {
  const whole = encodeBatch(SAMPLE);
  let taken = 0;
  for (let at = 0; at < whole.length; at++) {
    expect(decode(whole.subarray(0, at))).toBeUndefined();
    for (const byte of [0x01, 0x80, 0x90, 0xa0, 0xc0, 0xc3, 0xdb, 0xdd, 0xff, whole[at] + 1]) {
      const bytes = Buffer.from(whole).fill(byte, at, at + 1);
      const quick = decode(bytes);
      if (quick === undefined) continue;
      checkDecodable(bytes, STORED_LIMITS);
      const general = decodeValue(bytes);
      expect([check(general), JSON.stringify(quick)]).toEqual([undefined, JSON.stringify(general)]);
      taken++;
    }
  }
  expect(taken).toBeGreaterThan(100);
});

test('far into a large profile, a newer key is still kept, and a wrong batch still refused', () => {
  const bytes = encodeBatch(SAMPLE);
  for (let read = 0; read < 3e6; read += bytes.length) decodeStoredBatch(bytes);
  const decodeWith = (more) => () => decodeStoredBatch(encodeValue({ ...SAMPLE, ...more }));
  expect(decodeWith({ newer: 7 })().newer).toBe(7);
  expect(decodeWith({ version: 2 })).toThrow(/from a newer iofs/);
  expect(decodeWith({ sequence: '1' })).toThrow(/its sequence must be a number/);
  expect(decodeWith({ health: undefined })).toThrow(/its health must be present/);
  expect(decodeWith({ endMs: 1e15 })).toThrow(/its times are impossible/);
});
