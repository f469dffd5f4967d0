// Answers that a real server gives only under load, or with its security on. test/delivery has the real one.
import { expect, test } from 'vitest';
import { payloads } from './support/batches.ts';
import { fakeServer, inTurn, pushTo } from './support/doubles.ts';

/** `fault(id)` may give an item's `[status, type]`; `whole(request)` may answer a whole request. */
async function cluster({ fault, whole } = {}) {
  const state = { documents: new Map(), index: undefined, sent: [] };
  const store = (id, source) => {
    state.sent.push(id);
    const conflict = state.documents.has(id) ? [409, 'version_conflict_engine_exception'] : [201];
    const [status, type] = fault?.(id) ?? conflict;
    if (status === 201) state.documents.set(id, source);
    return { create: { status, error: type && { type, reason: 'because' } } };
  };
  const server = await fakeServer((request) => {
    const answer = whole?.(request);
    if (answer) return answer;
    if (/_template|_mapping/.test(request.url)) return [200, { acknowledged: true }];
    if (request.method === 'PUT') {
      if (state.index) return [400, { error: { type: 'resource_already_exists_exception' } }];
      state.index = { url: request.url, ...JSON.parse(request.text) };
      return [200, { acknowledged: true }];
    }
    const wellFormed = request.headers['content-type'] === 'application/x-ndjson' && request.text.endsWith('\n');
    if (request.url !== '/_bulk' || !wellFormed) return [400, { error: { reason: 'malformed' } }];
    const lines = request.text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    const items = lines.flatMap((line, at) => (at % 2 ? [] : store(line.create._id, lines[at + 1])));
    return [200, { errors: items.some((item) => item.create.error), items }];
  });
  const push = (login) => pushTo({ elasticsearch: { url: server.url, index: 'io', ...login } }, payloads(0, 4));
  return { state, push, requests: server.requests };
}

test('the index is made with a mapping, and a replay is a conflict that counts as success', async () => {
  const { state, push, requests } = await cluster();
  const results = [await push({ username: 'u', password: 'p' }), await push({ apiKey: 'key' })];
  for (const result of results) expect(result).toEqual({ name: expect.any(String), writtenBatches: 4 });
  expect(state.index).toMatchObject({ url: '/io', mappings: { properties: { time: { format: 'epoch_second' } } } });
  expect([...state.documents.values()].map((document) => document.read)).toEqual([10, 10, 10, 10]);
  expect([requests[0], requests[3]].map(({ headers }) => headers.authorization)).toEqual(['Basic dTpw', 'ApiKey key']);
});

test('of the items that a 200 hides, only those with 429 or 5xx are sent again', async () => {
  const fault = inTurn(
    [429, 'es_rejected_execution_exception'],
    undefined,
    [400, 'mapper_parsing_exception'],
    [503, 'x'],
  );
  const { state, push } = await cluster({ fault });
  expect(await push()).toMatchObject({ problem: undefined, lastRefusal: expect.stringContaining('mapper_parsing') });
  expect(state.sent.slice(4)).toEqual([state.sent[0], state.sent[3]]);
  expect(state.documents.size).toBe(3);
});

test.each([
  [403, 'cluster_block_exception'],
  [404, 'index_not_found_exception'],
  [400, 'index_closed_exception'],
  [400, 'illegal_argument_exception'],
  [400, 'mapper_parsing_exception'],
  [400, 'an_exception_of_a_later_version'],
])('%i %s for every item holds the data', async (status, type) => {
  const { problem, lastRefusal } = await (await cluster({ fault: () => [status, type] })).push();
  expect([problem, lastRefusal]).toEqual([expect.stringContaining(type), undefined]);
});

test.each([
  ['a body that is too large', ({ url, text }) => url === '/_bulk' && text.split('\n').length > 3 && [413]],
  ['a busy cluster', inTurn([503], undefined, [429])],
  ['a user who may not create the index', ({ method }) => method === 'PUT' && [403]],
])('everything arrives despite %s', async (_, whole) => {
  const { state, push } = await cluster({ whole });
  expect([(await push()).writtenBatches, state.sent.length, state.documents.size]).toEqual([4, 4, 4]);
});

test.each([
  [[401], 'user and password'],
  [[413], 'raise its limit'],
  [[200, { hello: 'world' }], 'not that of Elasticsearch'],
])('the answer %j holds the data', async (answer, why) => {
  const { push } = await cluster({ whole: () => answer });
  expect(await push()).toMatchObject({ writtenBatches: 0, problem: expect.stringContaining(why) });
});
