import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { summarizeBatches, summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { JobStore, profilePath } from '../src/jobs/store.ts';
import { JobJudge } from '../src/week/judge.ts';
import { VerdictLedger } from '../src/week/ledger.ts';
import { JOB_COLUMN_NAMES } from '../src/week/listed-jobs.ts';
import { rankWeek } from '../src/week/ranking.ts';
import { collectorFor, pack, recordedLog, RETENTION, TOKEN } from './support/harness.ts';
import { DAY_MS, jobBatches, THRIFTY, WASTEFUL } from './support/jobs.ts';

const database = () => ({
  kind: 'influx',
  name: 'a database',
  destinations: ['a'],
  prepare: (payload) => [payload],
  send: async () => {},
  close: async () => {},
});
const weekFrom = async ({ get }, token = TOKEN) => (await get('/v1/week', token)).json();
const weekWith = (collector, jobs) =>
  until(`${jobs} jobs in the week`, async () => {
    const week = await weekFrom(collector);
    return week.totalJobs === jobs && week.pendingJobs === 0 && week.jobs.every((job) => job.complete) && week;
  });
const judgedJobs = ({ jobs }, count) =>
  until(`${count} verdicts`, async () => {
    const listed = await jobs();
    return listed.filter((job) => job.judged).length === count && listed;
  });

/** A data directory that holds these batches, and no verdict on them. */
async function dataWith(batches) {
  const data = scratch();
  const store = new JobStore(join(data, 'jobs'), RETENTION, recordedLog().log);
  await store.send(batches.flatMap((batch) => store.prepare(pack(batch))));
  await store.close();
  return data;
}

describe("the week's view", () => {
  test.each([
    ['keeps jobs', {}],
    ['has a database', { sinks: [database()], retention: undefined, recentRetention: RETENTION }],
  ])("ranks by the report's savings, across a restart, where the collector %s", async (_, options) => {
    const first = await collectorFor(options);
    const wide = jobBatches('bob', 'wide', [WASTEFUL], { nodes: 3 });
    const narrow = ['1', '2'].flatMap((job) => jobBatches('alice', job, [WASTEFUL], { seconds: 3 + Number(job) }));
    const old = jobBatches('carol', 'old', [WASTEFUL], { nodes: 9, agoMs: 8 * DAY_MS });
    await first.post([...narrow, ...old, ...wide, ...jobBatches('dave', 'fine', [THRIFTY]), ...wide]);
    const week = await weekWith(first, 3);
    const { verdict, findings } = summarizeBatches(wide);
    const { low, high } = verdict.savingSeconds;
    expect(low).toBeGreaterThan(0);
    expect(week.jobs.map(({ job }) => job)).toEqual(['wide', '2', '1']);
    expect(week.jobs[0]).toMatchObject({
      savingSeconds: { low, high },
      nodeHours: { low: expect.closeTo((3 * low) / 3600, 9), high: expect.closeTo((3 * high) / 3600, 9) },
      finding: { id: 'small-writes', message: findings[0].message },
    });
    expect(week.users).toMatchObject([
      { user: 'bob', jobs: 1 },
      { user: 'alice', jobs: 2, worst: { job: '2' } },
    ]);
    expect(week.users[1].nodeHours.high).toBe(week.jobs[1].nodeHours.high + week.jobs[2].nodeHours.high);
    expect(await (await first.get(`/${week.jobs[0].report}`)).text()).toContain('data-finding="small-writes"');
    expect((await first.get('/v1/jobs')).status).toBe(options.sinks ? 404 : 200);

    const own = await weekFrom(first, first.tokens.add('alice'));
    expect(own).toMatchObject({ totalJobs: 2, totalUsers: 1, nodeHours: week.users[1].nodeHours });
    expect(JSON.stringify(own)).not.toMatch(/bob|wide/);
    expect([(await first.get('/week', '')).status, (await first.get('/v1/week', '')).status]).toEqual([401, 401]);

    await first.close();
    for (const name of ['jobs', 'recent-jobs'])
      rmSync(join(first.dataDirectory, name), { recursive: true, force: true });
    const second = await collectorFor({ ...options, dataDirectory: first.dataDirectory });
    expect((await weekFrom(second)).jobs).toEqual(week.jobs.map((job) => ({ ...job, report: null })));
  });

  test('gets the batches that a collector with a database took just before it stopped', async () => {
    const options = { sinks: [database()], retention: undefined, recentRetention: RETENTION, dataDirectory: scratch() };
    const first = await collectorFor(options);
    await first.post(jobBatches('alice', '7', [WASTEFUL]));
    await first.close();
    expect((await weekWith(await collectorFor(options), 1)).jobs[0].job).toBe('7');
  });

  test('judges the other jobs when one cannot be judged, and says so', async () => {
    const dataDirectory = await dataWith(jobBatches('alice', 'bad', [WASTEFUL]));
    const directory = join(dataDirectory, 'jobs');
    const profile = readdirSync(directory).find((name) => name.endsWith('.iofs'));
    writeFileSync(join(directory, profile), 'not a profile', { flag: 'r+' });
    const collector = await collectorFor({ dataDirectory });
    await collector.post(jobBatches('alice', 'good', [WASTEFUL]));
    expect(await weekWith(collector, 1)).toMatchObject({ failedJobs: 1, jobs: [{ job: 'good' }] });
  });

  test('judges a running job, and lets go of an ended one that has nothing to win', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => vi.useRealTimers());
    const [data, { log }] = [scratch(), recordedLog()];
    const store = new JobStore(join(data, 'jobs'), { ...RETENTION, maxAgeMs: DAY_MS }, log);
    const judge = new JobJudge(data, store, true, log);
    onTestFinished(() => Promise.all([judge.close(), store.close()]));
    const running = jobBatches('alice', 'runs', [WASTEFUL], { seconds: 70 }).slice(0, -1);
    await store.send(
      [...running, ...jobBatches('alice', 'fine', [THRIFTY])].flatMap((batch) => store.prepare(pack(batch))),
    );
    vi.advanceTimersByTime(5000);
    await until('both verdicts', () => [...judge.ledger.jobs()].length === 2);
    expect(rankWeek(judge.ledger.jobs(), undefined, Date.now()).jobs).toMatchObject([{ job: 'runs', complete: false }]);
    expect(store.jobs.size).toBe(2);
    const { now } = Date;
    const later = vi.spyOn(Date, 'now').mockImplementation(() => now() + 2 * 3600_000);
    onTestFinished(() => later.mockRestore());
    await until('a job to go', () => (vi.advanceTimersByTime(5000), store.jobs.size === 1));
    expect([...store.jobs.values()]).toMatchObject([{ job: 'runs' }]);
  });
});

