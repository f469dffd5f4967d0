// A batch counts a call in the interval in which it ended. Charts and the live view show it over the time that it took.
import { join } from 'node:path';
import { Follower } from '@iofs-ts/analysis/load/follow';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { sum } from '@iofs-ts/analysis/summary/activity';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { makeAgent, makeRun, START_MS, writeProfile } from './batches.ts';

const MIB = 2 ** 20;
const CHECKPOINT = { op: 'write', size: 600 * MIB, latency: 4.5 };
const runOf = (intervals) => makeRun(intervals, makeAgent(0, { engine: 'preload' }));

/** What the bins hold for each second of the run. */
function bySecond({ timeline: { edges } }, bins, unit = 1) {
  const seconds = Array(Math.round(edges.at(-1))).fill(0);
  bins.forEach((amount, bin) => (seconds[Math.floor(edges[bin])] += amount / unit));
  return seconds;
}

const near = (values) => values.map((value) => expect.closeTo(value, 0));

test('a write of 600 MiB in 4.5 s is 133 MiB/s while it ran, in any order of the batches, and counts once', () => {
  const batches = runOf([[], [{ op: 'open' }], [], [], [], [CHECKPOINT], []]);
  const summary = summarizeBatches(batches);
  for (const bins of [summary.timeline.writeBytes, summary.heatmap[0].writeBytes]) {
    expect(bySecond(summary, bins, MIB)).toEqual(near([0, 133, 133, 133, 133, 67, 0]));
  }
  expect(bySecond(summary, summary.heatmap[0].seconds, 0.01)).toEqual(near([0, 100, 100, 100, 100, 50, 0]));
  expect(bySecond(summary, summary.timeline.writes, 0.01)).toEqual(near([0, 22, 22, 22, 22, 11, 0]));
  expect(summary.operations.write).toMatchObject({ count: 1, bytes: 600 * MIB, seconds: 4.5 });

  const reversed = summarizeBatches(batches.toReversed());
  const rates = bySecond(reversed, reversed.timeline.writeBytes, MIB);
  expect([Math.max(...rates), sum(rates, Number)]).toEqual(near([133, 600]));
});

test.for([
  ['a long read', [{ ...CHECKPOINT, op: 'read' }], 'readBytes', [133, 133, 133, 133, 67]],
  ['a long copy', [{ ...CHECKPOINT, op: 'copy' }], 'readBytes', [133, 133, 133, 133, 67]],
  ['three threads', [{ ...CHECKPOINT, count: 3 }], 'writeBytes', [400, 400, 400, 400, 200]],
  ['a log beside it', [CHECKPOINT, { op: 'write', count: 900, size: 80 }], 'writeBytes', [133, 133, 133, 133, 67]],
  [
    'quick writes after a long fsync',
    [
      { op: 'fsync', latency: 4.5 },
      { op: 'write', count: 400, size: MIB, latency: 1e-3 },
    ],
    'writeBytes',
    [0, 0, 0, 0, 400],
  ],
  [
    'quick writes after one that stalled',
    [
      { op: 'write', size: MIB, latency: 4.5 },
      { op: 'write', count: 399, size: MIB, latency: 1e-3 },
    ],
    'writeBytes',
    [0.4, 0.4, 0.4, 0.4, 398.2],
  ],
])('%s', ([, calls, key, expected]) => {
  const summary = summarizeBatches(runOf([[], [], [], [], calls]));
  for (const bins of [summary.timeline[key], summary.heatmap[0][key]]) {
    expect(bySecond(summary, bins, MIB)).toEqual(near(expected));
  }
  expect(Math.max(...bySecond(summary, summary.heatmap[0].seconds))).toBeLessThan(1.01);
});

test('calls that follow each other at one speed are never drawn faster, and nothing is lost', () => {
  const calls = fc.array(fc.record({ pause: fc.nat(20), tenths: fc.integer({ min: 11, max: 60 }) }), { minLength: 1 });
  fc.assert(
    fc.property(calls, (sequence) => {
      const intervals = [];
      let now = 0;
      for (const { pause, tenths } of sequence) {
        now += pause + tenths;
        intervals[Math.floor(now / 10)] = [{ op: 'write', size: tenths * 10 * MIB, latency: tenths / 10 }];
      }
      const summary = summarizeBatches(runOf(Array.from(intervals, (some) => some ?? [])));
      const rates = bySecond(summary, summary.timeline.writeBytes, MIB);
      expect(Math.max(...rates)).toBeLessThan(100.01);
      expect(sum(rates, Number)).toBeCloseTo(summary.operations.write.bytes / MIB, 2);
    }),
  );
});

