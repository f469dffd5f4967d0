import { Worker } from 'node:worker_threads';
import { builtFile } from '@iofs-ts/core/installation';
import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { Lender } from '../src/aggregate/spread/lender.ts';
import { Link } from '../src/aggregate/spread/link.ts';
import { READY } from '../src/aggregate/spread/queue.ts';
import { feed, PID, SETTINGS, upTo } from './aggregator-support.ts';
import { expectRowsToAddUp, sum, testMonitor, watchWorkers } from './monitor-support.ts';
import { model, play, sorted, step } from './steps.ts';

function startBorrowers(count) {
  const script = `require(${JSON.stringify(builtFile('aggregator.cjs'))}).borrow(require('worker_threads').workerData)`;
  const starts = upTo(count).map(async () => {
    const link = new Link({ ...SETTINGS, model });
    new Worker(script, { eval: true, workerData: link.task, transferList: [link.task.port] });
    onTestFinished(() => link.close());
    await until('a borrower', () => link.queue.state === READY);
    return link;
  });
  return Promise.all(starts);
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

const EAGER = { intervalSeconds: 0.1, spread: { spreadAtRate: 100, spreadAtLoad: 0, maxWorkers: 2 } };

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

test('a first worker that keeps up stays alone', async () => {
  const workers = watchWorkers();
  const { thread, batches, finish } = testMonitor({ ...EAGER, spread: { ...EAGER.spread, spreadAtLoad: 2 } });
  await readUntil(thread(), 'fifteen intervals', afterIntervals(batches, 15), { count: 0 });
  await finish();
  expect(workers).toHaveLength(1);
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
