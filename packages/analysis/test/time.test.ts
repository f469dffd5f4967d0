// Where the run went, and what follows from that, on made-up jobs with exact times.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatEstimate } from '@iofs-ts/analysis/format/units';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun, START_MS } from './batches.ts';
import { second, sum, summaryOf, WRITES } from './timed-jobs.ts';

const each = (count, make) => Array.from({ length: count }, (_, at) => make(at));

const about = (parts) =>
  Object.fromEntries(Object.entries(parts).map(([key, value]) => [key, expect.closeTo(value, 1)]));

describe('where the run went', () => {
  test('is divided among the filesystem, computing, waiting for a core, and sleep', () => {
    const { time } = summaryOf([[second({ io: 0.5, user: 0.3, queuedSeconds: 0.2 })], [second()]]);
    expect(time).toEqual(
      about({ filesystemSeconds: 0.5, librarySeconds: 0, computingSeconds: 0.3, queuedSeconds: 0.2, idleSeconds: 1 }),
    );
  });

  test('counts a cached call once, although it is processor time too, and without its waits for a core', () => {
    const { time } = summaryOf([[second({ io: 0.5, user: 0.25, system: 0.25, queuedSeconds: 0.5 })]]);
    expect(time).toMatchObject(about({ filesystemSeconds: 0.25, computingSeconds: 0.25, queuedSeconds: 0.5 }));
  });

  test("does not take the kernel's work in a long call for computing, in the intervals before it ends", () => {
    const calls = { op: 'write', count: 1, size: 2 ** 30, path: '/data/out' };
    const change = (batches) => {
      batches.at(-1).scopes[0].processes[0].earlierSeconds = 2.5;
      batches.at(-1).ioTime = { wallSeconds: 3, busySeconds: 3 };
    };
    const timeOf = (first) => {
      const during = [second({ system: 0.5 }), second({ system: 1 }), second({ system: 1 })];
      const last = second({ calls, io: 3, system: 0.5, user: 0.5 });
      return summaryOf([[first], ...during.map((each) => [each]), [last]], { change }).time;
    };
    expect(timeOf(second())).toMatchObject(about({ filesystemSeconds: 3, computingSeconds: 0.5, idleSeconds: 1.5 }));
    expect(timeOf(second({ system: 1 }))).toMatchObject(about({ computingSeconds: 1.5, idleSeconds: 0.5 }));
  });

  test('counts threads that wait side by side once', () => {
    const { verdict, findings } = summaryOf([[second({ io: 2.4, wall: 0.6, threads: 4 })], [second()], [second()]]);
    expect([verdict.ioSeconds, findings[0].seconds]).toEqual([expect.closeTo(0.6, 6), expect.closeTo(0.6, 6)]);
    expect(verdict.savingSeconds.high).toBeLessThanOrEqual(0.6 + 1e-9);
  });

  test('does not let a parallel phase of computing hide a serial one of I/O', () => {
    const { verdict } = summaryOf([[second({ io: 1 })], [second({ user: 64, threads: 64 })]]);
    expect(verdict).toMatchObject({ answer: 'yes', ioSeconds: expect.closeTo(1, 6) });
  });

  test('leaves out a process that was there before the command', () => {
    const stranger = second({ pid: 7, user: 20, seconds: 30, startMs: START_MS - 29_000 });
    expect(summaryOf([[second({ io: 0.5 }), stranger]]).time).toMatchObject(
      about({ filesystemSeconds: 0.5, computingSeconds: 0 }),
    );
  });

  test('is the mean of the ranks', () => {
    const { time } = summaryOf([each(4, (rank) => second({ pid: 10 + rank, rank, io: 0.2 }))]);
    expect(time).toMatchObject(about({ filesystemSeconds: 0.2, idleSeconds: 0.8 }));
  });

  test("gives a library's time apart from computing", () => {
    const layers = [{ layer: 'hdf5', direction: 'write', path: '/data/out', count: 1, bytes: 1e6, seconds: 0.7 }];
    const { time, verdict } = summaryOf([[second({ io: 0.1, user: 0.9 })]], { layers });
    expect(time).toMatchObject(about({ filesystemSeconds: 0.1, librarySeconds: 0.6, computingSeconds: 0.3 }));
    expect(verdict.ioSeconds).toBeCloseTo(0.7, 6);
  });

  test.for([
    [{ user: 0.9 }, 'profiler'],
    [{ user: 0.2, queuedSeconds: 0.7 }, 'more cores'],
    [{ user: 0.1 }, 'sleeps'],
  ])('says where to look after a no: %j', ([life, words]) => {
    const { verdict } = summaryOf([[second({ ...life, io: 0.001, calls: { op: 'read', count: 1, size: 2 ** 20 } })]]);
    expect(verdict).toMatchObject({ answer: 'no', next: expect.stringContaining(words) });
  });

  test('has only the I/O for a profile without lives, and that is never more than the run', () => {
    const { time, verdict, findings } = summarizeBatches(
      makeRun([[{ ...WRITES, latency: 1e-3 }]], makeAgent(0, { engine: 'preload' })),
    );
    expect(Object.keys(time)).toEqual(['filesystemSeconds', 'librarySeconds']);
    expect(Math.max(verdict.ioSeconds, findings[0].seconds)).toBeLessThanOrEqual(verdict.runSeconds);
  });
});

