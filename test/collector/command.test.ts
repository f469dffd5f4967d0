// `iofs collector` as an administrator runs it, with `iofs push` and `iofs run` as its senders.
import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { payloads } from '../../packages/delivery/test/support/batches.ts';
import { WORK } from '../delivery/support.ts';
import { freePort, startInflux } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { jobBatches, WASTEFUL } from '../../packages/collector/test/support/jobs.ts';
import { IOFS, run, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { profileFile, push, startCollector, TOKEN } from './support.ts';

const admin = (data, ...words) => succeed([IOFS, 'collector', ...words, '--data-dir', data]);
const report = async (...paths) => JSON.parse((await succeed([IOFS, 'report', '--json', ...paths])).stdout);
const storedPaths = async (data, ...which) =>
  (await admin(data, 'jobs', '--paths', ...which)).stdout.trim().split('\n');
const storedReads = async (data, ...which) =>
  (await report(...(await storedPaths(data, ...which)))).operations.read.count;
const deadDatabase = async () => [`--in-server=http://127.0.0.1:${await freePort()}`, '--in-db=iofs', '--drain-time=0'];
const HEADERS = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/msgpack' };
const post = (url, body) => fetch(`${url}/v1/batches`, { method: 'POST', headers: HEADERS, body });

test("the first start makes the site's token, and users' come and go while it runs", async () => {
  const [data, profile] = [scratch(), profileFile(payloads(0, 3))];
  const collector = await startCollector(data, [], { env: { IOFS_TOKEN: '' } });
  const siteFile = join(data, 'token');
  expect(statSync(siteFile).mode & 0o777).toBe(0o600);
  const refused = { code: 1, stderr: expect.stringMatching(/401.*IOFS_TOKEN/) };
  expect(await push(profile, collector.url, '')).toMatchObject(refused);
  expect((await push(profile, collector.url, '', '--token-file', siteFile)).code).toBe(0);

  const token = (await admin(data, 'token', 'add', 'bob')).stdout.trim();
  expect((await admin(data, 'token', 'list')).stdout).toMatch(/^[0-9a-f]{12} +bob /m);
  expect((await push(profile, collector.url, token)).code).toBe(0);
  await admin(data, 'token', 'revoke', 'bob');
  expect(await push(profileFile(payloads(3, 5)), collector.url, token)).toMatchObject(refused);

  const { stderr } = await collector.stop();
  // The profile says alice, but bob's token sent one copy.
  expect([await storedReads(data, 'alice'), await storedReads(data, 'bob')]).toEqual([30, 30]);
  expect((await run(['grep', '-rlF', token, data])).code).toBe(1);
  for (const secret of [token, readFileSync(siteFile, 'utf8').trim()]) expect(stderr).not.toContain(secret);
});

test('TLS needs a trusted authority, and SIGHUP takes up a new certificate but not a broken one', async (context) => {
  need(context, 'openssl');
  const home = scratch();
  const [cert, key, oldCert] = ['cert.pem', 'key.pem', 'old.pem'].map((name) => join(home, name));
  const issue = (name) => {
    const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2'];
    const names = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'];
    return succeed(['openssl', 'req', '-x509', ...kind, ...names, '-keyout', key, '-out', cert]);
  };
  await issue('old');
  copyFileSync(cert, oldCert);
  const { url, log, signal } = await startCollector(scratch(), ['--tls-cert', cert, '--tls-key', key]);
  const send = (...flags) => push(profileFile(payloads(0, 1)), url, TOKEN, ...flags);
  const reload = (words) => (signal('SIGHUP'), until(words, () => log().some(({ msg }) => msg.includes(words))));
  expect(await send()).toMatchObject({ code: 1, stderr: expect.stringContaining('--ca-file') });

  writeFileSync(cert, 'half of a copy');
  await reload('the old certificate stays');
  expect((await send('--ca-file', oldCert)).code).toBe(0);
  await issue('new');
  await reload('reloaded');
  expect([(await send('--ca-file', cert)).code, (await send('--ca-file', oldCert)).code]).toEqual([0, 1]);
  const asked = await run([IOFS, 'report', '--job=9', '--collector', url, '--ca-file', cert], {
    env: { IOFS_TOKEN: TOKEN },
  });
  expect(asked.stderr).toContain('sees no job 9');
});

test('SIGTERM leaves what the database missed for the next start, and sends all else first', async (context) => {
  need(context, 'influxd');
  const data = scratch();
  const stranded = await startCollector(data, await deadDatabase());
  expect((await push(profileFile(payloads(0, 5)), stranded.url)).code).toBe(0);
  expect((await stranded.stop()).code).toBe(0);
  expect(stranded.log().at(-1).spooledBatches).toBe(5);

  const influx = await startInflux();
  onTestFinished(() => influx.remove());
  const collector = await startCollector(data, [...influx.flags(), '--drain-time=40']);
  const replayAndMore = Buffer.concat([Buffer.from([0xdc, 0, 200]), ...payloads(0, 200)]);
  expect(await (await post(collector.url, replayAndMore)).json()).toEqual({ accepted: 200 });
  expect((await collector.stop()).code).toBe(0);
  expect([collector.log().at(-1).spooledBatches, await influx.sum('iofs_io', 'read_calls')]).toEqual([0, 2000]);
});

test('a sender moves past a dead collector and a full one, which answers 503', async () => {
  const data = scratch();
  const small = [...(await deadDatabase()), '--spool-size=1M'];
  const [full, good] = await Promise.all([startCollector(scratch(), small), startCollector(data)]);
  const hundred = Buffer.concat([Buffer.from([0xdc, 0, 100]), ...payloads(0, 100)]);
  const refusal = await until('the spool to fill', async () => {
    const reply = await post(full.url, hundred);
    return reply.status !== 200 && reply;
  });
  expect([refusal.status, (await refusal.json()).code]).toEqual([503, 'spool-full']);
  expect(Number(refusal.headers.get('retry-after'))).toBeGreaterThanOrEqual(5);
  const profile = profileFile(payloads(0, 200));
  expect(await push(profile, full.url)).toMatchObject({ code: 1, stderr: expect.stringContaining('503') });
  expect((await push(profile, `http://127.0.0.1:${await freePort()},${full.url},${good.url}`)).code).toBe(0);

  const metrics = await (await fetch(`${full.url}/metrics`)).text();
  expect(metrics).toMatch(/^iofs_collector_rejected_requests_total\{reason="spool-full"\} [3-9]$/m);
  expect(metrics).toMatch(/^iofs_collector_written_batches_total\{sink="influxdb"\} 0$/m);
  await good.stop();
  expect(await storedReads(data)).toBe(2000);
});

test('a sender that gets 429 waits as asked, and then gets through', async () => {
  const data = scratch();
  const collector = await startCollector(data);
  const metric = async (name) => {
    const lines = (await (await fetch(`${collector.url}/metrics`)).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`iofs_collector_${name} `)).split(' ')[1]);
  };
  // Two uploads that have not ended hold nearly all of the memory for bodies. They trickle, so as not to be cut off.
  const nearly = 32 * 2 ** 20 - 2000;
  const uploads = [1, 2].map(() => request(`${collector.url}/v1/batches`, { method: 'POST', headers: HEADERS }));
  for (const upload of uploads) upload.on('error', () => {}).write(Buffer.alloc(nearly));
  const trickle = setInterval(() => uploads.forEach((upload) => upload.write('0')), 500);
  const release = () => (clearInterval(trickle), uploads.forEach((upload) => upload.destroy()));
  onTestFinished(release);
  await until('the uploads', async () => (await metric('buffered_bytes')) >= 2 * nearly);

  const pushed = push(profileFile(payloads(0, 50)), collector.url, TOKEN, '--drain-time=40');
  await until('a 429', () => collector.log().some(({ status }) => status === 429));
  release();
  expect((await pushed).code).toBe(0);
  await collector.stop();
  expect(await storedReads(data)).toBe(500);
});

