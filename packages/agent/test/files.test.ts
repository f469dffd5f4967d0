import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Files } from '../src/aggregate/history/files.ts';
import { KeyIndex } from '../src/events/key-index.ts';
import { Path } from '../src/events/path.ts';
import { feed, upTo } from './aggregator-support.ts';
import { comparable, model, play, step } from './steps.ts';

test('every figure is the same when like calls come as a run', () => {
  const whole = () => feed({ model, maxReadBytes: Infinity, maxWriteBytes: Infinity });
  fc.assert(
    fc.property(fc.array(step, { minLength: 20, maxLength: 200, size: 'max' }), (steps) => {
      expect(comparable(play(steps, whole(), true))).toEqual(comparable(play(steps, whole(), false)));
    }),
    { numRuns: 30 },
  );
});

test('bytes that are read or written again agree with a set of bytes for each owner', () => {
  const owner = fc.constantFrom('a', 'a', 'a', 'a', 'a', 'b');
  const transfer = fc.record({
    owner,
    reads: fc.boolean(),
    start: fc.nat(12),
    length: fc.integer({ min: 1, max: 12 }),
  });
  const files = new Files();
  let count = 0;
  fc.assert(
    fc.property(fc.array(transfer, { maxLength: 12 }), (transfers) => {
      const file = files.find(new Path(0, String(count++)));
      const sets = { a: [new Uint8Array(24), new Uint8Array(24)], b: [new Uint8Array(24), new Uint8Array(24)] };
      for (const { owner: who, reads, start, length } of transfers) {
        const bytes = sets[who][Number(reads)].subarray(start, start + length);
        expect(files.noteTransfer(file, who, reads, start, start + length)).toBe(bytes.filter(Boolean).length);
        bytes.fill(1);
        if (!reads) for (const [, read] of Object.values(sets)) read.fill(0, start, start + length);
      }
    }),
    { numRuns: 2000 },
  );
});

test('a second pass over 60,000 files is read again, whole', () => {
  const io = feed();
  for (const _ of upTo(2)) for (const index of upTo(60_000)) io.read(0, 10, { name: `train/${index}.jpg` });
  expect(io.scope().read.rereadBytes).toBe(600_000);
});

test('names that are nearly alike have keys of their own', () => {
  const keys = upTo(200_000).map((index) => new Path(index % 2, `a/${index >> 1}`));
  expect(new Set(keys.map(({ keyLow, keyHigh }) => `${keyLow} ${keyHigh}`)).size).toBe(keys.length);
});

test('an index agrees with a map, and when it is full it forgets one key for each new one', () => {
  const change = fc.record({ low: fc.nat(9), high: fc.integer({ min: -2, max: 2 }), removes: fc.boolean() });
  fc.assert(
    fc.property(fc.array(change, { maxLength: 300, size: 'max' }), fc.constantFrom(8, 64), (changes, capacity) => {
      const [index, keys] = [new KeyIndex(capacity), new Map()];
      for (const { low, high, removes } of changes) {
        const known = [...keys].find(([, key]) => key === `${low} ${high}`)?.[0] ?? 0;
        expect(index.find(low, high)).toBe(known);
        const entry = index.obtain(low, high);
        if (known === 0) expect(keys.has(entry)).toBe(keys.size === capacity);
        keys.set(entry, `${low} ${high}`);
        if (!removes || known === 0) continue;
        index.remove(entry);
        keys.delete(entry);
      }
    }),
  );
});
