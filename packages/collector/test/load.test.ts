// The live model of load, on a clock that the tests set.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { SimulatedNode } from '../../../scripts/fleet/node.ts';
import { calls } from '../../delivery/test/support/batches.ts';
import { LoadHistory, noFigures } from '../src/load/figures.ts';
import { isSlower, latencyText, totalsText } from '../src/load/wording.ts';
import { ago, NOW, site } from './support/load-site.ts';
import { agentOf, scopeOf, SCRATCH } from './support/load.ts';

const MIB = 2 ** 20;

const rates = (jobs) => jobs.map(({ job, metadataPerSecond }) => [job, metadataPerSecond]);
const inOrder = (...runs) => runs.flat().toSorted((a, b) => a.endMs - b.endMs);

describe('rates', () => {
  test('are summed over nodes that report at different times and intervals, and ranked by each measure', async () => {
    const { send, load, jobs } = site();
    send(agentOf('1', { host: 'a', seconds: 10 }).run(ago(9), 400, { opens: 100 }));
    send(agentOf('1', { host: 'b', seconds: 5 }).run(ago(2), 400, { opens: 200 }));
    send(agentOf('2', { user: 'bob' }).run(NOW, 30, { opens: 100, mebibytes: 50 }));
    send(agentOf('3').run(NOW, 3, { mebibytes: 10, latency: 0.1 }));
    const [scratch] = await load();
    expect(scratch).toMatchObject({ mountPoint: '/scratch', type: 'lustre', bytesPerSecond: 60 * MIB });
    expect(scratch.jobs).toMatchObject([
      { job: '1', user: 'alice', cluster: 'c1', running: true, bytesPerSecond: 0, share: expect.closeTo(0.75) },
      { job: '2', user: 'bob', metadataPerSecond: 200, bytesPerSecond: 50 * MIB, share: expect.closeTo(0.25) },
      { job: '3', metadataPerSecond: 0, ioSecondsPerSecond: 1, share: 0 },
    ]);
    expect(scratch.jobs[0].metadataPerSecond / 600).toBeCloseTo(1, 2);
    expect((await jobs({ by: 'bytes' })).map(({ job }) => job)).toEqual(['2', '3', '1']);
    expect((await jobs({ by: 'time' })).map(({ job }) => job)).toEqual(['3', '1', '2']);
  });

  test('put a storm in an old job on top with its first batch, and let it sink slowly once it is over', async () => {
    const { send, jobs, scrape } = site();
    const [steady, storming] = [agentOf('steady', { seconds: 10 }), agentOf('storm', { seconds: 10 })];
    send(inOrder(steady.run(NOW, 600, { opens: 1000 }), storming.run(ago(10), 590, { mebibytes: 1 })));
    expect((await jobs())[1]).toMatchObject({ job: 'storm', finding: null });
    send([storming.batch(NOW, { opens: 1500 })]);
    expect((await jobs())[0]).toMatchObject({ job: 'storm', metadataPerSecond: 3000, finding: { id: 'reopen-churn' } });

    send([storming.batch(ago(-10)), steady.batch(ago(-10), { opens: 1000 })]);
    expect(rates(await jobs({}, ago(-10)))[1]).toEqual(['storm', 30_000 / 300]);
    const gauges = (await scrape(ago(-10))).job_metadata_calls_per_second;
    expect(gauges.find(({ labels }) => labels.jobid === 'storm').value).toBe(0);
  });

  test('count a batch once, however often and in whatever order it comes', async () => {
    const batches = agentOf('1').run(NOW, 12, { opens: 500 });
    const again = fc.array(fc.constantFrom(...batches));
    const orders = fc.shuffledSubarray(batches, { minLength: batches.length });
    await fc.assert(
      fc.asyncProperty(orders, again, async (order, replays) => {
        const { send, jobs } = site({ sampleBytes: 0 });
        send([...order, ...replays, ...batches], NOW);
        expect(rates(await jobs())).toEqual([['1', 1000]]);
      }),
      { numRuns: 30 },
    );
  });

  test('take old batches for what they are, as after an outage or from iofs push', async () => {
    const { send, jobs, scrape } = site();
    send(agentOf('yesterday').run(ago(86_400), 20, { opens: 9000 }), NOW);
    send(agentOf('earlier').run(ago(120), 30, { opens: 5000 }), NOW);
    const caughtUp = agentOf('caught up');
    send([...caughtUp.run(ago(400), 60, { opens: 9000 }), ...caughtUp.run(NOW, 20, { opens: 10 })], NOW);
    expect(await jobs()).toMatchObject([
      { job: 'earlier', running: false, metadataPerSecond: (30 * 10_000) / 300 },
      { job: 'caught up', running: true, metadataPerSecond: 20 },
    ]);
    const { job_metadata_calls_per_second: gauges, load_left_out_batches: leftOut } = await scrape();
    expect(gauges.map(({ labels, value }) => [labels.jobid, Math.round(value)])).toEqual([
      ['caught up', 20],
      ['other', 0],
    ]);
    expect(leftOut[0]).toEqual({ labels: { reason: 'late' }, value: 80 });
  });

  test('of many short steps add up to the rate of the job', async () => {
    const { send, scrape } = site();
    for (let step = 20; step >= 0; step--) {
      send([
        agentOf('1', { host: `s${step}`, seconds: 2 }).batch(ago(2 * step), { opens: 50 }, { closing: { seconds: 2 } }),
      ]);
    }
    expect((await scrape()).job_metadata_calls_per_second[0].value).toBeCloseTo(100);
  });

  test('of a node whose clock is hours ahead count as of now', async () => {
    const { send, jobs } = site();
    agentOf('1')
      .run(ago(-7200), 20, { opens: 50 })
      .forEach((batch, at) => send([batch], ago(19 - at)));
    expect(rates(await jobs())).toEqual([['1', 100]]);
  });

  test('lose nothing on their way through the ring of bins', () => {
    const intervals = fc.array(fc.tuple(fc.nat(2e6), fc.integer({ min: 1, max: 1e6 }), fc.nat(1e6)));
    fc.assert(
      fc.property(intervals, (added) => {
        const history = new LoadHistory(NOW);
        for (const [at, ms, bytes] of added) history.add(NOW + at - ms, NOW + at, { ...noFigures(), bytes });
        expect(history.before(Infinity).bytes).toBeCloseTo(added.reduce((sum, [, , bytes]) => sum + bytes, 0));
      }),
    );
  });
});

