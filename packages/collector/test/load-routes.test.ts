// Who may see the load, and which batches count towards it.
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { until } from '../../../test/support/process.ts';
import { reachableAt } from '../src/http/listener.ts';
import { collectorFor, TOKEN } from './support/harness.ts';
import { agentOf } from './support/load.ts';

const PATHS = ['/', '/v1/load', '/metrics/jobs'];
const jobsIn = async (reply) => (await reply.json()).filesystems.flatMap(({ jobs }) => jobs);

test("each view needs a token, and a user's shows only that user's rows, with their share of the whole", async () => {
  const { get, post, tokens, settled } = await collectorFor();
  const token = tokens.add('alice');
  await post(agentOf('storm-of-bob', { user: 'bob' }).batch(Date.now(), { opens: 3000, file: 'file-of-bob' }));
  await post(agentOf('1', { user: 'bob' }).batch(Date.now(), { opens: 1, mount: '/of-bob' }));
  // Whatever the batch claims, it is alice's.
  await post(agentOf('job-7', { user: 'bob' }).batch(Date.now(), { opens: 1000 }), token);
  await settled();
  for (const path of PATHS) {
    expect((await get(path, '')).status, path).toBe(401);
    expect(await (await get(path)).text(), path).toContain('storm-of-bob');
    const text = await (await get(path, token)).text();
    expect([text.includes('job-7'), text.includes('bob')], path).toEqual([true, false]);
  }
  const [own, ...more] = await jobsIn(await get('/v1/load', token));
  expect([own, more]).toMatchObject([{ job: 'job-7', user: 'alice', share: 0.25, rank: 2 }, []]);
  expect((await get(`/${own.report}.iofs`, token)).status).toBe(200);
});

test('a batch counts once it is stored, also where no job is kept, and a replay does not', async () => {
  const { get, post } = await collectorFor({ retention: undefined });
  const batch = agentOf('1').batch(Date.now(), { opens: 50 });
  expect((await post([batch, { ...batch, sequence: -1 }])).status).toBe(422);
  expect(await jobsIn(await get('/v1/load'))).toEqual([]);
  await Promise.all([post(batch), post([batch, batch])]);
  expect(await jobsIn(await get('/v1/load'))).toMatchObject([{ job: '1', metadataPerSecond: 100, report: null }]);
  const scrape = await get('/metrics/jobs');
  expect(scrape.headers.get('content-type')).toContain('text/plain; version=0.0.4');
  expect(await scrape.text()).toContain(
    'iofs_job_metadata_calls_per_second{jobid="1",user="alice",cluster="c1",filesystem="/scratch"} 100\n',
  );
});

test('the load and the list agree on what a job is called, and on whether a silent one runs', async () => {
  const { get, post, settled } = await collectorFor();
  const silent = (job, more) => agentOf(job, more).batch(Date.now() - 31_000, { opens: 5 });
  const standing = (engine) => silent(undefined, { engine, host: engine, command: undefined });
  await post([silent('killed'), silent('slow', { seconds: 100 }), standing('preload'), standing('direct')]);
  await settled();
  const onLoad = (await jobsIn(await get('/v1/load?filesystem=/scratch/'))).map(
    ({ name, running }) => `${name.split('@')[0]} c1${running ? ', running' : ''}`,
  );
  const rows = (await (await get('/jobs')).text()).split('<tbody>')[1].matchAll(/<tr>\s*(<td.*?)<\/td>/gs);
  const onList = Array.from(rows, ([, cell]) => cell.replace(/<.*?>/gs, '').trim());
  const expected = ['killed c1', 'mount c1', 'service c1', 'slow c1, running'];
  expect([onLoad.toSorted(), onList.toSorted()]).toEqual([expected, expected]);
});

test('a task of an array goes by its name in squeue, and keeps its own id for programs', async () => {
  const { get, post, jobs, settled } = await collectorFor();
  const batch = agentOf('19').batch(Date.now(), { opens: 3000 }, { closing: { seconds: 1 } });
  Object.assign(batch.scopes[0].processes[0], { arrayJob: '17', arrayIndex: 0 });
  await post(batch);
  await settled();
  const named = { job: '19', arrayTask: '17_0' };
  expect(await jobsIn(await get('/v1/load'))).toMatchObject([{ ...named, name: '17_0' }]);
  const [listed] = await jobs(TOKEN, '?q=17_');
  const ranked = await until('the verdict', async () => (await (await get('/v1/week')).json()).jobs[0]);
  expect([listed, ranked]).toMatchObject([named, named]);
  for (const path of ['/', '/jobs', '/week']) expect(await (await get(path)).text(), path).toContain('>17_0</a>');
  expect(await (await get(`/jobs/${listed.id}`)).text()).toContain('solver, job 17_0');
});

test.for([
  ['by=size', '`by` must be one of metadata, bytes, time.'],
  ['limit=0', '`limit` must be a number from 1.'],
])('/v1/load?%s is refused with its cause', async ([query, error]) => {
  const reply = await (await collectorFor()).get(`/v1/load?${query}`);
  expect([reply.status, (await reply.json()).error]).toEqual([400, error]);
});

test('the manual lists every metric of jobs', async () => {
  const manual = readFileSync(new URL('../../../docs/collector.md', import.meta.url), 'utf8');
  const scrape = await (await (await collectorFor()).get('/metrics/jobs')).text();
  const names = Array.from(scrape.matchAll(/^# TYPE (\w+)/gm), ([, name]) => name);
  expect(names).toContain('iofs_job_info');
  expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test('links name this host where the collector listens on every address', () => {
  const urls = ['http://0.0.0.0:8471', 'https://[::]:1', 'http://10.0.0.0:2'];
  expect(urls.map(reachableAt)).toEqual([`http://${hostname()}:8471`, `https://${hostname()}:1`, urls[2]]);
});