describe('workers', () => {
  const LOADS = { op: 'read', count: 100, size: 2 ** 20, path: '/data/set' };
  const job = (worker, seconds = 5, options = {}, parent = { user: 0.01 }) =>
    summaryOf(
      each(seconds, () => [
        second(parent),
        ...each(2, (at) => second({ pid: 200 + at, parent: 100, calls: LOADS, ...worker })),
      ]),
      options,
    );

  test('that are often idle are ahead of the job, and not blamed', () => {
    const { verdict, workers, findings } = job({ io: 0.45, calls: { ...LOADS, count: 5000, size: 100 } });
    expect(workers).toMatchObject({ state: 'ahead', count: 2 });
    expect(verdict).toMatchObject({
      answer: 'no',
      ioSeconds: 0,
      message: expect.stringContaining('2 workers keep ahead'),
    });
    expect(findings.map(({ severity }) => severity)).toEqual(['info']);
  });

  test('are judged the same where the rows of their lives come a batch late', () => {
    const change = ([, late, next]) => {
      for (const life of next.lives) for (const time of ['seconds', 'userSeconds']) life[time] *= 2;
      delete late.lives;
    };
    const worker = { io: 0.45, user: 0.1 };
    const [onTime, late] = [job(worker), job(worker, 5, { change })];
    expect(late.time).toEqual(about(onTime.time));
    expect(late.time.filesystemSeconds).toBe(0);
  });

  test('that never rest starve it, and more of them are advised', () => {
    const { verdict, findings } = job({ io: 0.9, user: 0.1 });
    expect(verdict.answer).toBe('yes');
    expect(findings).toMatchObject([
      { id: 'starved-workers', severity: 'high', advice: expect.stringMatching(/^Start more workers/) },
    ]);
  });

  test('that are ahead are not blamed for an interval with little slack', () => {
    const change = ([first]) => first.lives.slice(1).forEach((life) => (life.userSeconds = 0.45));
    expect(job({ io: 0.45 }, 5, { change }).verdict).toMatchObject({ answer: 'no', ioSeconds: 0 });
  });

  test('that starve it come before the habit that slows them', () => {
    const { findings } = job({ io: 0.9, user: 0.1, calls: { ...LOADS, count: 5000, size: 100 } }, 5, {}, { user: 0.3 });
    expect(findings.map(({ id }) => id)).toEqual(['starved-workers', 'small-reads']);
  });

  test('that FUSE has slowed get a maybe', () => {
    const { verdict } = job({ io: 0.5, gaps: 0.5, user: 0.05 }, 5, {
      engine: 'direct',
      health: { cpuSeconds: 1.5, requests: 5000 },
    });
    expect(verdict).toMatchObject({ answer: 'maybe', message: expect.stringContaining('iofs slowed them') });
  });

  test('are known by the name that PyTorch gives them', () => {
    expect(job({ io: 0.9, command: 'pt_data_worker' }).workers.state).toBe('starving');
  });

  test('that wait for a core need more cores', () => {
    const { findings } = job({ io: 0.4, user: 0.3, queuedSeconds: 0.3 });
    expect(findings).toMatchObject([{ id: 'starved-workers', advice: expect.stringContaining('short of cores') }]);
  });

  test('of a run too short to show a rhythm get a maybe, with the reason', () => {
    const { verdict } = job({ io: 0.45 }, 2);
    expect(verdict).toMatchObject({ answer: 'maybe', message: expect.stringContaining('cannot tell whether') });
  });

  test('are not the children of a process that only waits for them to end', () => {
    const { verdict, workers } = job({ io: 0.45 }, 5, {}, {});
    expect([verdict.answer, workers]).toEqual(['yes', undefined]);
  });

  test('that are threads beside a busy main thread get a maybe', () => {
    const { verdict } = summaryOf([[second({ io: 0.6, user: 1, threads: 2, mainActiveSeconds: 1 })]]);
    expect(verdict).toMatchObject({ answer: 'maybe', message: expect.stringContaining('other threads') });
  });

  test.for([
    ['a thread beside a main one that sleeps on a timer', { aside: 0.6, mainOnTimer: true }, 'maybe'],
    ['a thread that the main one waits for', { aside: 0.6 }, 'yes'],
    ['a main thread that sleeps between its own calls', { mainOnTimer: true }, 'yes'],
  ])('the fsyncs of %s', ([, life, answer]) => {
    const calls = { op: 'fsync', count: 200 };
    const { verdict } = summaryOf([[second({ calls, io: 0.6, threads: 2, mainActiveSeconds: 0.01, ...life })]]);
    expect(verdict.answer).toBe(answer);
  });
});

