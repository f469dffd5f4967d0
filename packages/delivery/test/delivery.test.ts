import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { openDelivery } from '../src/delivery.ts';
import { backoffMs } from '../src/forward/backoff.ts';
import { toLines } from '../src/points/line-protocol.ts';
import { makeBatch, payloads, range } from './support/batches.ts';
import { fakeServer, optionsFor, pushTo, recordingLog } from './support/doubles.ts';

const PATIENT = 600_000;
const influxAt = ({ url }) => ({ url, version: 1, database: 'io', username: 'u', password: 'hunter2' });
const linesOf = (from, to) =>
  range(from, to)
    .flatMap((sequence) => toLines(makeBatch(sequence)))
    .join('');
const received = (server) => server.requests.map((request) => request.text).join('');

async function agent(sinks, count = 3) {
  const [options, log] = [optionsFor(sinks), recordingLog()];
  const delivery = await openDelivery(options, log);
  for (const payload of payloads(0, count)) delivery.submit(payload);
  return { delivery, options, log };
}

test('a sink that never answers holds up neither another sink nor the exit', async () => {
  const [silent, healthy] = [await fakeServer(() => new Promise(() => {})), await fakeServer()];
  const { delivery, options } = await agent({ collector: { urls: [silent.url] }, influx: influxAt(healthy) });
  await until('both to be asked', () => silent.requests.length > 0 && received(healthy) === linesOf(0, 3));
  const { batches, messages } = await delivery.close(50);
  expect(batches).toBe(3);
  expect(messages.slice(-2)).toEqual([
    `3 batches not sent to collector ${silent.url}: no answer in time`,
    expect.stringContaining(`3 batches kept in ${options.spoolDirectory}: run \`iofs push\``),
  ]);
});

test('a refused password is logged once, shows in the health, is not waited on at exit, and leaks nowhere', async () => {
  const server = await fakeServer(() => [401, { error: 'wrong: hunter2' }]);
  const { delivery, options, log } = await agent({ influx: influxAt(server) });
  await until('three tries', () => server.requests.length >= 3);
  const health = delivery.health();
  expect(health).toMatchObject({ spoolBatches: 3, droppedBatches: 0 });
  expect([health.errors >= 2, health.spoolBytes > 1000, delivery.health().errors]).toEqual([true, true, 0]);
  const { messages } = await delivery.close(PATIENT);
  expect(log.lines).toEqual([expect.stringContaining('check the InfluxDB user and password')]);
  const spool = fs.readdirSync(options.spoolDirectory).map((name) => join(options.spoolDirectory, name));
  const everything = [...messages, ...log.lines, ...spool.map((path) => fs.readFileSync(path)), server.requests[0].url];
  expect(everything.join()).not.toContain('hunter2');
});

test('a spool that cannot be made keeps nothing from being sent, and a loss is owned up to', async () => {
  const spoolDirectory = '/dev/null/spool';
  const [healthy, broken] = [await fakeServer(), await fakeServer(() => [401])];
  const sent = await (await agent({ influx: influxAt(healthy), spoolDirectory })).delivery.close(PATIENT);
  expect([sent, received(healthy)]).toEqual([{ batches: 0, messages: [] }, linesOf(0, 3)]);
  const lost = await (await agent({ influx: influxAt(broken), spoolDirectory })).delivery.close(PATIENT);
  expect(lost.messages.at(-1)).toContain('3 batches could not be kept');
});

describe('the outfile', () => {
  test('gets every line even with no drain time, privately, and needs no spool', async () => {
    const outfile = join(scratch(), 'new/iofs.out');
    const umask = process.umask(0);
    const { delivery, options } = await agent({ outfile });
    await delivery.close(0).finally(() => process.umask(umask));
    expect([fs.readFileSync(outfile, 'utf8'), fs.statSync(outfile).mode & 0o777]).toEqual([linesOf(0, 3), 0o600]);
    expect(fs.readdirSync(options.spoolDirectory)).toEqual([]);
  });

  test('stays within its limit, and keeps the newest lines', async () => {
    const outfile = join(scratch(), 'iofs.out');
    await pushTo({ outfile, outfileBytes: 2 ** 16 }, payloads(0, 200));
    const kept = fs.readFileSync(`${outfile}.1`, 'utf8') + fs.readFileSync(outfile, 'utf8');
    expect([kept.length > 2 ** 15, kept.length <= 2 ** 16, linesOf(0, 200).endsWith(`\n${kept}`)]).not.toContain(false);
  });

  test('is not written through a symbolic link', async () => {
    const [outfile, victim] = ['iofs.out', 'victim'].map((name) => join(scratch(), name));
    fs.symlinkSync(victim, outfile);
    expect((await pushTo({ outfile }, payloads(0, 1))).problem).toContain('symbolic link');
    expect(fs.existsSync(victim)).toBe(false);
  });
});

test('the back-off doubles up to its limit, is spread out, and never undercuts Retry-After', () => {
  const property = fc.property(fc.integer({ min: 1, max: 2000 }), (failures) => {
    const ceiling = Math.min(30_000, 125 * 2 ** failures);
    const waits = range(0, 10).map(() => backoffMs(failures, 30_000));
    expect(waits.filter((wait) => wait < ceiling / 2 || wait > ceiling)).toEqual([]);
    expect(new Set(waits).size).toBeGreaterThan(5);
    expect(backoffMs(failures, 30_000, 45_000)).toBeGreaterThanOrEqual(45_000);
  });
  fc.assert(property);
});