/** Writes at 100 MiB/s, each from one tenth of a second to another, in rows that say when they began. */
function runOfWrites(spans) {
  const endingIn = (second) => spans.filter(([, to]) => Math.ceil(to / 10) - 1 === second);
  const seconds = Array.from({ length: Math.ceil(spans.at(-1)[1] / 10) }, (_, second) => endingIn(second));
  const write = ([from, to]) => ({ op: 'write', size: (to - from) * 10 * MIB, latency: (to - from) / 10 });
  const batches = runOf(seconds.map((some) => some.map(write)));
  for (const [second, [first]] of seconds.entries()) {
    if (first?.[0] < 10 * second) batches[second].scopes[0].processes[0].earlierSeconds = second - first[0] / 10;
  }
  return batches;
}

test('calls whose starts are known are drawn in the seconds in which they ran', () => {
  const call = (tenths) => fc.record({ pause: fc.nat(20), tenths });
  const long = fc.array(call(fc.integer({ min: 11, max: 60 })), { minLength: 1 });
  const short = fc
    .integer({ min: 2, max: 10 })
    .chain((tenths) => fc.array(call(fc.constant(tenths)), { minLength: 1 }));
  fc.assert(
    fc.property(fc.oneof(long, short), (sequence) => {
      let now = 0;
      const spans = sequence.map(({ pause, tenths }) => [(now += pause), (now += tenths)]);
      const summary = summarizeBatches(runOfWrites(spans));
      const rates = bySecond(summary, summary.timeline.writeBytes, MIB);
      const tenthsIn = (at) => sum(spans, ([from, to]) => Math.max(0, Math.min(to, at + 10) - Math.max(from, at)));
      expect(rates).toEqual(near(rates.map((_, second) => 10 * tenthsIn(10 * second))));
      expect(bySecond(summary, summary.heatmap[0].seconds, 0.01)).toEqual(near(rates));
    }),
  );
});

test('a write is not moved for an fsync that began before its interval', () => {
  const batches = runOf([
    [],
    [
      { op: 'fsync', latency: 0.5 },
      { op: 'write', size: 60 * MIB, latency: 0.6 },
    ],
  ]);
  batches[1].scopes[0].processes[0].earlierSeconds = 0.4;
  const summary = summarizeBatches(batches);
  expect(bySecond(summary, summary.timeline.writeBytes, MIB)[1]).toBeGreaterThan(49);
});

test('a profile that begins in the middle of a call shows the part that it covers', () => {
  const summary = summarizeBatches(runOf([[], [], [], [], [], [CHECKPOINT]]).slice(3));
  expect(bySecond(summary, summary.timeline.writeBytes, MIB)).toEqual(near([133, 133, 0]));
});

test.for([
  ['one long call', { ...CHECKPOINT }, 133.3, 3.5],
  ['two calls that are longer than the interval together', { ...CHECKPOINT, count: 2, latency: 0.75 }, 800, 0.5],
])('the live view has the rate of %s, and what was written before', ([, call, rate, before]) => {
  const path = writeProfile(join(scratch(), 'run.iofs'), runOf([[], [], [], [], [call], []]).slice(0, 5));
  const follower = new Follower();
  follower.poll({ files: [{ path, named: true }], leftOut: [] });
  const { summary, earlier } = follower.moment(START_MS + 5000);
  follower.close();
  for (const { write } of [summary.operations, summary.files[0], summary.processes[0]]) {
    expect(write.bytes / MIB).toBeCloseTo(rate, 0);
  }
  expect([summary.files[0].seconds, summary.processes[0].seconds]).toEqual([1, 1]);
  const write = expect.closeTo(((600 * (call.count ?? 1)) / (1 + before)) * before * MIB, 0);
  expect(earlier).toEqual([{ startMs: START_MS + 4000 - 1000 * before, endMs: START_MS + 4000, read: 0, write }]);
});
