// Which source line a finding on many files blames. The agent names 16 files for each stack, and sums up the rest.
import { expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun } from './batches.ts';

const samples = Array.from({ length: 600 }, (_, at) => `/data/train/sample-${at}.txt`);

function opens(line, path, count) {
  const others = { bytes: 0, seconds: 0, small: 0, jumps: 0, missing: 0, errors: 0, maxSeconds: 0 };
  return { stack: [{ file: '/src/train.py', line }], operation: 'open', path, samples: count, count, ...others };
}

function blamedLines(sites) {
  const calls = samples.flatMap((path) => [
    { op: 'open', path, latency: 1e-3 },
    { op: 'read', path, size: 2000 },
  ]);
  const [batch] = makeRun([calls], makeAgent(0, { engine: 'preload' }));
  const { findings } = summarizeBatches([{ ...batch, sites }]);
  return findings.find(({ id }) => id === 'many-small-files').sites.map(({ line, share }) => [line, share]);
}

test('a line that opens many other files is not blamed, although its files have no names either', () => {
  const loader = [...samples.slice(0, 16).map((path) => opens(9, path, 1)), opens(9, null, 584)];
  expect(blamedLines([...loader, opens(2, '/data/other', 1), opens(2, null, 5000)])).toEqual([[9, 1]]);
});

test('a line whose named files are all others is blamed if no line is known to use the files', () => {
  expect(blamedLines([opens(9, '/data/labels', 1), opens(9, null, 600)])).toEqual([[9, 1]]);
});