test("with no database, `iofs report` reads a job as it reads its nodes' own profiles", async (context) => {
  need(context, 'fuse');
  const data = scratch();
  const collector = await startCollector(data);
  const profiles = [1, 2].map(() => join(scratch(), 'own.iofs'));
  const step = (profile, index) => {
    const flags = ['--collector', collector.url, '--drain-time=40', '-i', '0.1', '-o', profile];
    const env = { IOFS_TOKEN: TOKEN, SLURM_JOB_ID: '4711' };
    return succeed([IOFS, 'run', ...flags, '--', 'sh', '-c', WORK, 'sh', `${50 + index}`], { cwd: scratch(), env });
  };
  await Promise.all(profiles.map(step));
  expect((await push(profiles[0], collector.url)).code).toBe(0);
  await collector.stop();

  const exact = ({ complete, operations, patterns, files }) => ({
    complete,
    patterns,
    operations: Object.fromEntries(
      Object.entries(operations).map(([name, { count, bytes, errors }]) => [name, [count, bytes, errors]]),
    ),
    files: files.map(({ path }) => path).toSorted(),
  });
  const paths = await storedPaths(data, '4711');
  const stored = exact(await report(...paths));
  expect(stored).toEqual(exact(await report(...profiles)));
  expect([paths.length, stored.complete, stored.operations.write]).toEqual([1, true, [101, 101 * 4096, 0]]);
});

test("with a database, the week's view works unless --no-keep-jobs is given", { timeout: 180_000 }, async () => {
  const [data, database] = [scratch(), await deadDatabase()];
  const first = await startCollector(data, database);
  const week = (url) => fetch(`${url}/v1/week`, { headers: HEADERS });
  for (const batch of jobBatches('alice', '7', [WASTEFUL])) await post(first.url, encodeBatch(batch));
  const job = await until('the verdict', async () => (await (await week(first.url)).json()).jobs[0]);
  expect(job).toMatchObject({ job: '7', finding: { id: 'small-writes' } });
  expect(await (await fetch(`${first.url}/${job.report}`, { headers: HEADERS })).text()).toContain('href="../week"');
  expect((await first.stop()).code).toBe(0);
  expect((await week((await startCollector(data, [...database, '--no-keep-jobs'])).url)).status).toBe(404);
});

test('a start that cannot work says why', async () => {
  const data = scratch();
  const taken = (await startCollector(data)).url.slice('http://'.length);
  const cases = [
    [['--data-dir', data], 1, 'another collector is using'],
    [['--listen', taken], 1, `cannot listen on ${taken}`],
    [['--listen', '8471'], 2, 'is not HOST:PORT'],
    [['--tls-cert', 'cert.pem'], 2, 'go together'],
    [['--token-file', join(data, 'none')], 2, 'the token file'],
    [['--data-dir', join(profileFile([]), 'below')], 1, 'cannot keep data in'],
  ];
  for (const [flags, code, words] of cases) {
    const argv = [IOFS, 'collector', '--listen=127.0.0.1:0', '--data-dir', scratch()].concat(flags);
    expect(await run(argv, { env: { IOFS_TOKEN: TOKEN } })).toMatchObject({
      code,
      stderr: expect.stringContaining(words),
    });
  }
});
