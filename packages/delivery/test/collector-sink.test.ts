import { unpack } from 'msgpackr';
import { expect, test } from 'vitest';
import { freePort } from '../../../test/support/influx.ts';
import { probeSinks } from '../src/sinks/probe.ts';
import releasedAnswers from './fixtures/collector-1.0.0-answers.json' with { type: 'json' };
import { payloads, range } from './support/batches.ts';
import { fakeServer, inTurn, optionsFor, pushTo } from './support/doubles.ts';

/** `answer(sequences)` may refuse a request. */
async function collector(answer) {
  const stored = [];
  const server = await fakeServer(({ body }) => {
    const sequences = unpack(body).map((batch) => batch.sequence);
    return answer?.(sequences) || void stored.push(...sequences);
  });
  return { ...server, stored };
}

const to = (...servers) => ({ collector: { urls: servers.map((server) => server.url), token: 'sesame' } });
const nobody = async () => ({ url: `http://127.0.0.1:${await freePort()}` });

test('batches go as msgpack arrays with a bearer token, and only large bodies in gzip', async () => {
  const server = await collector();
  await pushTo(to(server), payloads(0, 257));
  expect(server.stored).toEqual(range(0, 257));
  const headers = { authorization: 'Bearer sesame', 'content-type': 'application/msgpack' };
  expect(server.requests[0]).toMatchObject({ method: 'POST', url: '/v1/batches', headers });
  expect(server.requests.map((request) => request.headers['content-encoding'])).toEqual(['gzip', undefined]);
});

test('413 is split', async () => {
  const server = await collector((sequences) => sequences.length > 3 && [413]);
  await pushTo(to(server), payloads(0, 20));
  expect(server.stored).toEqual(range(0, 20));
});

test.each([400, 422])('%i costs only the bad batch', async (status) => {
  const server = await collector((sequences) => sequences.includes(7) && [status, { error: 'too many tags' }]);
  expect((await pushTo(to(server), payloads(0, 20))).lastRefusal).toContain('too many tags');
  expect(server.stored).toEqual(range(0, 20).toSpliced(7, 1));
});

test('it fails over along the list, and stays with the collector that answers', async () => {
  const [full, good] = [await collector(() => [503, '', { 'retry-after': '600' }]), await collector()];
  await pushTo(to(await nobody(), full, good), payloads(0, 300));
  expect([full.requests.length, good.stored]).toEqual([1, range(0, 300)]);
});

test('when all are full it waits for the one that is ready first', async () => {
  const slow = await collector(() => [503, '', { 'retry-after': '600' }]);
  const quick = await collector(inTurn([429, '', { 'retry-after': '1' }]));
  await pushTo(to(slow, quick), payloads(0, 2));
  expect(quick.stored).toEqual([0, 1]);
  expect(quick.requests[1].ms - quick.requests[0].ms).toBeGreaterThan(990);
});

test('a wrong token holds the data', async () => {
  const result = await pushTo(to(await collector(() => [401])), payloads(0, 2));
  expect(result).toMatchObject({ writtenBatches: 0, problem: expect.stringContaining('IOFS_TOKEN') });
});

test('the probe asks each collector, and stores nothing', async () => {
  const good = await collector();
  const results = await probeSinks(optionsFor(to(await nobody(), good)));
  expect(results).toMatchObject([{ ok: false, message: 'connection refused' }, { ok: true }]);
  expect(good.stored).toEqual([]);
});

const invalid = (error) => [422, { code: 'invalid-batch', error: `batch[0]${error}` }];
const AHEAD = ' ends over a day from now: check both clocks';

test.each([
  ['another kind of server', () => [400, { error: 'no handler found for uri [/v1/batches]' }], 'check the address'],
  ["a proxy's limit", ({ length }) => length > 0 && [413, '<html>Too Large</html>'], 'raise its limit'],
  ['a collector that is too old', () => invalid(': a batch has version 2, from a newer iofs'), 'upgrade'],
  ['a collector that lacks the engine', () => invalid('.agent.engine must be direct or fuse-native'), 'upgrade'],
  ['a collector whose clock is behind', () => invalid(AHEAD), 'set the one that is wrong'],
])('%s holds the data', async (_, answer, why) => {
  const { problem, lastRefusal } = await pushTo(to(await collector(answer)), payloads(0, 4));
  expect([problem, lastRefusal]).toEqual([expect.stringContaining(why), undefined]);
});

test.each([
  ['from the future', invalid(AHEAD)],
  ['that no collector takes', [413, { code: 'too-large', error: 'a batch holds too many values' }]],
])('a batch %s holds up no other', async (_, refusal) => {
  const server = await collector((sequences) => sequences.includes(0) && refusal);
  const result = await pushTo(to(server), [...payloads(0, 1, { endMs: Date.now() + 1e9 }), ...payloads(1, 3)]);
  expect([result.lastRefusal, server.stored]).toEqual([expect.stringContaining(refusal[1].error), [1, 2]]);
});

// What a collector of iofs 1.0.0 answered to a batch with a later version, engine, layer and so on. Never regenerate it.
test.each(Object.entries(releasedAnswers))("a released collector's refusal (%s)", async (name, answer) => {
  const result = await pushTo(to(await collector(({ length }) => length > 0 && answer)), payloads(0, 2));
  const [held, lost] = [result.problem !== undefined, result.lastRefusal !== undefined];
  expect({ held, lost }).toEqual({ held: !name.startsWith('bad'), lost: name.startsWith('bad') });
});

test.each([
  ['collector-too-old', 'in other words', true],
  ['bad-batch', 'batch[0].agent.tags.layer must be text', false],
])('the cause %s decides, whatever the message says', async (cause, error, held) => {
  const answer = [422, { code: 'invalid-batch', cause, error }];
  const result = await pushTo(to(await collector(({ length }) => length > 0 && answer)), payloads(0, 2));
  expect([result.problem !== undefined, result.lastRefusal !== undefined]).toEqual([held, !held]);
});
