// From the probe's stack samples to the rows of a batch.
import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { upTo } from './aggregator-support.ts';
import { emptyRings, RingWriter } from './probe-support.ts';

/** Each sample is `[file, figures, stack]`. */
function sitesOf(samples) {
  const start = emptyRings();
  const ring = new RingWriter(0);
  for (const [file, figures, stack] of samples) {
    ring.name(0, `/data/${file}`);
    ring.event({ operation: Op.read, endMs: 1 });
    ring.sample(figures, stack);
  }
  const reader = start();
  reader.read();
  return reader.interval().sites ?? [];
}

test('samples are added up by stack and file, and past 16 files by stack alone', () => {
  const figures = { weight: 20, result: 100, seconds: 0.5 };
  const atLine = (file, line) => [file, figures, `F/home/a.py\0P${line} main\0`];
  const rows = sitesOf([...upTo(19).map((file) => atLine(file, 1)), atLine(0, 1), atLine(0, 2)]);
  expect(rows.map(({ stack, path, count, bytes, seconds }) => [stack[0].line, path, count, bytes, seconds])).toEqual([
    [1, '/data/0', 40, 4000, 20],
    ...upTo(15).map((index) => [1, `/data/${index + 1}`, 20, 2000, 10]),
    [1, null, 60, 6000, 30],
    [2, '/data/0', 20, 2000, 10],
  ]);
});

test('whatever a sample holds, its rows have sound figures', () => {
  const field = fc.oneof(
    fc.string({ unit: 'binary-ascii' }),
    fc.stringMatching(/^(O[0-9a-f]{0,4} \/?\w{0,3}|N-?[0-9a-f]{0,18}|F[</]\w|P[0-9a-f]{0,18} \w)$/),
  );
  const figure = fc.oneof({ weight: 4, arbitrary: fc.integer({ min: -10, max: 5000 }) }, fc.double());
  const figures = fc.record({ weight: figure, result: figure, seconds: figure });
  const stack = fc.array(field).map((fields) => `F/a.py\0P1 f\0${fields.join('\0')}\0`);
  let rowCount = 0;
  const property = fc.property(
    fc.array(fc.tuple(fc.nat(3), figures, stack), { minLength: 50, maxLength: 100 }),
    (samples) =>
      sitesOf(samples).every(({ count, bytes, seconds, stack: frames }) => {
        rowCount++;
        const numbers = [count, bytes, Math.floor(seconds), ...frames.map(({ line, offset }) => line ?? offset)];
        return numbers.every((number) => Number.isSafeInteger(number) && number >= 0);
      }),
  );
  fc.assert(property, { numRuns: 15 });
  expect(rowCount).toBeGreaterThan(100);
});