describe('the file of verdicts', () => {
  const FIXTURE = join(import.meta.dirname, 'fixtures/verdicts-v1');
  const [[stored]] = new VerdictLedger(FIXTURE).jobs();
  const part = (from, to) => ({
    ...stored,
    startMs: stored.startMs + from,
    endMs: stored.startMs + to,
    savingSeconds: { low: to - from, high: to - from },
  });
  const savingOf = (ledger) => rankWeek(ledger.jobs(), undefined, stored.endMs).jobs[0].savingSeconds.high;

  test('of version 1 opens, and a torn or damaged line costs no other', async () => {
    const data = scratch();
    cpSync(FIXTURE, data, { recursive: true });
    const path = join(data, 'verdicts.jsonl');
    const line = readFileSync(path, 'utf8').trim();
    appendFileSync(path, `\n${line.replace('"hosts":2', '"hosts":"2"')}\nnull\n${line.slice(0, 99)}`);
    await new VerdictLedger(data).save([{ ...stored, id: 'f'.repeat(32), job: 'later', hosts: 1 }]);
    expect(rankWeek(new VerdictLedger(data).jobs(), undefined, stored.endMs).jobs).toMatchObject([
      { job: '4711', hosts: 2, nodeHours: { low: 0.5, high: 1 }, finding: { id: 'small-writes' } },
      { job: 'later' },
    ]);
  });

  test('adds up the parts of a job whose profile was removed while it ran, and counts each once', () => {
    const ledger = new VerdictLedger(scratch());
    for (const [from, to] of [
      [0, 5],
      [0, 10],
      [10, 12],
      [10, 30],
      [2, 4],
    ])
      ledger.put(part(from, to));
    expect(savingOf(ledger)).toBe(30);
  });

  test('stays small however often a job is judged', async () => {
    const data = scratch();
    const ledger = new VerdictLedger(data);
    for (let to = 1; to <= 30; to++) {
      ledger.put(part(0, to));
      await ledger.save(Array(100).fill(part(0, to)));
    }
    expect(readFileSync(join(data, 'verdicts.jsonl'), 'utf8').split('\n').length).toBeLessThan(1200);
    expect(savingOf(new VerdictLedger(data))).toBe(30);
  });
});

