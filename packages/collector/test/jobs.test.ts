import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { scratch } from '../../../test/support/scratch.ts';
import { makeBatch, makeScope, range } from '../../delivery/test/support/batches.ts';
import { indexPath } from '../src/jobs/job-index.ts';
import { JobStore, profilePath } from '../src/jobs/store.ts';
import { collectorFor, pack, recordedLog, RETENTION, TOKEN } from './support/harness.ts';

const id = (number) => String(number).padStart(32, '0');

function batchOf(user, job, sequence = 0, { agent, ...more } = {}) {
  const scopes = [makeScope({ user, job })];
  return makeBatch(sequence, { agent: { user, job, command: 'app', ...agent }, scopes, ...more });
}

function storeIn(directory, limits = {}) {
  const store = new JobStore(directory, { ...RETENTION, ...limits }, recordedLog().log);
  onTestFinished(() => store.close());
  const jobs = () => [...store.jobs.values()];
  const add = (...batches) => store.send(batches.flatMap((batch) => store.prepare(pack(batch))));
  const path = () => profilePath(directory, jobs()[0].id);
  return { store, jobs, add, path, sequences: () => [...readProfile(path())].map(({ sequence }) => sequence) };
}

describe('the job store', () => {
  test("keeps a job's nodes in one profile, and a replay changes no byte", async () => {
    const { add, jobs, path } = storeIn(scratch());
    const onNode = (node, sequence, more) =>
      batchOf('alice', '7', sequence, { agent: { id: id(node), host: `n${node}` }, ...more });
    const batches = [onNode(1, 2, { closing: { seconds: 1 } }), onNode(2, 0), onNode(1, 0), onNode(1, 1)];
    await add(...batches, batches[0]);
    const before = readFileSync(path());
    await add(...batches.toReversed());
    expect(readFileSync(path())).toEqual(before);
    expect(jobs()).toMatchObject([{ job: '7', hosts: 2, readBytes: 40 * 4096, bytes: before.length, ended: false }]);
    await add(onNode(2, 1, { closing: { seconds: 1 } }));
    expect(jobs()[0].ended).toBe(true);
    expect(summarizeProfiles([path()])).toMatchObject({ complete: true, operations: { read: { count: 50 } } });
  });

  test.each([
    ['its index is behind', () => {}],
    [
      'its index has a wrong length',
      (path) =>
        writeFileSync(indexPath(path), readFileSync(indexPath(path), 'utf8').replace(/"bytes":\d+/, '"bytes":3')),
    ],
    ['its index is gone', (path) => rmSync(indexPath(path))],
    ['its index is torn', (path) => writeFileSync(indexPath(path), '{"version":1,"jo')],
    ['its tail is torn', (path) => appendFileSync(path, encodeFrame(Buffer.alloc(5000, 1)).subarray(0, 3000))],
  ])('knows its replays after a crash when %s', async (_, damage) => {
    const directory = scratch();
    const first = storeIn(directory);
    await first.add(batchOf('alice', '7', 0));
    await first.store.tidy();
    await first.add(batchOf('alice', '7', 1));
    damage(first.path());
    const second = storeIn(directory);
    await second.add(...range(0, 3).map((sequence) => batchOf('alice', '7', sequence)));
    await second.add(batchOf('alice', '7', 3));
    expect(second.sequences()).toEqual([0, 1, 2, 3]);
    expect(second.jobs()[0]).toMatchObject({ calls: 40, bytes: readFileSync(second.path()).length });
  });

  test('goes on taking batches after a record that is no batch', async () => {
    const { add, jobs, path } = storeIn(scratch());
    await add(batchOf('alice', '7', 0));
    appendFileSync(path(), encodeFrame(pack({ version: 1 })));
    await add(batchOf('alice', '7', 1));
    expect(jobs()).toMatchObject([{ calls: 20 }]);
  });

  test('takes a version 1 index as it is', () => {
    const directory = scratch();
    cpSync(join(import.meta.dirname, 'fixtures/data-v1/jobs'), directory, { recursive: true });
    const path = join(
      directory,
      readdirSync(directory).find((name) => name.endsWith('.json')),
    );
    writeFileSync(path, readFileSync(path, 'utf8').replace('demo-1002', 'from-the-index'));
    expect(storeIn(directory).jobs()).toMatchObject([{ job: 'from-the-index' }]);
  });

  test('stores a batch when a failed write is tried again', async () => {
    const { add, path, sequences } = storeIn(scratch());
    await add(batchOf('alice', '7', 0));
    rmSync(path());
    mkdirSync(path());
    await expect(add(batchOf('alice', '7', 1))).rejects.toThrow(/EISDIR/);
    rmSync(path(), { recursive: true });
    await add(batchOf('alice', '7', 1));
    expect(sequences()).toEqual([1]);
  });

  test("gives each user of a node's agent only their own part, and the parts add up", async () => {
    const directory = scratch();
    const { add, jobs } = storeIn(directory);
    const scope = (user, job, reads) =>
      makeScope({ user, job, reads, files: [{ path: `/${user}-file`, maxSeconds: 0 }] });
    const scopes = [scope('alice', '1', 1), scope('bob', '2', 20), scope('root', undefined, 300)];
    await add(makeBatch(0, { agent: { user: 'root' }, scopes }));
    expect(Object.fromEntries(jobs().map(({ user, calls }) => [user, calls]))).toEqual({
      alice: 1,
      bob: 20,
      root: 300,
    });
    for (const job of jobs()) {
      expect(readFileSync(profilePath(directory, job.id), 'latin1').match(/\w+-file/g)).toEqual([`${job.user}-file`]);
    }
    expect(summarizeProfiles([directory]).operations.read.count).toBe(321);
  });

  test('makes no path of what a batch says', async () => {
    const root = scratch();
    const { add } = storeIn(join(root, 'a/jobs'));
    await add(...['../../x', '/x', '.', 'a\0b', 'x'.repeat(1000)].map((text) => batchOf(text, text)));
    const names = readdirSync(root, { recursive: true }).filter((name) => name !== 'a' && name !== 'a/jobs');
    expect(names).toEqual(Array(5).fill(expect.stringMatching(/^a\/jobs\/[0-9a-f]{32}\.iofs$/)));
  });

  test('removes jobs that are too old', async () => {
    const directory = scratch();
    const first = storeIn(directory);
    await first.add(batchOf('alice', 'old'));
    await first.add(batchOf('alice', 'new'));
    await first.store.close();
    utimesSync(first.path(), 1, (Date.now() - 2 * RETENTION.maxAgeMs) / 1000);
    const second = storeIn(directory);
    await second.store.tidy();
    expect(second.jobs()).toMatchObject([{ job: 'new' }]);
    expect(readdirSync(directory)).toHaveLength(2);
  });

  test.each([{ maxBytes: 4000 }, { maxJobs: 8 }])('stays within %o at the cost of who holds most', async (limits) => {
    const directory = scratch();
    const { add, jobs, store } = storeIn(directory, limits);
    await add(batchOf('modest', 'first'));
    for (const job of range(0, 20)) await add(batchOf('greedy', `${job}`));
    expect(jobs().map(({ job }) => job)).toEqual(expect.arrayContaining(['first', '19']));
    expect(store.bytes).toBeLessThanOrEqual(limits.maxBytes ?? Infinity);
    expect(jobs().length).toBeLessThanOrEqual(limits.maxJobs ?? 19);
    expect(readdirSync(directory)).toHaveLength(jobs().length);
  });
});

