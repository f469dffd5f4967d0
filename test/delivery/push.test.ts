// `iofs push` into a real InfluxDB, with made-up profiles.
import fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { openDelivery } from '@iofs-ts/delivery/delivery';
import { probeSinks } from '@iofs-ts/delivery/sinks/probe';
import { makeScope, payloads, profileOf } from '../../packages/delivery/test/support/batches.ts';
import { optionsFor, recordingLog } from '../../packages/delivery/test/support/doubles.ts';
import { freePort, startInflux } from '../support/influx.ts';
import { missing, need } from '../support/need.ts';
import { IOFS, run } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

let influx;
beforeAll(async () => {
  if (!missing('influxd')) influx = await startInflux({ http: 'max-body-size = 20000' });
});
beforeEach((context) => need(context, 'influxd'));
afterAll(() => influx?.remove());

const push = (...words) => run([IOFS, 'push', ...words.flat()]);
const reads = (database) => influx.sum('iofs_counts', 'read', '', database);
const failed = (text) => ({ code: 1, stderr: expect.stringContaining(text) });

function profile(batches, directory = scratch(), name = 'job.iofs') {
  fs.writeFileSync(join(directory, name), profileOf(batches));
  return join(directory, name);
}

test('a directory goes to a new database past its body limit, and two agents with the same tags stay apart', async () => {
  const [directory, database] = [scratch(), 'new "one"; x'];
  for (const digit of 'ab') profile(payloads(0, 300, { agent: { id: digit.repeat(32) } }), directory, `${digit}.iofs`);
  const sent = { code: 0, stderr: expect.stringContaining('sent 600 batches') };
  expect(await push(directory, influx.flags(database))).toMatchObject(sent);
  expect(await reads(database)).toBe(6000);
  expect(await push(directory, influx.flags('a/b'))).toMatchObject(failed('invalid name'));
});

test('awkward names arrive as they are, or visibly escaped', async () => {
  const names = {
    'a b,c=d': 'a b,c=d',
    '"é😀\'#': '"é😀\'#',
    'x\ny\t': 'x\\x0ay\\x09',
    'a\\b\\': 'a\\b\\x5c',
    '\\,': '\\x5c,',
  };
  const batches = Object.keys(names).flatMap((name) => {
    const agent = { host: name, mounts: [name], tags: { 'k ,=': name, time: 't' } };
    return payloads(0, 1, { agent, scopes: [makeScope({ mount: name, user: name, job: name })] });
  });
  expect(await push(profile(batches), influx.flags('names'), '-t', 'site=x')).toMatchObject({ code: 0 });
  const rows = await influx.query('SELECT read_calls FROM iofs_io GROUP BY *', 'names');
  const row = (name) => ({ host: name, mount: name, user: name, job: name, 'k ,=': name, tag_time: 't', site: 'x' });
  expect(rows).toEqual(expect.arrayContaining(Object.values(names).map((name) => expect.objectContaining(row(name)))));
});

test('a user who may only write is told that the database is missing, and succeeds once it exists', async () => {
  await influx.query("CREATE USER writer WITH PASSWORD 'letmein'");
  const login = { url: influx.url, version: 1, database: 'later', username: 'writer', password: 'letmein' };
  const words = [profile(payloads(0, 2)), ...influx.flags('later'), '--in-username=writer', '--in-password=letmein'];
  expect(await push(words)).toMatchObject(failed('the database does not exist'));
  await influx.query('CREATE DATABASE later');
  expect(await probeSinks(optionsFor({ influx: login }))).toMatchObject([{ ok: false }]);
  await influx.query('GRANT WRITE ON later TO writer');
  expect(await probeSinks(optionsFor({ influx: login }))).toMatchObject([{ ok: true }]);
  expect([(await push(words)).code, await reads('later')]).toEqual([0, 20]);
});

test('points that the database drops make it fail, and the others are stored', async () => {
  await influx.query('CREATE DATABASE brief WITH DURATION 1h');
  const batches = [...payloads(0, 1, { endMs: Date.now() - 9 * 86_400_000 }), ...payloads(1, 3)];
  expect(await push(profile(batches), influx.flags('brief'))).toMatchObject(failed('retention'));
  expect(await reads('brief')).toBe(20);
});

test('a file that is no profile, or is damaged, makes it fail and keeps nothing else from being sent', async () => {
  const [damaged, other] = [profile(payloads(0, 3)), import.meta.filename];
  fs.writeFileSync(damaged, fs.readFileSync(damaged).fill(0, 40, 50));
  const result = await push(other, damaged, influx.flags('damaged'));
  expect(result).toMatchObject(failed('is not an iofs profile'));
  expect([result.stderr, await reads('damaged')]).toEqual([expect.stringContaining('damaged bytes'), 20]);
});

test('a limit on address space, as on a login node, stops only a Node that the launcher did not start', async () => {
  const limited = (...command) =>
    run(['prlimit', `--as=${4 * 2 ** 30}`, ...command, 'push', profile(payloads(0, 2)), ...influx.flags('limited')]);
  const main = join(IOFS, '../../dist/main.js');
  expect(await limited(process.execPath, main)).toMatchObject(failed('ulimit -v'));
  const { stderr } = await limited(IOFS);
  expect([stderr, await reads('limited')]).toEqual([expect.stringContaining('sent 2'), 20]);
});

test('no server is wrong usage, and one that is down is a failure', async () => {
  const path = profile(payloads(0, 1));
  expect(await push(path)).toMatchObject({ code: 2, stderr: expect.stringContaining('nowhere to send') });
  const closed = `--collector=127.0.0.1:${await freePort()}`;
  expect(await push(path, closed, '--drain-time=0')).toMatchObject(failed('connection refused'));
});

test('the spool goes to its own destination, and elsewhere only file by file', async () => {
  const options = optionsFor({ influx: { ...influx, version: 1, database: 'own', password: 'wrong' } });
  const delivery = await openDelivery(options, recordingLog());
  for (const payload of payloads(0, 3)) delivery.submit(payload);
  await delivery.close(30_000);
  const directory = options.spoolDirectory;
  const files = () => fs.readdirSync(directory).map((name) => join(directory, name));

  expect(await push(directory, influx.flags('other'))).toMatchObject(failed('holds 3 batches for InfluxDB'));
  expect(await reads('other')).toBe(0);
  expect([(await push(files(), influx.flags('other'))).code, await reads('other')]).toEqual([0, 30]);
  const own = ['--spool-dir', directory, ...influx.flags('own')];
  expect(await push(own, '--in-password=still-wrong', '--drain-time=0')).toMatchObject(failed('HTTP 401'));
  expect([(await push(own)).code, await reads('own'), files()]).toEqual([0, 30, []]);
});