test('a job that ends or falls silent leaves Prometheus within a minute, and all is forgotten after five', async () => {
  const { model, send, jobs, scrape } = site();
  send([
    agentOf('ended').batch(NOW, { opens: 30 }, { closing: { seconds: 1 } }),
    agentOf('killed').batch(NOW, { opens: 15 }),
  ]);
  expect((await scrape(ago(-15))).job_info).toHaveLength(2);
  expect((await scrape(ago(-45))).job_info).toEqual([]);
  expect(await jobs({}, ago(-45))).toMatchObject([
    { job: 'ended', running: false, metadataPerSecond: 0.2 },
    { job: 'killed', running: false, metadataPerSecond: 0.1 },
  ]);
  expect(await jobs({}, ago(-301))).toEqual([]);
  expect([model.jobs.size, model.senders.size, model.filesystems.size]).toEqual([0, 0, 0]);
});

test("a filesystem's headline is its load now, and names a higher mean apart", async () => {
  const { send, load } = site();
  send(agentOf('over').run(ago(120), 30, { opens: 5000 }), NOW);
  send(agentOf('reads').run(NOW, 10, { mebibytes: 3 }));
  expect(totalsText((await load())[0])).toBe(
    '0 metadata calls/s and 3 MiB/s from all monitored jobs now. The mean of the last minutes is higher: 1,000 metadata calls/s.',
  );
});

