// Real mounts into a real InfluxDB: whatever goes wrong on the way, its sums end up equal to the profiles'.
import fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { parseLine } from '../../packages/delivery/test/support/lines.ts';
import { startInflux } from '../support/influx.ts';
import { missing, need, SAMPLES } from '../support/need.ts';
import { IOFS, run, succeed, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';
import { expectSums, mount, WORK } from './support.ts';

let influx;
beforeAll(async () => {
  if (!missing('influxd', 'fuse')) influx = await startInflux();
});
beforeEach((context) => need(context, 'influxd', 'fuse'));
afterAll(() => influx?.remove());

test('two mounts write beside the data of iofs 0.8, in its shape, and pushing them twice changes nothing', async (context) => {
  need(context, 'samples');
  const sample = fs.readFileSync(join(SAMPLES, 'iofs-0.8/one-interval.lp'), 'utf8');
  await influx.write(sample);
  const outfile = join(scratch(), 'iofs.out');
  const model = `--classificationfile=${SAMPLES}/iofs-0.8/constant-linear.csv`;
  const flags = [...influx.flags(), '-t', 'cluster=demo', model, '-O', outfile, '--drain-time=40'];
  const mounts = await Promise.all([mount(flags), mount(flags)]);
  await Promise.all(mounts.map((one, index) => one.work(100 + index).then(one.unmount)));
  const profiles = mounts.map((one) => one.profile);
  await expectSums(influx, 'iofs', profiles, 201);
  expect(await influx.sum('iofs_io', 'write_bytes', `mount = '${mounts[1].point}'`)).toBe(101 * 4096);
  expect(await influx.sum('iofs_counts', 'write', "cluster = 'demo'")).toBe(1000 + 201);

  const shapes = (text) => {
    const points = text.split(/(?<=\n)/).map(parseLine);
    const shape = ({ measurement, tags, fields }) => {
      const keys = measurement === 'iofs_lat' ? [] : Object.keys(fields).toSorted();
      return [measurement, tags.cluster, tags.size, tags.latency, tags.type, ...keys].join();
    };
    return new Set(points.filter((point) => !point.tags.mode).map(shape));
  };
  expect(shapes(fs.readFileSync(outfile, 'utf8'))).toEqual(shapes(sample));

  for (const _ of [1, 2]) await succeed([IOFS, 'push', ...profiles, ...influx.flags(), '-t', 'cluster=demo']);
  await expectSums(influx, 'iofs', profiles, 201);
});

test('an agent outlasts a stopped database, and tells of the outage afterwards', async () => {
  const agent = await mount([...influx.flags('outage'), '--drain-time=40']);
  await agent.work(10);
  await until('the first writes', async () => (await influx.sum('iofs_io', 'write_bytes', '', 'outage')) === 40_960);
  await influx.stop();
  await agent.work(20);
  await until('a failed write', () => [...readProfile(agent.profile)].some(({ health }) => health.delivery.errors));
  await influx.start();
  await agent.work(30);
  await agent.unmount();
  await expectSums(influx, 'outage', [agent.profile], 60);
  expect(await influx.sum('iofs_agent', 'delivery_errors', '', 'outage')).toBeGreaterThan(0);
});

test('what a wrong password, a killed agent and a torn spool left is sent by the next run', async () => {
  const env = { XDG_STATE_HOME: scratch() };
  const spool = join(env.XDG_STATE_HOME, 'iofs/spool');
  const wrong = [...influx.flags('later'), '--in-password=hunter2'];
  const killed = await mount(wrong, env);
  await killed.work(10);
  await until('the work to be spooled', () => {
    const batches = [...readProfile(killed.profile)];
    const last = batches.findLastIndex((batch) => batch.scopes.some((scope) => scope.operations.unlink));
    return last >= 0 && batches.at(-1).health.delivery.spoolBatches > last + 10;
  });
  killed.kill();
  await killed.done;
  const [segment] = fs.readdirSync(spool).map((name) => join(spool, name));
  fs.truncateSync(segment, fs.statSync(segment).size - 7);

  const refused = await mount(wrong, env);
  await refused.work(20);
  const { stderr } = await refused.unmount();
  expect(stderr).toMatch(/not sent to InfluxDB.*HTTP 401[^]*iofs push/);
  const found = await run(['grep', '-rl', 'hunter2', env.XDG_STATE_HOME, killed.profile, refused.profile]);
  expect([found.code, found.stdout, stderr.includes('hunter2')]).toEqual([1, '', false]);

  const [cwd, profile] = [scratch(), join(scratch(), 'run.iofs')];
  const flags = [...influx.flags('later'), '--drain-time=40', '-o', profile];
  await succeed([IOFS, 'run', ...flags, '--', 'sh', '-c', WORK, 'sh', '30'], {
    cwd,
    env: { ...env, SLURM_JOB_ID: '77' },
  });
  expect(await influx.sum('iofs_io', 'write_bytes', '', 'later')).toBe(60 * 4096);
  expect(await influx.sum('iofs_io', 'write_bytes', "job = '77'", 'later')).toBe(30 * 4096);
  expect(fs.readdirSync(spool)).toEqual([]);

  // Only the idle interval that was torn is missing, and the profile still has it.
  await succeed([IOFS, 'push', killed.profile, ...influx.flags('later')]);
  await expectSums(influx, 'later', [killed.profile, refused.profile, profile], 60);
});

test('a wrong config file is named before anything is mounted', async () => {
  const [point, config] = [scratch(), join(scratch(), 'iofs.conf')];
  fs.writeFileSync(config, '\ufeff# saved on Windows\r\ninfluxdb-adress = db\r\n');
  const { code, stderr } = await run([IOFS, point, scratch()], { env: { IOFS_CONFIG_PATH: config } });
  expect(stderr).toBe(`iofs: ${config}:2: unknown key influxdb-adress: did you mean influxdb-address?\n`);
  expect([code, mountsUnder(point)]).toEqual([2, []]);
});
