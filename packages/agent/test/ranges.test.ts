import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteRanges } from '../src/aggregate/ranges.ts';

test('ranges agree with a set of bytes, across a region boundary and past 4 GiB', () => {
  const change = fc.record({ add: fc.boolean(), offset: fc.nat(100), length: fc.integer({ min: 1, max: 25 }) });
  const base = fc.constantFrom(0, 2 ** 24 - 50, 2 ** 40 - 50);
  fc.assert(
    fc.property(fc.array(change, { maxLength: 60, size: 'max' }), base, (changes, start) => {
      const ranges = new ByteRanges();
      const bytes = new Uint8Array(130);
      for (const { add, offset, length } of changes) {
        const present = bytes.subarray(offset, offset + length).filter(Boolean).length;
        if (add) expect(ranges.add(start + offset, length)).toBe(present);
        else ranges.remove(start + offset, length);
        bytes.fill(Number(add), offset, offset + length);
      }
    }),
    { numRuns: 300 },
  );
});

test('past its cap a region forgets, and never claims a byte that was not read', () => {
  const ranges = new ByteRanges();
  for (let offset = 0; offset < 400_000; offset += 10) expect(ranges.add(offset, 5)).toBe(0);
  expect(ranges.costBytes).toBeLessThan(40_000);
  ranges.remove(2, 1);
  expect(ranges.add(2, 1)).toBe(0);
  expect(ranges.add(10, 5)).toBe(5);
});