describe('what a fix saves', () => {
  test('ends with the stretch of the habit, and holds no pause', () => {
    const [finding] = summaryOf([[second({ io: 0.3, gaps: 0.05, user: 0.6 })], [second()]]).findings;
    expect(finding.savingSeconds.high).toBeCloseTo(0.35, 6);
    expect(finding.savingSeconds.low).toBeGreaterThan(0.35 / 3);
  });

  test('is added up over findings only where their calls differ', () => {
    const savingOf = (path) => {
      const calls = [
        { ...WRITES, latency: 1e-4 },
        { op: 'fsync', count: 60, latency: 5e-3, path },
      ];
      const { verdict, findings } = summarizeBatches(
        makeRun(
          [calls, [], []].map((some) => [...some, { op: 'open' }]),
          makeAgent(0, { engine: 'preload' }),
        ),
      );
      return [verdict.savingSeconds.high, findings.map(({ savingSeconds }) => savingSeconds.high)];
    };
    const [together, alike] = savingOf(WRITES.path);
    const [apart, unlike] = savingOf('/data/state');
    expect([alike.length, together]).toEqual([2, Math.max(...alike)]);
    expect([unlike.length, apart]).toEqual([2, sum(unlike)]);
  });

  test('and every other figure stays within the run, also once it is rounded', () => {
    const time = (max) => fc.integer({ min: 0, max: 1000 * max }).map((ms) => ms / 1000);
    const process = fc.record({ io: time(3), gaps: time(1), user: time(2), system: time(1), queuedSeconds: time(1) });
    const intervals = fc.array(fc.array(process, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 4 });
    const check = (given, engine) => {
      const {
        time: parts,
        verdict,
        findings,
        runSeconds,
        monitor,
      } = summaryOf(
        given.map((some) => some.map((one, at) => second({ ...one, pid: 100 + at, parent: 100 + at - 1 }))),
        { engine },
      );
      expect(sum(Object.values(parts))).toBeCloseTo(verdict.runSeconds, 9);
      expect(monitor.addedRange.high).toBeLessThanOrEqual(runSeconds);
      for (const { seconds = verdict.ioSeconds, savingSeconds } of [verdict, ...findings]) {
        expect(seconds).toBeLessThanOrEqual(verdict.runSeconds + 1e-9);
        expect(savingSeconds.low).toBeLessThanOrEqual(savingSeconds.high);
        const [figure, unit] = formatEstimate(savingSeconds.high).split(' ');
        if (unit === 's') expect(Number(figure)).toBeLessThanOrEqual(verdict.runSeconds + 1e-9);
      }
    };
    fc.assert(fc.property(intervals, fc.constantFrom('preload', 'direct'), check), {
      seed: Number(globalThis.process.env.TEST_SEED ?? 1),
    });
  });
});

