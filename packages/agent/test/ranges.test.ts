import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteRanges } from '../src/aggregate/ranges.ts';

function expectLikeBytes(changes, base, size) {
  const ranges = new ByteRanges();
  const bytes = new Uint8Array(size);
  const [counted, present] = [[], []];
  for (const { add, offset, length } of changes) {
    if (add) {
      present.push(bytes.subarray(offset, offset + length).filter(Boolean).length);
      counted.push(ranges.add(base + offset, length));
    } else {
      ranges.remove(base + offset, length);
    }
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

test('one run, forward or backward, takes no room however long it is', () => {
  const ranges = new ByteRanges();
  for (let step = 0; step < 1000; step++) {
    for (const block of [1000 + step, 999 - step]) ranges.add(block * 2 ** 30, 2 ** 30);
  }
  expect([ranges.costBytes, ranges.add(0, 2 ** 50)]).toEqual([0, 2000 * 2 ** 30]);
});
