import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeBatch } from '@iofs-ts/core/codec';
import { Op } from '@iofs-ts/core/operations';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { describeLosses } from '../src/monitor/losses.ts';
import { HEAD, TAIL } from '../src/events/layout.ts';
import { createRecorder } from '../src/events/ring-recorder.ts';
import { AGENT, expectRowsToAddUp, scripted, sum, testMonitor, watchWorkers } from './monitor-support.ts';

const MODEL = [{ name: 'Sequential', direction: 'read', slope: 0, intercept: 1e-5, leftBound: 0, rightBound: 0 }];

test('events that come before the worker has started are all there, with the closing record', async () => {
  const { monitor, thread, finish } = testMonitor({ agent: { ...AGENT, mounts: ['/data', '/'] }, model: MODEL });
  const [io, root] = [thread(0), thread(1)];
  monitor.setMode('cached');
  io.as(process.pid);
  for (let block = 0; block < 200_000; block++) io.transfer(Op.read, 'dir/in', block * 512, 512);
  io.call(Op.opendir, '');
  io.recorder.fault();
  root.call(Op.lookup, Buffer.from('caf\xe9', 'latin1'), -2);
  root.call(Op.lookup, `${'d/'.repeat(600)}end`);

  const { batches, scopes, losses } = await finish();
  expect(batches).toMatchObject([
    {
      sequence: 0,
      agent: { mode: 'cached', classified: true },
      health: { lostEvents: 0, requests: 1, faults: 1 },
      model: MODEL,
      closing: { seconds: 1, exitCode: 0 },
    },
  ]);
  expect(scopes[0].operations.read).toMatchObject({ count: 200_000, bytes: 102_400_000, errors: 0 });
  expect(scopes[0].read.classes).toEqual({ Sequential: 200_000 });
  expect(scopes.map((scope) => scope.files.map((file) => file.path))).toEqual([
    ['/data/dir/in', '/data'],
    ['/caf\\xe9', expect.stringMatching(/^\/….{1021}end$/)],
  ]);
  expect(describeLosses(losses)).toEqual([expect.stringContaining('1 request failed inside iofs')]);
});

test('what takes the place of a file has not been read before', async () => {
  const { thread, finish } = testMonitor();
  const io = thread();
  for (const name of ['kept', 'replaced']) io.transfer(Op.read, name, 0, 100);
  io.call(Op.rename, 'new');
  io.recorder.setPath(Buffer.from('replaced'), 0, 8);
  io.recorder.replaced(true);
  for (const name of ['kept', 'replaced']) io.transfer(Op.read, name, 0, 100);
  const { files, renames } = (await finish()).scopes[0];
  expect(renames).toEqual([['/data/new', '/data/replaced']]);
  expect(files.map(({ read }) => read?.rereadBytes)).toEqual([100, undefined, undefined]);
});

test('a full ring loses detail only', async () => {
  const { thread, finish } = testMonitor();
  const io = thread();
  // The worker reads in order of time, so a call that ends in the future holds it up until the finish.
  io.recorder.call(Op.fsync, 1e9, 1e9, 0);
  for (let call = 0; call < 300_000; call++) io.transfer(Op.write, 'out', 0, 10, { result: call % 100 ? 10 : -28 });
  const { batches, scopes, losses } = await finish();
  const { write } = scopes[0].operations;
  expect(write).toMatchObject({ count: 300_000, bytes: 2_970_000, errors: 3000, seconds: expect.closeTo(0.3, 6) });
  expect(losses.lostEvents).toBeGreaterThan(0);
  expect(batches[0].health.lostEvents).toBe(scopes[0].files.find((file) => file.path === null).write.count);
  expectRowsToAddUp(scopes);
});

test('rings are added and handed on while it runs, and drained while the main thread is blocked', async () => {
  const { monitor, finish } = testMonitor({ intervalSeconds: 0.05 });
  await monitor.ready;
  const rings = monitor.rings(0);
  for (let round = 0; round < 4; round++) {
    const ring = rings.acquire();
    const io = scripted(createRecorder(ring));
    for (let block = 0; block < 100_000; block++) io.transfer(Op.read, 'in', round * 100_000 + block, 1);
    if (round > 0) rings.release(ring);
    const header = new Int32Array(ring.memory);
    while (Atomics.load(header, TAIL) !== header[HEAD]) Atomics.wait(header, TAIL, header[TAIL], 5);
  }
  const { scopes, losses } = await finish();
  expect(losses.lostEvents).toBe(0);
  expect(sum(scopes, (scope) => scope.read.patterns.sequential)).toBe(400_000);
});

test('delivery gets every interval, idle ones too, and the same batches as the profile', async () => {
  const sent = [];
  const health = { spoolBatches: 1, spoolBytes: 2, errors: 0, droppedBatches: 0 };
  const delivery = { submit: (encoded) => sent.push(encoded), health: () => health };
  const { monitor, finish } = testMonitor({ intervalSeconds: 0.02, delivery });
  await monitor.ready;
  await until('five batches', () => sent.length >= 5);
  const { batches } = await finish();
  expect(sent.map(decodeBatch)).toEqual(batches);
  batches.forEach((batch, index) => {
    expect(batch).toMatchObject({ sequence: index, scopes: [], health: { delivery: health } });
    expect(batch.startMs).toBe(batches[index - 1]?.endMs ?? batch.startMs);
    expect(batch.endMs).toBeGreaterThan(batch.startMs);
  });
});

