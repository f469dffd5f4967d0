// The Elasticsearch sink against one real OpenSearch. Each test has an index of its own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { createSinks } from '@iofs-ts/delivery/sinks/create';
import { probeSinks } from '@iofs-ts/delivery/sinks/probe';
import { calls, makeScope, payloads } from '../../packages/delivery/test/support/batches.ts';
import { optionsFor, outboxFor, pushTo } from '../../packages/delivery/test/support/doubles.ts';
import { missing, need, REPO } from '../support/need.ts';
import { IOFS, succeed, until } from '../support/process.ts';
import { OPENSEARCH, startOpenSearch, STARTUP_MS } from './opensearch.ts';
import { relayTo } from './relay.ts';
import { mount } from './support.ts';

const SLOW = { timeout: 180_000 };
const ADVISED = JSON.parse(/```json\n([^`]*)/.exec(readFileSync(join(REPO, 'docs/metrics.md'), 'utf8'))[1]);
const ONLY_TIME = { properties: { time: { type: 'date', format: 'epoch_second' } } };
const READ_SECONDS = 10 * 2 ** -16;

let search;
beforeAll(async () => {
  if (!missing(OPENSEARCH)) search = await startOpenSearch();
}, STARTUP_MS + 60_000);
beforeEach((context) => need(context, OPENSEARCH));
afterAll(() => search?.remove());

const to = (index, url = search.url) => ({ elasticsearch: { url, index } });
const put = (path, body) => search.call('PUT', path, body);
const probe = async (...place) => (await probeSinks(optionsFor(to(...place))))[0];
const reads = (index) => search.totals(index, ['read', 'read_seconds']);
const ofBusy = (busy, idle = 0) => ({ documents: busy + idle, read: 10 * busy, read_seconds: busy * READ_SECONDS });

/** A sink that stays open, as an agent's does. It sends an idle interval, whose times are all 0, and then a busy one. */
function runningSink(index) {
  const [sink] = createSinks(optionsFor(to(index)));
  onTestFinished(() => sink.close());
  let sequence = 0;
  return async () => {
    for (const scopes of [[], [makeScope()]]) {
      const [payload] = payloads(sequence, ++sequence, { scopes });
      await sink.send(sink.prepare(payload), AbortSignal.timeout(120_000));
    }
  };
}

async function expectOurTypes(index) {
  for (const { mappings } of Object.values(await search.call('GET', `/${index}/_mapping`))) {
    const types = ['time', 'host', 'read', 'read_seconds'].map((field) => mappings.properties[field].type);
    expect([...types, mappings.properties.classes.type]).toEqual(['date', 'keyword', 'long', 'double', 'nested']);
  }
}

test("a mount's totals arrive once, through an outage, lost answers and a replay", SLOW, async (context) => {
  need(context, 'fuse');
  const relay = await relayTo(search.url);
  const agent = await mount(['--es-server', relay.url, '--es-uri', 'mount', '--drain-time', '120']);
  await agent.work(10);
  const arrived = () => search.totals('mount', ['write']).catch(() => ({}));
  await until('the first writes', async () => (await arrived()).write === 10, 120_000);
  for (const fault of ['down', 'deaf']) {
    Object.assign(relay, { [fault]: true, broken: 0 });
    await agent.work(20);
    await until('a write to fail', () => relay.broken > 0, 120_000);
    relay[fault] = false;
  }
  expect(await agent.unmount()).toMatchObject({ code: 0 });

  const batches = [...readProfile(agent.profile)];
  const operations = batches.flatMap(({ scopes }) => scopes.map((scope) => scope.operations));
  const sum = (name, key) => operations.reduce((total, all) => total + (all[name]?.[key] ?? 0), 0);
  const expected = {
    documents: batches.length,
    write_bytes: 50 * 4096,
    read: sum('read', 'count'),
    unlink: 3,
    write_l: expect.closeTo(sum('write', 'seconds'), 12),
  };
  const totals = () => search.totals('mount', Object.keys(expected).slice(1));
  expect(await totals()).toEqual(expected);
  await succeed([IOFS, 'push', agent.profile, '--es-server', search.url, '--es-uri', 'mount']);
  expect(await totals()).toEqual(expected);
});

