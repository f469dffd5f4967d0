// The InfluxDB sink against a real VictoriaMetrics, started as the manual says.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { probeSinks } from '@iofs-ts/delivery/sinks/probe';
import { payloads } from '../../packages/delivery/test/support/batches.ts';
import { optionsFor, pushTo } from '../../packages/delivery/test/support/doubles.ts';
import { freePort } from '../support/influx.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, start, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { WORK } from './support.ts';

const [DEDUPLICATE] = /-dedup\.[^`]+/.exec(readFileSync(join(REPO, 'docs/metrics.md'), 'utf8'));

beforeEach((context) => need(context, 'victoria-metrics'));

async function startVictoria(...flags) {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const argv = ['victoria-metrics', `-httpListenAddr=${address}`, `-storageDataPath=${scratch()}`, ...flags];
  const server = start(argv, { timeoutMs: 300_000 });
  onTestFinished(() => (server.kill(), server.done));
  const get = async (path) => (await fetch(url + path, { headers: { connection: 'close' } })).text();
  await until('VictoriaMetrics to start', () => get('/health').catch(() => false));

  const values = async (series) => {
    const lines = (await get(`/api/v1/export?match[]=${encodeURIComponent(series)}`)).split('\n');
    return lines.flatMap((line) => (line ? JSON.parse(line).values : []));
  };
  let marks = 0;
  /** Writes become visible a little after their answer. A later one that can be seen shows that they have. */
  const settle = async () => {
    const name = `mark${++marks}`;
    await fetch(`${url}/write`, { method: 'POST', body: `${name} x=1` });
    await until('the flush', () => get('/internal/force_flush').then(async () => (await values(`${name}_x`)).length));
    await get('/internal/force_flush');
  };
  return { url, settle, sum: async (series) => (await values(series)).reduce((total, value) => total + value, 0) };
}

test("a job's totals arrive, and a replay changes nothing", async (context) => {
  need(context, 'fuse');
  const { url, settle, sum } = await startVictoria(DEDUPLICATE);
  const profile = join(scratch(), 'job.iofs');
  const flags = ['--in-server', url, '--in-db', 'iofs', '--drain-time', '30'];
  await succeed([IOFS, 'run', '-o', profile, '-i', '0.1', ...flags, '--', 'sh', '-c', WORK, 'sh', '25'], {
    cwd: scratch(),
  });
  const scopes = [...readProfile(profile)].flatMap((batch) => batch.scopes);
  const reads = scopes.reduce((total, { operations }) => total + (operations.read?.count ?? 0), 0);
  const series = ['iofs_io_write_bytes{db="iofs"}', 'iofs_ops_calls{op="read"}', 'iofs_counts_unlink'];
  await settle();
  expect(await Promise.all(series.map(sum))).toEqual([25 * 4096, reads, 1]);
  await succeed([IOFS, 'push', profile, ...flags]);
  await settle();
  expect(await Promise.all(series.map(sum))).toEqual([25 * 4096, reads, 1]);
});

test('without that flag a replay counts twice, at the address of 1.x or of 2.x', async () => {
  const { url, settle, sum } = await startVictoria();
  for (const version of [1, 2]) {
    const influx = { url, version, database: 'iofs', org: 'site' };
    expect(await probeSinks(optionsFor({ influx }))).toMatchObject([{ ok: true }]);
    await pushTo({ influx }, payloads(0, 3));
  }
  await settle();
  expect(await sum('iofs_io_read_calls{host="n1"}')).toBe(2 * 30);
});

test('an address that it lacks fails the probe, and holds the data', async () => {
  const { url } = await startVictoria();
  for (const wrong of [{ url: `${url}/wrong` }, { version: 3 }]) {
    const influx = { url, version: 1, database: 'iofs', ...wrong };
    const why = expect.stringContaining('unsupported path');
    expect(await probeSinks(optionsFor({ influx }))).toMatchObject([{ ok: false, message: why }]);
    expect(await pushTo({ influx }, payloads(0, 3))).toMatchObject({ writtenBatches: 0, problem: why });
  }
});
