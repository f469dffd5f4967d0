// How many series a job makes in a real InfluxDB, and what happens at that server's limits.
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { createSinks } from '@iofs-ts/delivery/sinks/create';
import { makeScope, payloads, range } from '../../packages/delivery/test/support/batches.ts';
import { optionsFor, outboxFor } from '../../packages/delivery/test/support/doubles.ts';
import { startInflux } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { WORK } from './support.ts';

/** As docs/metrics.md gives it. */
const FIXED_SERIES = 16;

beforeEach((context) => need(context, 'influxd'));

async function server() {
  const influx = await startInflux();
  onTestFinished(() => influx.remove());
  return influx;
}

test('a job makes a fixed number of series, and one for each operation and each way that it failed', async (context) => {
  need(context, 'fuse');
  const [influx, profile] = [await server(), join(scratch(), 'job.iofs')];
  const command = ['--', 'sh', '-c', WORK, 'sh', '5'];
  await succeed([IOFS, 'run', '-o', profile, '--drain-time=30', ...influx.flags(), ...command], { cwd: scratch() });
  const operations = [...readProfile(profile)].flatMap(({ scopes }) => scopes.map((scope) => scope.operations));
  const kinds = operations
    .flatMap(Object.entries)
    .flatMap(([name, { errnos = {} }]) => [name, ...Object.keys(errnos).map((errno) => `${name} ${errno}`)]);
  expect(await influx.query('SHOW SERIES')).toHaveLength(FIXED_SERIES + new Set(kinds).size);
});

test.each([
  ['max-series-per-database', 20],
  ['max-values-per-tag', 8],
])('points past %s wait until the limit is lifted', { timeout: 120_000 }, async (limit, value) => {
  const variable = `INFLUXDB_DATA_${limit.toUpperCase().replaceAll('-', '_')}`;
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv(variable, String(value));
  const influx = await server();
  const outbox = await outboxFor(createSinks(optionsFor({ influx: { ...influx, version: 1 } })));
  const isHeld = () => outbox.status().sinks[0].problem?.includes(limit);
  // The limits are checked against what earlier writes left, so each job has a write of its own.
  for (const job of range(0, 12)) {
    await outbox.append(payloads(job, job + 1, { scopes: [makeScope({ job: `${job}` })] }));
    await until('the write', () => outbox.status().batches === 0 || isHeld());
  }
  expect(isHeld()).toBe(true);
  await influx.stop();
  vi.stubEnv(variable, '0');
  await influx.start();
  const { batches, sinks } = await outbox.close(60_000);
  expect([batches, sinks[0].refusals, await influx.sum('iofs_io', 'read_calls')]).toEqual([0, 0, 120]);
});