describe('the job pages', () => {
  test('show a user only their own, even where another copies their agent and job', async () => {
    const { post, get, jobs, tokens, settled } = await collectorFor();
    const [alice, mallory] = [tokens.add('alice'), tokens.add('mallory')];
    await post(batchOf('alice', '7', 0, { scopes: [] }), mallory);
    await post(batchOf('alice', '7', 0), alice);
    await post(batchOf('alice', '7', 0, { agent: { host: 'n2' } }), TOKEN);
    await settled();
    const own = await jobs(alice);
    expect(own).toMatchObject([{ user: 'alice', calls: 20 }]);
    expect(await jobs(mallory)).toMatchObject([{ user: 'mallory', calls: 0 }]);
    expect(await jobs(TOKEN)).toHaveLength(2);
    expect(await (await get('/jobs?q=alice', mallory)).text()).not.toContain(own[0].id);
    for (const path of [`/jobs/${own[0].id}`, `/jobs/${own[0].id}.iofs`]) {
      const status = async (token, query = '') => (await get(path + query, token)).status;
      const statuses = [
        await status(alice),
        await status(mallory),
        await status(''),
        await status('', `?token=${alice}`),
      ];
      expect(statuses).toEqual([200, 404, 401, 401]);
    }
    const copy = join(scratch(), 'copy.iofs');
    writeFileSync(copy, Buffer.from(await (await get(`/jobs/${own[0].id}.iofs`, alice)).arrayBuffer()));
    expect([...readProfile(copy)]).toHaveLength(2);
  });

  test('are searched and paged, newest first', async () => {
    const { post, jobs, settled } = await collectorFor();
    await post(range(0, 105).map((number) => batchOf('alice', `Job${number}`, number)));
    await settled();
    const names = async (query) => (await jobs(TOKEN, query)).map(({ job }) => job);
    expect(await names('?page=x')).toHaveLength(100);
    expect(await names('?page=2')).toEqual(['Job4', 'Job3', 'Job2', 'Job1', 'Job0']);
    expect(await names('?q=job104')).toEqual(['Job104']);
  });

  test('leave ingestion alone when a report fails', async () => {
    const { post, get, jobs, settled, dataDirectory } = await collectorFor();
    await post(batchOf('alice', '7'));
    await settled();
    const [job] = await jobs();
    writeFileSync(profilePath(join(dataDirectory, 'jobs'), job.id), 'not a profile');
    const reply = await get(`/jobs/${job.id}`);
    expect([reply.status, (await reply.json()).code]).toEqual([500, 'report-failed']);
    expect((await post(batchOf('alice', '8'))).status).toBe(200);
  });

  test('say so when jobs are not kept', async () => {
    const { get } = await collectorFor({ retention: undefined });
    expect(await (await get('/jobs', TOKEN, { accept: 'text/html' })).text()).toContain('--keep-jobs');
  });
});
