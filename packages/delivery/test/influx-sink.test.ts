// InfluxDB 2.x and 3 are not at hand: these servers give the answers that their manuals and sources describe.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { need } from '../../../test/support/need.ts';
import { succeed } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { toLines } from '../src/points/line-protocol.ts';
import { probeSinks } from '../src/sinks/probe.ts';
import { makeBatch, payloads, range } from './support/batches.ts';
import { fakeServer, inTurn, optionsFor, pushTo } from './support/doubles.ts';

const LINES = range(0, 4).flatMap((sequence) => toLines(makeBatch(sequence)).map(String));
const LOGINS = {
  1: { username: 'u', password: 'sécret' },
  2: { org: 'my org', token: 'sesame' },
  3: { token: 'sesame' },
};
const influxAt = (url, version) => ({ url, version, database: 'io&db', ...LOGINS[version] });

async function push(version, answer, patienceMs) {
  const { url, requests } = await fakeServer(answer);
  return { requests, ...(await pushTo({ influx: influxAt(url, version) }, payloads(0, 4), patienceMs)) };
}

test.each([
  [1, '/write?db=io%26db&precision=ns', `Basic ${Buffer.from('u:sécret').toString('base64')}`],
  [2, '/api/v2/write?org=my%20org&bucket=io%26db&precision=ns', 'Token sesame'],
  [3, '/api/v3/write_lp?db=io%26db&precision=nanosecond', 'Bearer sesame'],
])(
  'version %i is written at its address, in gzip, with the secret in a header',
  async (version, url, authorization) => {
    const { requests, writtenBatches } = await push(version);
    expect(requests).toMatchObject([
      { url, text: LINES.join(''), headers: { authorization, 'content-encoding': 'gzip' } },
    ]);
    expect(writtenBatches).toBe(4);
  },
);

describe.each([2, 3])('version %i', (version) => {
  test.each([429, 500, 503])('%i is retried', async (status) => {
    const { requests, problem } = await push(version, inTurn([status]));
    expect([problem, ...requests.map((request) => request.text)]).toEqual([undefined, LINES.join(''), LINES.join('')]);
  });

  test('413 is split until it fits', async () => {
    const stored = [];
    const result = await push(version, ({ text }) => (text.length > 3000 ? [413] : void stored.push(text)));
    expect([stored.join(''), result.lastRefusal]).toEqual([LINES.join(''), undefined]);
  });

  test.each([
    [401, { code: 'unauthorized', message: 'bad token sesame' }, 'HTTP 401 (bad token ***); check the InfluxDB token'],
    [403, { code: 'forbidden', message: 'insufficient permissions for write' }, 'check the InfluxDB token'],
    [404, { code: 'not found', message: 'organization name "my org" not found' }, '--in-org'],
    [400, { error: 'invalid character in database name' }, '--in-db'],
    [400, 'Client sent an HTTP request to an HTTPS server.', '--in-server'],
    [400, '<html><body>Bad Request</body></html>', '--in-server'],
    [200, '<!doctype html><title>Sign in</title>', 'HTTP 200 (Sign in); check the address'],
    [302, '', 'check the address'],
    [400, 'unsupported path requested', '--in-server'],
    [422, { message: 'something that nobody foresaw' }, 'HTTP 422'],
    [400, { error: 'partial write: max-series-per-database limit exceeded: (9) dropped=1' }, 'on the server'],
  ])('%i %j holds the data and says why', async (status, body, why) => {
    const { requests, ...result } = await push(version, () => [status, body, { location: '/elsewhere' }]);
    expect(result).toMatchObject({ writtenBatches: 0, problem: expect.stringContaining(why) });
    expect([requests.length, result.lastRefusal]).toEqual([1, undefined]);
  });

  test('the probe takes a refused empty write as success, and a refused token as failure', async () => {
    const { url } = await fakeServer(inTurn([400, { message: 'writing requires points' }], [401]));
    const options = optionsFor({ influx: influxAt(url, version) });
    expect([...(await probeSinks(options)), ...(await probeSinks(options))].map(({ ok }) => ok)).toEqual([true, false]);
  });
});

test.each([
  [1, 'unsupported path requested: "/wrong/write"', false],
  [2, { message: 'Please provide either orgID or org' }, false],
  [3, { error: 'invalid character in database name' }, false],
  [3, 'incoming write was empty', true],
])('the probe of version %i takes a 400 with %j as %s', async (version, body, ok) => {
  const { url } = await fakeServer(() => [400, body]);
  expect(await probeSinks(optionsFor({ influx: influxAt(url, version) }))).toMatchObject([{ ok }]);
});

test('a line that is over the limit on bodies by itself is held', async () => {
  const result = await push(1, () => [413]);
  expect([result.problem, result.lastRefusal]).toEqual([expect.stringContaining('raise its limit'), undefined]);
});

