import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Life } from '../src/aggregate/time/life.ts';
import { feed, PID, upTo } from './aggregator-support.ts';

function covered(calls) {
  const io = feed();
  for (const [startMs, endMs] of calls) io.call(Op.fsync, { endMs, seconds: (endMs - startMs) / 1000 });
  return 1000 * (io.scope()?.processes[0].wallSeconds ?? 0);
}

function union(calls) {
  let [ms, until] = [0, 0];
  for (const [start, end] of calls.toSorted(([a], [b]) => a - b)) {
    ms += Math.max(0, end - Math.max(start, until));
    until = Math.max(until, end);
  }
  return ms;
}

/** Each call ends so long after the one before, and has taken so long. */
function inOrder(steps) {
  let endMs = 1e6;
  return steps.map(([after, length]) => [(endMs += after) - length, endMs]);
}

test('time in which calls overlap counts once', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(20), fc.nat(60)), { maxLength: 100, size: 'max' }), (steps) => {
      expect(covered(inOrder(steps))).toBeCloseTo(union(inOrder(steps)), 6);
    }),
  );
});

test('and nearly so where long calls reach back over thousands of short ones', () => {
  const steps = upTo(200_000).map((index) => (index % 30_011 === 30_010 ? [0, 700] : [0.1, 0.01 * (index % 7)]));
  expect(covered(inOrder(steps)) / union(inOrder(steps))).toBeCloseTo(1, 3);
});

test('threads that wait side by side wait once, and so do the processes of a node', () => {
  const io = feed();
  for (const thread of upTo(4)) io.read(0, 1, { threadId: PID + thread, endMs: 2000, seconds: 1 });
  io.read(0, 1, { pid: PID + 9, endMs: 2500, seconds: 1 });
  io.call(Op.flock, { endMs: 9000, seconds: 5 });
  const { ioTime, scopes } = io.interval();
  expect(scopes[0].processes.map(({ read, wallSeconds }) => [read.seconds, wallSeconds])).toEqual([
    [4, 1],
    [1, 1],
  ]);
  expect(ioTime).toEqual({ wallSeconds: 1.5, busySeconds: 1.5 });
});

test('a short gap belongs to the call after it, and a pause to none', () => {
  const io = feed();
  const at = (endMs, name) => ({ endMs, name, seconds: 0.0005 });
  io.call(Op.open, at(100, 'a'));
  io.read(0, 1, at(101, 'a'));
  io.call(Op.open, at(102.5, 'b'));
  io.write(0, 1, at(200, 'b'));
  const { ioTime, scopes } = io.interval();
  const [a, b] = scopes[0].files;
  expect([a.gapSeconds, a.read.gapSeconds, b.gapSeconds, b.write.gapSeconds]).toEqual([
    undefined,
    5e-4,
    1e-3,
    undefined,
  ]);
  expect(scopes[0].processes[0]).toMatchObject({ gapSeconds: 1e-3, read: { gapSeconds: 5e-4 }, wallSeconds: 2e-3 });
  expect(ioTime).toEqual({ wallSeconds: 2e-3, busySeconds: expect.closeTo(3.5e-3, 9) });
});

test('a process that vanishes during a look keeps the figures that it leaves at its exit', () => {
  const life = new Life(PID, 0);
  const used = { userSeconds: 1, systemSeconds: 0 };
  const look = (runningSeconds, queuedSeconds) => {
    const threads = new Map([[PID, { runningSeconds, queuedSeconds }]]);
    life.noteLook({ command: 'job', parent: 1, startMs: 995, isZombie: false, ...used, threads, children: [] }, 3000);
  };
  look(1, 0.25);
  look(NaN, NaN);
  life.noteExit({ endMs: 4000, ...used, runningSeconds: 1, queuedSeconds: 0.5 });
  expect(life.takeRow(0)).toMatchObject({ startMs: 1000, seconds: 3, queuedSeconds: 0.5, mainActiveSeconds: 1.5 });
});
