import { expect, onTestFinished, test, vi } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { createSinks } from '../src/sinks/create.ts';
import { SpoolSegment } from '../src/spool/segment.ts';
import { payloads, range } from './support/batches.ts';
import { fakeServer, fakeSink, optionsFor, outboxFor } from './support/doubles.ts';

test('a batch counts as pending or as written, also while a slow disk saves the cursor', async () => {
  const advance = Reflect.get(SpoolSegment.prototype, 'advance');
  let finish;
  const disk = new Promise((resolve) => (finish = resolve));
  const spy = vi.spyOn(SpoolSegment.prototype, 'advance').mockImplementation(async function (...parameters) {
    await Promise.all([advance.apply(this, parameters), disk]);
  });
  onTestFinished(() => spy.mockRestore());
  const outbox = await outboxFor([fakeSink()], { role: 'collector' });
  await outbox.append(payloads(0, 3));
  await until('the spool to empty', () => outbox.status().batches === 0);
  const { sinks } = outbox.status();
  finish();
  expect(sinks).toMatchObject([{ pendingBatches: 0, writtenBatches: 3 }]);
});

const BATCHES = 4000;

/** InfluxDB 3 answers all the writes that it has at its next flush. Here the test says when that is. */
async function flushingServer(role) {
  const [waiting, stored] = [[], []];
  const { url, requests } = await fakeServer(({ text }) => {
    const times = [...text.matchAll(/^iofs_agent.* (\d+)$/gm)].map((match) => match[1]);
    return new Promise((answer) => waiting.push({ times, answer }));
  });
  const outbox = await outboxFor(createSinks(optionsFor({ influx: { url, version: 3, database: 'iofs' } })), { role });
  await outbox.append(payloads(0, BATCHES));
  const unanswered = () => waiting.flatMap(({ times }) => times).length;
  const flush = (statuses = []) => {
    for (const [at, { times, answer }] of waiting.splice(0).entries()) {
      if (statuses[at] === undefined) stored.push(...times);
      answer([statuses[at] ?? 204]);
    }
  };
  return { outbox, requests, stored, unanswered, flush };
}

test('a collector has thousands of batches in one flush of InfluxDB 3, and keeps them until each is answered', async () => {
  const { outbox, requests, stored, unanswered, flush } = await flushingServer('collector');
  await until('all batches to be under way', () => unanswered() === BATCHES);
  expect(requests.length).toBeGreaterThan(2);
  expect(requests.filter(({ url, body }) => url.includes('no_sync') || body.length > 10 * 2 ** 20)).toEqual([]);

  flush([undefined, 503]);
  await until('the failed write to come again', () => unanswered() > 0);
  expect(outbox.status().batches).toBe(BATCHES);
  flush();
  await until('the spool to empty', () => outbox.status().batches === 0);
  expect([stored.length, new Set(stored).size]).toEqual([BATCHES, BATCHES]);
});

test("an agent sends its backlog in small writes, to spare the job's memory", async () => {
  const { unanswered, flush } = await flushingServer('agent');
  for (const _ of range(0, 2)) {
    expect(await until('a write', unanswered)).toBe(256);
    flush();
  }
});