describe('the list of jobs', () => {
  const COPY = { op: 'copy', size: 700 * 2 ** 20, latency: 0.1, command: 'cp', pid: 101 };

  test('sorts by each column, both ways, and finds a job by any of its programs', async () => {
    const collector = await collectorFor();
    const long = { ...THRIFTY, command: 'assemble_genome', pid: 102 };
    const batches = [
      jobBatches('carol', '10', [{ ...THRIFTY, count: 90 }, long], { seconds: 2, agoMs: 2e5, command: 'Zsh' }),
      jobBatches('alice', '9', [WASTEFUL], { seconds: 5, nodes: 3, agoMs: 3e5, command: 'make' }),
      jobBatches('Bob', '100', [COPY], { seconds: 1, nodes: 2, agoMs: 1e5, command: 'bash' }),
    ];
    batches[1][0].lives = [
      {
        pid: 5,
        parent: 1,
        command: 'sleep',
        startMs: batches[1][0].startMs,
        seconds: 1,
        userSeconds: 0,
        systemSeconds: 0,
        threads: 1,
      },
    ];
    await collector.post(batches.flat());
    const listed = await judgedJobs(collector, 3);
    const names = async (query) => (await collector.jobs(TOKEN, query)).map(({ job }) => job).join(' ');
    const expected = {
      job: '9 10 100',
      command: '100 9 10',
      user: '9 100 10',
      hosts: '9 100 10',
      started: '100 10 9',
      duration: '9 10 100',
      read: '100 10 9',
      written: '100 9 10',
      operations: '9 10 100',
      io: '9 10 100',
      profile: '9 10 100',
    };
    for (const column of JOB_COLUMN_NAMES) {
      expect(await names(`?sort=${column}`), column).toBe(expected[column]);
      const [up, down] = [await names(`?sort=${column}&order=asc`), await names(`?sort=${column}&order=desc`)];
      expect(up.split(' ').toReversed().join(' '), column).toBe(down);
    }
    expect([await names('?q=CP'), await names('?q=sleep'), await names('?q=assemble_genome_v2')]).toEqual([
      '100',
      '9',
      '10',
    ]);
    expect((await (await collector.get('/v1/jobs?sort=size')).json()).error).toMatch(/must be one of: job, /);

    const wasteful = listed.find(({ job }) => job === '9');
    expect(wasteful.ioSeconds).toBe(summarizeBatches(batches[1]).verdict.ioSeconds);
    expect(wasteful.callSeconds).toBeCloseTo(9);
    expect(wasteful.ioSeconds).toBeLessThan(5);
  });

  test('says that a page is past the end', async () => {
    const { post, get, settled } = await collectorFor();
    await post(jobBatches('alice', '7', [THRIFTY]).slice(0, 1));
    await settled();
    expect(await (await get('/jobs?page=2')).text()).toMatch(/There is no page 2.*1 job on 1 page.*page=1"/s);
    expect(await (await get('/v1/jobs?page=1e999')).json()).toMatchObject({ jobs: [], total: 1, pages: 1 });
  });

  test('gives the new columns to a job whose index an earlier release wrote', async () => {
    const dataDirectory = await dataWith(jobBatches('alice', '7', [COPY], { seconds: 1, command: 'bash' }));
    const directory = join(dataDirectory, 'jobs');
    for (const name of readdirSync(directory).filter((each) => each.endsWith('.json'))) {
      const index = JSON.parse(readFileSync(join(directory, name), 'utf8'));
      index.job = { ...index.job, programs: undefined, copiedBytes: undefined };
      writeFileSync(join(directory, name), JSON.stringify(index));
    }
    cpSync(join(import.meta.dirname, 'fixtures/data-v1/jobs'), directory, { recursive: true });
    const [copied, released] = await judgedJobs(await collectorFor({ dataDirectory }), 2);
    expect(copied).toMatchObject({ programs: ['bash', 'cp'], copiedBytes: COPY.size, writeBytes: COPY.size });
    expect(released).toMatchObject({ job: 'demo-1002', programs: ['train'], readBytes: 51904512, calls: 6192 });
    expect(released.ioSeconds).toBe(summarizeProfiles([profilePath(directory, released.id)]).verdict.ioSeconds);
  });
});