describe('filesystems', () => {
  const HOME = { mountPoint: '/home', type: 'nfs4', network: true, memory: false };
  const ROOT = { mountPoint: '/', type: 'ext4', network: false, memory: false };

  test('under one watched directory are told apart by the files, and each has its own finding', async () => {
    const { send, load } = site();
    const [onScratch, onHome] = [scopeOf({ opens: 3000 }), scopeOf({ opens: 10, mebibytes: 7, mount: '/home' })];
    // Half of the calls are on files that have no row of their own.
    const operations = { open: calls(6020, 1e-4), release: calls(6020, 1e-4), read: onHome.operations.read };
    const scope = { ...onScratch, mount: '/', user: 'alice', job: '1', operations };
    scope.files = [...onScratch.files, ...onHome.files];
    send([agentOf('1').batch(NOW, {}, { scopes: [scope], filesystems: [ROOT, HOME, SCRATCH] })]);
    expect(await load()).toMatchObject([
      {
        mountPoint: '/scratch',
        jobs: [{ metadataPerSecond: 12_000, bytesPerSecond: 0, finding: { id: 'reopen-churn' } }],
      },
      { mountPoint: '/home', jobs: [{ metadataPerSecond: 40, bytesPerSecond: 7 * MIB, finding: null }] },
    ]);
  });

  test('get the calls on files past the cap by their many like files, and not by one busy file', async () => {
    const { send, load } = site();
    const lookups = (path, count, failed) => ({
      path,
      calls: { getattr: [count, count * 1e-4, failed] },
      maxSeconds: 1e-4,
    });
    const walked = Array.from({ length: 1999 }, (_, at) => lookups(`/scratch/tree/f${at}`, 1, 1));
    const busy = scopeOf({ mebibytes: 7, mount: '/home' });
    const files = [lookups('/home/bin/python3', 1, 1), ...walked, lookups(null, 18_000, 18_000)];
    files.push({ ...lookups('/home/input', 5000, 0), ...busy.files[0] });
    const getattr = { ...calls(25_000, 1e-4), errors: 20_000, errnos: { ENOENT: 20_000 } };
    const scope = { ...busy, mount: '/', user: 'alice', job: '1', operations: { ...busy.operations, getattr }, files };
    send([agentOf('1').batch(NOW, {}, { scopes: [scope], filesystems: [ROOT, HOME, SCRATCH] })]);
    expect(await load()).toMatchObject([
      { mountPoint: '/scratch', metadataPerSecond: 19_990, jobs: [{ finding: { id: 'failed-lookups' } }] },
      { mountPoint: '/home', metadataPerSecond: 5010, bytesPerSecond: 7 * MIB, jobs: [{ finding: null }] },
    ]);
  });

  test('that an old agent does not name are taken to be its watched directory', async () => {
    const { send, load } = site();
    send([agentOf('1').batch(NOW, { opens: 3000 }, { filesystems: undefined })]);
    const job = { job: '1', metadataPerSecond: 6000, finding: { id: 'reopen-churn' } };
    expect(await load()).toMatchObject([{ mountPoint: '/scratch', type: 'unknown', jobs: [job] }]);
    send([agentOf('2').batch(NOW, { opens: 1, mount: '/scratch/project' })]);
    expect(await load()).toMatchObject([{ mountPoint: '/scratch', type: 'lustre', jobs: [job, { job: '2' }] }]);
  });

  test('count a copy as read and written, and no wait for a lock', async () => {
    const { send, jobs } = site();
    const scope = {
      ...scopeOf({ user: 'alice', job: '1' }),
      operations: { copy: calls(2, 0.25, MIB), flock: calls(1, 9) },
    };
    send([agentOf('1').batch(NOW, {}, { scopes: [scope] })]);
    expect(await jobs()).toMatchObject([
      { metadataPerSecond: 0, bytesPerSecond: 4 * MIB, ioSecondsPerSecond: 0.5, share: 1 },
    ]);
  });
});

test("a finding is the report's, and never that of another user of the same agent", async () => {
  const { send, jobs } = site();
  const alone = agentOf('1').run(NOW, 4, { opens: 3000 });
  const scopes = [scopeOf({ user: 'bob', opens: 2000, file: 'secret' }), scopeOf({ user: 'carol', mebibytes: 1 })];
  send([
    ...alone,
    agentOf(undefined, { user: 'root', command: undefined, engine: 'direct' }).batch(NOW, {}, { scopes }),
  ]);
  const { id, severity, message, advice } = summarizeBatches(alone).findings[0];
  expect(await jobs()).toMatchObject([
    { job: '1', finding: { id, severity, message, advice, file: '/scratch/log' } },
    { job: null, user: 'bob', name: expect.stringMatching(/^mount@n1-\w{6}$/), finding: { file: '/scratch/secret' } },
    { job: null, user: 'carol', finding: null, judged: true },
  ]);
});

test("a burst's finding stays, and its severity sinks with the report's as the job goes on computing", async () => {
  const { send, jobs } = site();
  const agent = agentOf('1', { seconds: 5 });
  const batches = [];
  const severities = [];
  const phases = [agent.run(ago(280), 10, { opens: 1000 }), agent.run(ago(260), 20), agent.run(NOW, 260)];
  for (const phase of phases) {
    send(phase);
    batches.push(...phase);
    const [{ finding }] = await jobs({}, phase.at(-1).endMs);
    expect(finding).toMatchObject({ id: 'reopen-churn', severity: summarizeBatches(batches).findings[0].severity });
    severities.push(finding.severity);
  }
  expect(severities).toEqual(['high', 'warning', 'info']);
});

test("a step's storm has its finding at once, though an earlier step made more calls", async () => {
  const { send, jobs } = site();
  const staging = agentOf('1', { host: 'script', seconds: 5 });
  send([staging.batch(ago(10), { opens: 10_000, file: 'staged' }), staging.batch(ago(5))]);
  expect((await jobs({}, ago(5)))[0].finding.file).toBe('/scratch/staged');
  send(agentOf('1', { host: 'step' }).run(NOW, 2, { opens: 3000 }));
  expect((await jobs())[0].finding.file).toBe('/scratch/log');
});

