// Every query of every dashboard, on a real InfluxDB that the simulator filled through a collector.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startInflux } from '../support/influx.ts';
import { need, REPO } from '../support/need.ts';
import { succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { DASHBOARDS, interpolate } from './dashboards.ts';
import { startCollector, TOKEN } from './support.ts';

const NODES = 40;
const STEP_SECONDS = 20;
/** A healthy pipeline shows zeros in these. */
const MAY_BE_ZERO = /Dropped|lost|Lost|faults|Refused|Delivery errors|spool|lag|through the collectors/;

const numbersIn = (rows) => rows.flatMap(Object.values).filter((value) => typeof value === 'number');

test('every dashboard query gives data', { timeout: 180_000 }, async (context) => {
  need(context, 'influxd');
  const influx = await startInflux();
  onTestFinished(() => influx.remove());
  // The rights that the compose file gives the collector.
  await influx.query(`CREATE USER collector WITH PASSWORD 'secret'; GRANT WRITE ON iofs TO collector`);
  const flags = ['--in-server', influx.url, '--in-db', 'iofs', '--in-username', 'collector'];
  const collector = await startCollector(scratch(), flags, { env: { IOFS_INFLUXDB_PASSWORD: 'secret' } });
  const simulate = [join(REPO, 'scripts/simulate-fleet'), '--collector', collector.url, '--history', '2m'];
  await succeed([...simulate, '--nodes', `${NODES}`], { env: { IOFS_TOKEN: TOKEN }, timeoutMs: 120_000 });
  await until('all batches', async () => (await influx.sum('iofs_agent', 'interval_seconds')) === NODES * 120);
  await until('the heartbeat', () => influx.sum('iofs_collector', 'rss_bytes'));
  const untagged = await influx.query(`SHOW SERIES WHERE demo != 'true'`);
  expect(untagged.map(({ key }) => key.split(',')[0])).toEqual(['iofs_collector']);
  const ask = (query, variables) => influx.query(interpolate(query, variables, { stepSeconds: STEP_SECONDS }));

  expect(DASHBOARDS.map(({ uid }) => uid)).toEqual(['iofs-cluster', 'iofs-job', 'iofs-pipeline']);
  const answers = {};
  for (const { uid, templating, panels } of DASHBOARDS) {
    const [all, chosen] = [{}, {}];
    for (const { name, query, allValue } of templating.list.filter(({ type }) => type === 'query')) {
      const [first] = await ask(query, chosen);
      all[name] = allValue;
      chosen[name] = first.value.replaceAll('/', '\\/');
    }
    for (const { title, targets } of panels) {
      for (const { query } of targets) {
        const rows = (answers[`${uid} ${title}`] = await ask(query, all));
        const columns = Object.keys(rows[0] ?? {});
        expect(columns.length, title).toBeGreaterThan(1);
        for (const column of columns)
          expect(
            rows.some((row) => row[column] !== null),
            `${title}: ${column}`,
          ).toBe(true);
        if (!MAY_BE_ZERO.test(title)) expect(Math.max(...numbersIn(rows)), title).toBeGreaterThan(0);
        expect(numbersIn(await ask(query, chosen)), `${title}, filtered`).not.toEqual([]);
      }
    }
  }

  const total = (rows, column) => rows.reduce((sum, row) => sum + row[column], 0);
  const read = await influx.sum('iofs_io', 'read_bytes');
  expect((total(answers['iofs-cluster Throughput'], 'read') * STEP_SECONDS) / read).toBeCloseTo(1, 9);
  expect(total(answers['iofs-cluster Top jobs by bytes'], 'bytes')).toBe(
    read + (await influx.sum('iofs_io', 'write_bytes')),
  );
  expect(answers['iofs-cluster Top hosts by bytes']).toHaveLength(10);
  expect(Math.max(...numbersIn(answers['iofs-pipeline Agents reporting']))).toBe(NODES);
  for (const pattern of ['sequential', 'same offset', 'reverse', 'strided', 'random']) {
    expect(total(answers['iofs-job Read patterns'], pattern), pattern).toBeGreaterThan(0);
  }
});