test('2.x stores nothing for one bad line, so that line is searched out', async () => {
  const stored = [];
  const bad = [400, { code: 'invalid', message: "unable to parse 'iofs_size,bucket=1': invalid number" }];
  const { requests, lastRefusal } = await push(2, ({ text }) =>
    text.includes(LINES[21]) ? bad : void stored.push(text),
  );
  expect(stored.join('')).toBe(LINES.toSpliced(21, 1).join(''));
  expect(lastRefusal).toContain('unable to parse');
  expect(requests.length).toBeLessThan(16);
});

test('batches that swell are sent in several writes, and one that swells without bound is given up', async () => {
  const tags = Object.fromEntries(range(0, 30).map((index) => [`tag${index}`, 'é'.repeat(250)]));
  const swollen = (from, to, mounts) => payloads(from, to, { agent: { tags, mounts: range(0, mounts).map(String) } });
  const { url, requests } = await fakeServer();
  const result = await pushTo({ influx: influxAt(url, 3) }, [...swollen(0, 1, 5000), ...swollen(1, 5, 20)]);
  expect(result).toMatchObject({ writtenBatches: 4, lastRefusal: expect.stringContaining('over the limit') });
  expect(requests).toHaveLength(2);
});

const partial = (reason) => ({ error: 'partial write of line protocol occurred', data: [{ error_message: reason }] });

test.each([
  [2, 422, { message: 'failure writing points to database: partial write: field type conflict' }, 'type conflict'],
  [2, 422, { message: 'partial write: points beyond retention policy dropped=2' }, 'retention'],
  [3, 400, partial('No fields were provided'), 'No fields'],
  [3, 400, partial("invalid column type for column 'read'"), 'invalid column type'],
])('a partial write on version %i (%i %j) is reported and not repeated', async (version, status, body, why) => {
  const { requests, lastRefusal, problem } = await push(version, () => [status, body]);
  expect([requests.length, problem, lastRefusal]).toEqual([1, undefined, expect.stringContaining(why)]);
});

test("a 422 from version 3 is a limit of the server's, and the data is held", async () => {
  const result = await push(3, () => [422, { error: 'Adding a new database would exceed limit of 5 databases' }]);
  expect([result.problem, result.lastRefusal]).toEqual([expect.stringContaining('exceed limit'), undefined]);
});

describe('a missing bucket', () => {
  const missing = [404, { code: 'not found', message: 'bucket "io&db" not found' }];
  const organisation = [200, { orgs: [{ id: 'abc' }] }];

  test('is created', async () => {
    const { requests, writtenBatches } = await push(2, inTurn(missing, organisation, [201, {}]));
    expect(requests.slice(1, 3).map(({ url }) => url)).toEqual(['/api/v2/orgs?org=my%20org', '/api/v2/buckets']);
    expect(JSON.parse(requests[2].text)).toMatchObject({ orgID: 'abc', name: 'io&db' });
    expect([requests[3].text, writtenBatches]).toEqual([LINES.join(''), 4]);
  });

  test('holds the data where the token may not create it', async () => {
    expect((await push(2, inTurn(missing, organisation, [403]))).problem).toContain('does not exist');
  });
});

test('Retry-After is waited for, as seconds or as a date', async () => {
  const { requests } = await push(2, inTurn([429, '', { 'retry-after': '1' }]));
  expect(requests[1].ms - requests[0].ms).toBeGreaterThan(990);
  const later = { 'retry-after': new Date(Date.now() + 300_000).toUTCString() };
  expect(await push(2, inTurn([503, '', later]))).toMatchObject({ writtenBatches: 0, requests: [{}] });
});

test('TLS trusts a private authority when told to, and then only for the right name', async (context) => {
  need(context, 'openssl');
  const cwd = scratch();
  const request = 'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1';
  await succeed(`${request} -subj /CN=authority -keyout ca.key -out ca.pem`.split(' '), { cwd });
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  const serverFor = async (name) => {
    const signed = `-CA ca.pem -CAkey ca.key -addext subjectAltName=${name} -addext basicConstraints=CA:FALSE`;
    await succeed(`${request} -subj /CN=db -keyout db.key -out db.pem ${signed}`.split(' '), { cwd });
    return fakeServer(undefined, { key: read('db.key'), cert: read('db.pem') });
  };
  const [right, wrong] = [await serverFor('IP:127.0.0.1'), await serverFor('DNS:other.example')];
  const send = (server, ca) => pushTo({ influx: influxAt(server.url, 3), ca }, payloads(0, 1));
  expect((await send(right)).problem).toContain('--ca-file');
  expect((await send(wrong, read('ca.pem'))).problem).toContain('not trusted');
  expect([right.requests, wrong.requests]).toEqual([[], []]);
  expect((await send(right, read('ca.pem'))).writtenBatches).toBe(1);
});