test("a finding is that of the job's busiest node, and like nodes are never taken to be out of balance", async () => {
  const { send, jobs } = site();
  const nodes = Array.from({ length: 8 }, (_, index) => new SimulatedNode(index));
  for (let second = 90; second >= 0; second -= 10) {
    send(nodes.map((node) => node.nextBatch(ago(second + 10), ago(second))));
    expect((await jobs({}, ago(second)))[0].finding?.id).not.toBe('rank-imbalance');
  }
  const hosts = Array.from({ length: 50 }, (_, at) => agentOf('wide', { host: `n${at}` }));
  send(hosts.map((host, at) => host.batch(NOW, at === 31 ? { opens: 9000, file: 'of-n31' } : { mebibytes: 100 })));
  expect((await jobs())[0]).toMatchObject({ job: 'wide', finding: { file: '/scratch/of-n31' } });
});

test("latency is each other job's against its own past, so a new job of another kind does not move it", async () => {
  const { send, load, scrape } = site();
  const victim = agentOf('victim', { seconds: 10 });
  send([
    ...victim.run(ago(60), 900, { opens: 10, latency: 2e-4 }),
    ...victim.run(NOW, 60, { opens: 10, latency: 1e-3 }),
  ]);
  send(agentOf('storm').run(NOW, 60, { opens: 9000, latency: 1e-6 }));
  send(agentOf('newcomer').run(NOW, 5, { opens: 100, latency: 5e-3 }));
  const [scratch] = await load();
  expect(latencyText(scratch)).toBe(
    'At the same time, in 1 job other than the heaviest, metadata calls take 1 ms, 5 times their usual 200 µs.',
  );
  expect(isSlower(scratch.othersLatency.metadata)).toBe(true);
  expect([scratch.trend.metadataPerSecond[0], scratch.trend.metadataPerSecond.at(-1)]).toEqual([20, 18_220]);
  expect(scratch.trend.othersMetadataLatency[0]).toBeCloseTo(2e-4, 9);
  const sums = await scrape();
  const names = ['others_calls_per_second', 'others_io_seconds_per_second', 'others_usual_io_seconds_per_second'];
  expect(names.map((name) => sums[name][0].value)).toEqual([20, 0.02, 0.004].map((value) => expect.closeTo(value, 9)));
});

test.for([
  ['few', { opens: 1, latency: 5e-3 }, /^The other jobs make too few calls to say/],
  ['quick', { opens: 100, latency: 1e-5 }, /take 10 µs, 5 times their usual/],
])('latency is no cause for a notice where the calls are %s', async ([, now, text]) => {
  const { send, load } = site();
  const victim = agentOf('victim', { seconds: 10 });
  send([...victim.run(ago(10), 900, { opens: now.opens, latency: now.latency / 5 }), victim.batch(NOW, now)]);
  send(agentOf('storm').run(NOW, 5, { opens: 9000 }));
  const [scratch] = await load();
  expect([isSlower(scratch.othersLatency.metadata), latencyText(scratch)]).toEqual([
    false,
    expect.stringMatching(text),
  ]);
});

test('the trend has no dip where a running job has yet to report', async () => {
  const { send, load } = site();
  send(agentOf('1', { seconds: 60 }).run(ago(55), 360, { opens: 50 }));
  const trend = (await load())[0].trend.metadataPerSecond;
  expect(new Set(trend.map(Math.round))).toEqual(new Set([100]));
});

test('Prometheus gets the 50 heaviest jobs by any measure, and the rest as "other"', async () => {
  const { send, scrape } = site({ sampleBytes: 0 });
  for (let job = 1; job <= 60; job++) send([agentOf(String(job)).batch(NOW, { opens: job })]);
  send([agentOf('reader').batch(NOW, { mebibytes: 1, latency: 1e-6 })]);
  const { job_metadata_calls_per_second: gauges, job_info: infos } = await scrape();
  expect([gauges.length, infos.length]).toEqual([51, 50]);
  const other = { jobid: 'other', user: '', cluster: '', filesystem: '/scratch' };
  expect(gauges.slice(-2)).toMatchObject([{ labels: { jobid: 'reader' } }, { labels: other, value: 11 * 12 }]);
  expect(gauges.reduce((sum, { value }) => sum + value, 0)).toBe(60 * 61);
});

test('past its limits it adds further jobs up by user, and keeps the samples of the heaviest', async () => {
  const { model, send, jobs } = site({ rows: 20, sampleBytes: 6000, agents: 31 });
  send([agentOf('storm').batch(NOW, { opens: 9000 })]);
  for (let job = 0; job < 35; job++) send([agentOf(`j${job}`).batch(NOW, { opens: 1 + (job % 2) })]);
  const listed = await jobs();
  expect(listed).toHaveLength(21);
  expect(listed.slice(0, 2)).toMatchObject([
    { job: 'storm', finding: { id: 'reopen-churn' } },
    { job: '(further jobs)', user: 'alice', metadataPerSecond: 34, judged: false },
  ]);
  expect([...model.rows()].reduce((sum, { samples }) => sum + samples.bytes, 0)).toBeLessThanOrEqual(6000);
  expect(model.leftOut.full).toBe(5);
});
