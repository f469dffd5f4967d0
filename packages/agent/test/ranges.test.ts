import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteRanges } from '../src/aggregate/history/file-ranges.ts';

function expectLikeBytes(changes, base, size) {
  const ranges = new ByteRanges();
  const bytes = new Uint8Array(size);
  const [counted, present] = [[], []];
  for (const { add, offset, length } of changes) {
    present.push(bytes.subarray(offset, offset + length).filter(Boolean).length);
    counted.push(ranges.paint(base + offset, base + offset + length, add));
    bytes.fill(Number(add), offset, offset + length);
  }
  expect(counted).toEqual(present);
}

function changes(span, longest) {
  const change = fc.record({ add: fc.boolean(), offset: fc.nat(span), length: fc.integer({ min: 1, max: longest }) });
  return fc.array(change, { maxLength: 60, size: 'max' });
}

const base = fc.constantFrom(0, 2 ** 31 - 50, 2 ** 40 - 50);

test('ranges agree with a set of bytes, past 4 GiB too', () => {
  fc.assert(
    fc.property(changes(100, 25), base, (some, start) => expectLikeBytes(some, start, 125)),
    { numRuns: 300 },
  );
});

test('and so they do when there are enough for many chunks', () => {
  const comb = Array.from({ length: 500 }, (_, index) => ({ add: true, offset: ((index * 77) % 500) * 4, length: 2 }));
  const all = { add: true, offset: 0, length: 2400 };
  fc.assert(
    fc.property(changes(2000, 400), base, (some, start) => expectLikeBytes([...comb, ...some, all], start, 2400)),
  );
});

test('and for whole blocks at random, which take a bit each, until a range fits no block', () => {
  const comb = Array.from({ length: 1000 }, (_, index) => ({
    add: true,
    offset: ((index * 77) % 1000) * 6,
    length: 3,
  }));
  const all = { add: true, offset: 0, length: 12_000 };
  fc.assert(
    fc.property(changes(3000, 200), changes(9000, 200), (blocks, bytes) => {
      const whole = blocks.map(({ add, offset, length }) => ({ add, offset: offset * 3, length: length * 3 }));
      expectLikeBytes([...comb, ...whole, ...bytes, all], 0, 12_000);
    }),
  );
  const ranges = new ByteRanges();
  for (let step = 0; step < 2 ** 19; step++) {
    const start = ((step * 7919) % 2 ** 20) * 4096;
    ranges.paint(start, start + 4096, true);
  }
  expect(ranges.costBytes).toBeLessThan(2 ** 18);
  expect(ranges.paint(0, 2 ** 32, true)).toBe(2 ** 31);
});