describe('the fields have our types', SLOW, () => {
  test('in an index that is deleted under a running agent', async () => {
    const send = runningSink('deleted');
    await send();
    await search.call('DELETE', '/deleted');
    await send();
    await expectOurTypes('deleted');
    expect(await reads('deleted')).toEqual(ofBusy(1, 1));
  });

  test('behind an alias, before and after a rollover', async () => {
    await put('/rolled-000001', { aliases: { rolled: { is_write_index: true } } });
    const send = runningSink('rolled');
    await send();
    await search.call('POST', '/rolled/_rollover');
    await send();
    await expectOurTypes('rolled');
    expect([await reads('rolled'), await reads('rolled-000002')]).toEqual([ofBusy(2, 2), ofBusy(1, 1)]);
  });

  test('in an index that was made with a type for `time` alone', async () => {
    await put('/handmade', { mappings: ONLY_TIME });
    await runningSink('handmade')();
    await expectOurTypes('handmade');
    expect(await reads('handmade')).toEqual(ofBusy(1, 1));
  });

  test('in a data stream that is made as the manual advises, before and after a rollover', async () => {
    await put('/_index_template/stream', { index_patterns: ['stream'], data_stream: {}, template: ADVISED });
    const send = runningSink('stream');
    await send();
    await search.call('POST', '/stream/_rollover');
    await send();
    await expectOurTypes('stream');
    expect(await probe('stream')).toMatchObject({ ok: true });
    expect(await pushTo(to('stream'), payloads(3, 4))).toMatchObject({ writtenBatches: 1 });
    expect(await reads('stream')).toEqual(ofBusy(2, 2));
  });
});

test("seconds add up where the site's template leaves all types to be guessed", SLOW, async () => {
  await put('/_index_template/guessed', { index_patterns: ['guessed'], data_stream: {} });
  await runningSink('guessed')();
  expect(await reads('guessed')).toEqual(ofBusy(1, 1));
  expect(await probe('guessed')).toMatchObject({ ok: true });
});

describe('a fault of the set-up fails the probe, and holds the data until it is mended', SLOW, () => {
  const remove = (index) => search.call('DELETE', `/${index}`);
  const typed = (field, type) => (index) => put(`/${index}`, { mappings: { properties: { [field]: type } } });
  test.each([
    [
      'alias',
      'no write index',
      () => put('/alias-a', { aliases: { alias: { is_write_index: false } } }),
      () => put('/alias-a/_alias/alias', { is_write_index: true }),
    ],
    [
      'pipeline',
      'pipeline with id',
      () => put('/pipeline', { settings: { default_pipeline: 'later' } }),
      () => put('/_ingest/pipeline/later', { processors: [{ set: { field: 'site', value: 'x' } }] }),
    ],
    [
      'blocked',
      'cluster_block',
      () => put('/blocked', { settings: { 'blocks.write': true } }),
      () => put('/blocked/_settings', { 'blocks.write': false }),
    ],
    [
      'closed',
      'index_closed',
      () => put('/closed').then(() => search.call('POST', '/closed/_close')),
      () => search.call('POST', '/closed/_open'),
    ],
    ['object', 'host', typed('host', { properties: { name: { type: 'keyword' } } }), remove],
    ['narrow', 'read_bytes', typed('read_bytes', { type: 'short' }), remove],
    ['numeric', 'user', typed('user', { type: 'long' }), remove],
  ])('%s', async (index, why, spoil, mend) => {
    await spoil(index);
    expect(await probe(index)).toMatchObject({ ok: false, message: expect.stringContaining(why) });
    const outbox = await outboxFor(createSinks(optionsFor(to(index))));
    await outbox.append(payloads(0, 3));
    await until(`"${why}"`, () => outbox.status().sinks[0].problem?.includes(why), 120_000);
    await mend(index);
    await until('the spool to empty', () => outbox.status().batches === 0, 120_000);
    expect([outbox.status().sinks[0].refusals, await reads(index)]).toEqual([0, ofBusy(3)]);
    expect(await probe(index)).toMatchObject({ ok: true });
    expect((await reads(index)).documents).toBe(3);
  });
});

test('a document that no index could take is refused, and the others are stored', SLOW, async () => {
  const scopes = [makeScope({ operations: { open: calls(2 ** 64, 1) } })];
  const result = await pushTo(to('refused'), [...payloads(0, 1), ...payloads(1, 2, { scopes }), ...payloads(2, 3)]);
  expect(result).toMatchObject({ problem: undefined, lastRefusal: expect.stringContaining('of type [long]') });
  expect(await reads('refused')).toEqual(ofBusy(2));
});

test('the probe makes no index, and tells of seconds that are cut, a wrong name and a wrong path', SLOW, async () => {
  expect(await probe('absent')).toMatchObject({ ok: true });
  await expect(search.call('GET', '/absent')).rejects.toThrow('404');
  await put('/cut', { mappings: { properties: { read_seconds: { type: 'long' } } } });
  const results = [await probe('cut'), await probe('Capital'), await probe('absent', `${search.url}/wrong`)];
  const failures = ['read_seconds as long', 'must be lowercase', 'check the address'];
  expect(results).toMatchObject(failures.map((why) => ({ ok: false, message: expect.stringContaining(why) })));
});