test('the verdict is no yes for large copies from the page cache, which no storage would speed up', () => {
  const calls = { op: 'read', count: 500, size: 2 ** 20 };
  const answerOf = (system) => summaryOf([[second({ calls, io: 0.8, system })]]).verdict.answer;
  expect([answerOf(0.8), answerOf(0.05)]).toEqual(['maybe', 'yes']);
});

test.for([
  ['dump.txt', 2 ** 20, 20, 0, 'maybe'],
  ['result', 4096, 5000, 0.6, 'maybe'],
  ['result', 4096, 5000, 0.05, 'no'],
  ['result.gz', 4096, 5000, 0.6, 'no'],
  ['dump.txt', 2 ** 20, 1, 0, 'no'],
  ['dump.txt', 2 ** 20, 500, 0, 'no'],
])(
  'formatting is named for %s, written as %i bytes × %i with gaps of %d s: %s',
  ([name, size, count, gaps, answer]) => {
    const calls = { op: 'write', size, count, path: `/data/${String(name)}` };
    const { verdict } = summaryOf([[second({ calls, io: 0.01, gaps, user: 0.99 })]]);
    expect([verdict.answer, verdict.message.includes('formatting')]).toEqual([answer, answer === 'maybe']);
  },
);

test('a preloaded program is charged no more than the agent used, and only if it lacked a core', () => {
  const health = { cpuSeconds: 0.3, startCpuSeconds: 0.2, queuedSeconds: 0.9 };
  const highOf = (queuedSeconds) =>
    summaryOf([[second({ io: 0.01, user: 0.3, queuedSeconds })]], { health }).monitor.addedRange.high;
  expect([highOf(0), highOf(0.6)]).toEqual([expect.closeTo(0, 2), expect.closeTo(0.1, 2)]);
});

test('under FUSE the round trips show in the gaps, as far as the agent was at work', () => {
  const addedOf = (cpuSeconds) => {
    const calls = { ...WRITES, count: 1000 };
    return summaryOf([[second({ calls, io: 0.1, user: 0.2 })]], { engine: 'direct', health: { cpuSeconds } }).monitor
      .addedSeconds;
  };
  expect([addedOf(0.9), addedOf(0.06)]).toEqual([expect.closeTo(0.7, 2), expect.closeTo(0.1, 2)]);
});

describe('on a file server', () => {
  const filesystems = [
    { mountPoint: '/', type: 'ext4', network: false, memory: false },
    { mountPoint: '/data', type: 'nfs4', network: true, memory: false },
  ];
  const SYNCS = { op: 'fsync', count: 20, path: '/data/out' };

  test('a few slow calls are a finding, and its advice names the server', () => {
    const { findings, filesystems: listed } = summaryOf([[second({ calls: SYNCS, io: 0.5 })]], { filesystems });
    expect(listed).toEqual(filesystems);
    expect(findings).toMatchObject([
      { id: 'frequent-fsync', withoutCode: expect.stringMatching(/^The files are on a file server \(nfs4\): work/) },
    ]);
  });

  test("quick locks are the filesystem's time, and a wait for their holder is not", () => {
    const timeOf = (count) => summaryOf([[second({ calls: { op: 'lock', count }, io: 0.4 })]], { filesystems }).time;
    expect([timeOf(1000).filesystemSeconds, timeOf(2).filesystemSeconds]).toEqual([expect.closeTo(0.4, 6), 0]);
  });

  test('as few fast calls are none', () => {
    expect(summaryOf([[second({ calls: SYNCS, io: 0.02 })]], { filesystems }).findings).toEqual([]);
  });
});

test('shared memory is no storage', () => {
  const path = (at) => `/dev/shm/torch_${at}`;
  const shared = each(600, (at) => ['create', 'truncate', 'unlink'].map((op) => ({ op, path: path(at) }))).flat();
  const [batch] = makeRun([[...shared, { op: 'read', size: 2 ** 20 }]], makeAgent(0, { engine: 'preload' }));
  batch.mappings = each(600, (at) => ({ path: path(at), count: 1, bytes: 8192 }));
  expect(summarizeBatches([batch])).toMatchObject({ verdict: { answer: 'no' }, notices: [], findings: [] });
});