test('a profile alone is written as it goes, and joins idle intervals into one', async () => {
  const { thread, batches, finish } = testMonitor({ intervalSeconds: 0.01 });
  await until('an idle batch', () => batches().length > 0);
  await until('ten intervals', () => Date.now() > batches()[0].endMs + 100);
  thread().call(Op.fsync, 'f');
  await until('the call', () => batches().some((batch) => batch.scopes.length > 0));
  const all = (await finish()).batches;
  expect(all.map((batch) => batch.sequence)).toEqual(all.map((_, index) => index));
  const busy = all.findIndex((batch) => batch.scopes.length > 0);
  expect(busy).toBeLessThan(4);
  expect(all.slice(1).map((batch) => batch.startMs)).toEqual(all.slice(0, -1).map((batch) => batch.endMs));
});

test('workers that are killed at any moment are replaced, and the totals stay exact', async () => {
  const workers = watchWorkers();
  const { monitor, thread, finish, messages } = testMonitor({ intervalSeconds: 0.03 });
  const io = thread();
  await monitor.ready;
  const ring = monitor.rings(0).acquire();
  const probe = scripted(createRecorder(ring));
  const header = new Int32Array(ring.memory);
  let count = 0;
  for (let death = 0; death < 3; death++) {
    probe.call(Op.statfs, '');
    await until('a worker that drains', () => Atomics.load(header, TAIL) === header[HEAD]);
    for (let call = 0; call < 40_000; call++, count++) {
      io.transfer(Op.read, `in${call >> 8}`, call, 3);
      if (call === 20_000 + death * 1500) void workers[death].terminate();
    }
    await until('the next worker', () => workers.length > death + 1);
  }
  const { batches, scopes, losses } = await finish();
  expect(sum(scopes, (scope) => scope.operations.read?.count)).toBe(count);
  expect(sum(scopes, (scope) => scope.operations.read?.bytes)).toBe(3 * count);
  expectRowsToAddUp(scopes);
  expect(sum(batches, (batch) => batch.health.workerRestarts)).toBe(3);
  expect(sum(batches, (batch) => batch.health.lostEvents)).toBe(losses.lostEvents);
  expect(describeLosses(losses)[0]).toContain('worker died 3 times');
  expect(messages).toHaveLength(3);
});

function killNewWorkers() {
  const kill = (worker) => void worker.terminate();
  process.on('worker', kill);
  onTestFinished(() => void process.off('worker', kill));
}

test('if no worker gets as far as the rings, the main thread counts their calls at the end', async () => {
  killNewWorkers();
  const { monitor, thread, finish } = testMonitor();
  thread().transfer('read', 'a', 0, 100);
  await monitor.ready;
  const { losses, scopes } = await finish();
  expect(scopes).toMatchObject([{ operations: { read: { count: 1, bytes: 100 } } }]);
  expect(losses.lastIntervalLost).toBe(false);
});

test('if no further worker will run, finishing still ends, and says so', async () => {
  const workers = watchWorkers();
  const { monitor, finish } = testMonitor();
  await monitor.ready;
  killNewWorkers();
  await workers[0].terminate();
  const { losses, batches } = await finish();
  expect(batches).toEqual([]);
  expect(describeLosses(losses)).toContainEqual(expect.stringContaining('the last calls were not counted'));
});

test.each([
  ['a mount', AGENT, ''],
  ['a run', { ...AGENT, command: 'job' }, '/data'],
])('the trace of %s has a quoted row for each read, write, open and lookup', async (_, agent, prefix) => {
  const tracePath = join(scratch(), 'trace.csv');
  writeFileSync(tracePath, 'an older trace', { mode: 0o644 });
  const { thread, finish } = testMonitor({ agent, tracePath });
  const io = thread();
  const name = 'a,"b"\nc';
  const startSeconds = Date.now() / 1000;
  io.call(Op.getattr, '');
  io.call(Op.lookup, name, -2);
  io.call(Op.open, name);
  io.transfer(Op.write, name, 2 ** 33, 100, { ms: 1500 });
  io.transfer(Op.read, 'x', 5, 100, { result: 7, ms: 0.00025 });
  io.call(Op.unlink, name);
  await finish();

  const [header, ...rows] = parse(readFileSync(tracePath));
  expect(header.join()).toBe('timestamp_unix,operation_type,path,offset,bytes_transferred,latency_seconds');
  expect(rows.map((row) => row.slice(1))).toEqual([
    ['getattr', prefix || '/', '0', '0', '0.000001000'],
    ['getattr', `${prefix}/${name}`, '0', '0', '0.000001000'],
    ['open', `${prefix}/${name}`, '0', '0', '0.000001000'],
    ['write', `${prefix}/${name}`, '8589934592', '100', '1.500000000'],
    ['read', `${prefix}/x`, '5', '7', '0.000000250'],
  ]);
  for (const [start, , , , , seconds] of rows) {
    expect(start).toMatch(/^\d{10}\.\d{6}$/);
    expect(Number(start) + Number(seconds)).toBeGreaterThan(startSeconds - 0.5);
    expect(Number(start) + Number(seconds)).toBeLessThan(Date.now() / 1000 + 0.5);
  }
  expect(statSync(tracePath).mode & 0o777).toBe(0o600);
});

test('the trace may not replace the profile', () => {
  const path = join(scratch(), 'both');
  expect(() => testMonitor({ path, tracePath: path })).toThrow(/is the profile/);
});
