import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { builtFile } from '@iofs-ts/core/installation';
import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { Lender } from '../src/aggregate/spread/lender.ts';
import { Link } from '../src/aggregate/spread/link.ts';
import { feed, MIB, PID, SETTINGS, upTo } from './aggregator-support.ts';
import { expectRowsToAddUp, sum, testMonitor, watchWorkers } from './monitor-support.ts';

const model = [{ name: 'Sequential', direction: 'read', slope: 0, intercept: 0.01, leftBound: 0, rightBound: 0 }];

function startBorrowers(count) {
  const script = `require(${JSON.stringify(builtFile('aggregator.cjs'))}).borrow(require('worker_threads').workerData)`;
  const starts = upTo(count).map(async () => {
    const link = new Link({ ...SETTINGS, model });
    const worker = new Worker(script, { eval: true, workerData: link.task, transferList: [link.task.port] });
    onTestFinished(() => link.close());
    await once(worker, 'online');
    return link;
  });
  return Promise.all(starts);
}

/** Rows and shares come in no particular order. */
function sorted(scopes) {
  const by = (key) => (a, b) => String(a[key]).localeCompare(String(b[key]));
  for (const { files, processes } of scopes) {
    for (const file of files.sort(by('path'))) file.shares?.sort(by(0));
    processes.sort(by('pid'));
  }
  return scopes;
}

const name = fc.constantFrom('a', 'b', 'c', 'd');
const step = fc.record({
  what: fc.oneof(
    { weight: 30, arbitrary: fc.constantFrom('read', 'write') },
    { weight: 4, arbitrary: fc.constantFrom('open', 'truncate', 'unlink', 'fsync', 'rename', 'fail') },
    { weight: 1, arbitrary: fc.constantFrom('interval', 'recall') },
  ),
  name,
  to: name,
  rank: fc.nat(2),
  thread: fc.nat(1),
  handle: fc.nat(1),
  offset: fc.oneof(fc.nat(20_000), fc.constant(2 ** 40), fc.constant(0)),
  sizes: fc.constantFrom([4096], [0], [100, 100, 100], [MIB - 16, 16], [MIB - 16], [16], [512, 512, 512, 512]),
  stride: fc.constantFrom(0, 0, 8192, -1024),
  // Sums of these are exact in any order.
  seconds: fc.nat(20).map((power) => 2 ** -power),
});

function play(steps, lender) {
  const io = feed({ model }, { lender });
  const intervals = [];
  for (const { what, to, rank, thread, offset, sizes, stride, ...event } of steps) {
    const caller = { pid: PID + rank, threadId: PID + rank + 10 * thread, uid: rank === 2 ? 65_534 : process.getuid() };
    const options = { ...event, ...caller };
    if (what === 'interval') intervals.push(sorted(io.scopes()));
    else if (what === 'recall') lender.recallAll();
    else if (what === 'rename') io.rename(event.name, to, options);
    else if (what === 'fail') io.read(offset, 1, { ...options, result: -5 });
    else if (what !== 'read' && what !== 'write') io.call(Op[what], options);
    else sizes.reduce((at, size) => (io[what](at, size, options), Math.max(0, at + size + stride)), offset);
  }
  intervals.push(sorted(io.scopes()));
  lender.recallAll();
  return intervals;
}

test('every figure is the same with several workers as with one, wherever and whenever files move', async () => {
  const links = await startBorrowers(3);
  let lent = 0;
  const steps = fc.array(step, { minLength: 20, maxLength: 300, size: 'max' });
  fc.assert(
    fc.property(steps, fc.integer({ min: 1, max: 3 }), fc.nat(6), (some, borrowers, hotAfter) => {
      const lender = new Lender(hotAfter);
      lender.links.push(...links.slice(0, borrowers));
      expect(play(some, lender)).toEqual(play(some, new Lender()));
      lent += lender.hotTransfers;
    }),
    { numRuns: 60 },
  );
  expect(lent).toBeGreaterThan(1000);
}, 120_000);

test('and so it is for more scattered blocks than a queue holds', async () => {
  const scatter = (lender) => {
    const io = feed({ model }, { lender });
    for (let index = 0; index < 120_000; index++) {
      const options = { name: `f${index % 3}`, pid: PID + (index % 128), seconds: 2 ** -20 };
      io[index % 5 ? 'read' : 'write'](((index * index) % 30_011) * 4096, 4096, options);
      if (index % 50_000 === 0) lender.recallAll();
    }
    return sorted(io.scopes());
  };
  const lender = new Lender();
  lender.links.push(...(await startBorrowers(2)));
  const [scope] = scatter(lender);
  expect([scope]).toEqual(scatter(new Lender()));
  expect(Math.min(scope.read.rereadBytes, scope.write.rewrittenBytes)).toBeGreaterThan(0);
}, 120_000);

/** Reads on through a file until `done`. */
async function readUntil(io, what, done, progress) {
  await until(what, () => {
    for (let call = 0; call < 2000; call++) io.transfer(Op.read, 'in', progress.count++ * 10, 10);
    return done();
  });
}

const EAGER = { intervalSeconds: 0.1, spread: { spreadAtRate: 100, maxWorkers: 2 } };

function afterIntervals(batches, count) {
  const before = batches().length;
  return () => batches().length >= before + count;
}

test('a second worker starts when events come fast, and ends when they stop', async () => {
  const workers = watchWorkers();
  const { thread, batches, finish } = testMonitor(EAGER);
  const [io, progress] = [thread(), { count: 0 }];
  await readUntil(io, 'a second worker', () => workers.length >= 2, progress);
  await readUntil(io, 'ten more intervals', afterIntervals(batches, 10), progress);
  await until('one worker', () => workers.slice(1).every((worker) => worker.threadId < 0));
  io.transfer(Op.read, 'in', 0, 10 * progress.count);
  const { scopes, losses } = await finish();
  expect(losses).toMatchObject({ lostEvents: 0, workerRestarts: 0 });
  expect(sum(scopes, (scope) => scope.read.patterns.sequential)).toBe(progress.count);
  expect(sum(scopes, (scope) => scope.read.rereadBytes)).toBe(10 * progress.count);
  expectRowsToAddUp(scopes);
});

test('a second worker that is killed costs detail only', async () => {
  const workers = watchWorkers();
  const { thread, batches, finish } = testMonitor(EAGER);
  const [io, progress] = [thread(), { count: 0 }];
  await readUntil(io, 'a second worker', () => workers.length >= 2, progress);
  await readUntil(io, 'ten more intervals', afterIntervals(batches, 10), progress);
  await workers.at(-1).terminate();
  await readUntil(io, 'three more intervals', afterIntervals(batches, 3), progress);
  const { scopes, losses } = await finish();
  expect(losses.lastIntervalLost).toBe(false);
  expect(sum(scopes, (scope) => scope.operations.read.count)).toBe(progress.count);
  expectRowsToAddUp(scopes);
});
