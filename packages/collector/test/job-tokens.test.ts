import fc from 'fast-check';
import { expect, test } from 'vitest';
import { makeBatch, makeScope } from '../../delivery/test/support/batches.ts';
import { readJobToken, signJobToken } from '../src/access/job-tokens.ts';
import { collectorFor, TOKEN } from './support/harness.ts';

const GRANT = { user: 'alice', job: '7', cluster: 'aurora', expiresMs: 4_102_444_800_000 };
const JOB_TOKEN = signJobToken(TOKEN, GRANT);

test('a token of version 1 is still read', () => {
  expect(
    readJobToken(
      TOKEN,
      'iofs_job1.WyJhbGljZSIsIjciLCJhdXJvcmEiLDQxMDI0NDQ4MDAwMDBd.idnoMBIDsnY1IuWFUJ8SYDioap4UJxbaO4l7kCNuupM',
    ),
  ).toEqual(GRANT);
});

test('any grant is read back, and none after one character has changed', () => {
  const text = fc.string({ unit: 'grapheme' });
  const grants = fc.record({ user: text, job: text, cluster: text, expiresMs: fc.nat() });
  fc.assert(
    fc.property(grants, fc.nat(), fc.constantFrom('A', 'a', '0', '_', '.', '=', 'é'), (grant, place, character) => {
      const token = signJobToken(TOKEN, grant);
      expect(readJobToken(TOKEN, token)).toEqual(grant);
      const at = place % token.length;
      fc.pre(token[at] !== character);
      expect(readJobToken(TOKEN, token.slice(0, at) + character + token.slice(at + 1))).toBeUndefined();
    }),
  );
});

test("whatever a batch claims, it becomes that of the token's user, job and cluster", async () => {
  const collector = await collectorFor();
  const agent = { user: 'bob', job: '8', tags: { cluster: 'other', ' Cluster': 'other', user: 'bob' } };
  const scopes = [makeScope({ user: 'bob', job: '8' }), makeScope({ user: 'carol', job: '9' })];
  const batch = makeBatch(0, { agent, scopes });
  expect(await collector.post(batch, JOB_TOKEN)).toMatchObject({ status: 200 });
  await collector.settled();
  const readBytes = 2 * scopes[0].operations.read.bytes;
  expect(await collector.jobs()).toMatchObject([{ user: 'alice', job: '7', cluster: 'aurora', readBytes }]);
});

test("a profile that the user pushes after the job's agent has sent it counts once", async () => {
  const collector = await collectorFor();
  const scopes = [makeScope({ user: 'alice', job: '7' })];
  const batch = makeBatch(0, { agent: { user: 'alice', job: '7', tags: { cluster: 'aurora' } }, scopes });
  for (const token of [JOB_TOKEN, collector.tokens.add('alice')]) {
    expect(await collector.post(batch, token)).toMatchObject({ status: 200 });
  }
  await collector.settled();
  expect(await collector.jobs()).toMatchObject([{ readBytes: scopes[0].operations.read.bytes }]);
});

test('it reads nothing', async () => {
  const collector = await collectorFor();
  for (const path of ['/jobs', '/v1/jobs']) expect((await collector.get(path, JOB_TOKEN)).status).toBe(401);
});

test('one that has expired, was signed with another token, or has another grant is refused', async () => {
  const collector = await collectorFor();
  const bobs = signJobToken(TOKEN, { ...GRANT, user: 'bob' });
  const refused = [
    [signJobToken(TOKEN, { ...GRANT, expiresMs: Date.now() - 1 }), 'the token of job 7 has expired'],
    [signJobToken(collector.tokens.add('alice'), GRANT), 'wrong'],
    [signJobToken(JOB_TOKEN, { ...GRANT, user: 'bob' }), 'wrong'],
    [[...bobs.split('.').slice(0, 2), JOB_TOKEN.split('.')[2]].join('.'), 'wrong'],
    ['iofs_job1.', 'wrong'],
  ];
  for (const [token, cause] of refused) {
    expect(await collector.post(makeBatch(0), token)).toMatchObject({
      status: 401,
      error: expect.stringContaining(cause),
    });
  }
  expect(await collector.metric('received_batches_total')).toBe(0);
});
