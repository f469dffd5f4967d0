// The verdict, causes and symptoms, projections and advice, on made-up jobs with exact times.
import { describe, expect, test } from 'vitest';
import { formatRange } from '@iofs-ts/analysis/format/units';
import { ownRunRange } from '@iofs-ts/analysis/summary/run-length';
import { compareRuns } from '@iofs-ts/analysis/verdict/compare';
import { summaryOf, times } from './made-up-summary.ts';

const MIB = 2 ** 20;
const TINY_WRITES = { op: 'write', count: 5000, size: 100, path: '/data/out' };
const RANDOM_READS = { op: 'read', count: 5000, size: 4096, pattern: 'random' };

const idsOf = (findings) => findings.map(({ id }) => id);

describe('the verdict', () => {
  test('says yes only for what was measured, with what can be won', () => {
    const { verdict } = summaryOf([[{ ...TINY_WRITES, latency: 1e-4 }]]);
    expect(verdict).toMatchObject({ answer: 'yes', message: expect.stringContaining('50% of the run') });
    expect(verdict.savingSeconds.low).toBeLessThan(0.5);
    expect(verdict.savingSeconds.high).toBeGreaterThan(0.5);
    expect(summaryOf([[RANDOM_READS]]).verdict).toMatchObject({
      answer: 'no',
      message: expect.stringContaining('may on a file server'),
    });
  });

  test('gives no all-clear for a short run that a finding fills', () => {
    const verdictOf = (seconds) => {
      const change = ([batch]) => Object.assign(batch.closing, { seconds });
      return summaryOf([[{ ...TINY_WRITES, latency: 16e-6 }]], { change }).verdict;
    };
    expect(verdictOf(0.1)).toMatchObject({
      answer: 'maybe',
      message: 'I/O took only 80 ms, but that is 81% of the run: try a larger input.',
    });
    expect(verdictOf(1).answer).toBe('no');
  });

  test('gives no all-clear for a part of a job', () => {
    const change = (batches) => delete batches[0].closing;
    expect(summaryOf([[{ op: 'read', size: MIB }]]).verdict.answer).toBe('no');
    const verdictOf = (edit) => summaryOf([[{ op: 'read', size: MIB }]], { change: edit }).verdict;
    expect(verdictOf(change)).toMatchObject({ answer: 'unknown', message: expect.stringContaining('still running') });
    const withLoss = (batches) => change(batches) && (batches[0].health.unwrittenBatches = 1);
    expect(verdictOf(withLoss)).toMatchObject({ answer: 'unknown', message: expect.stringContaining('not see all') });
  });

  test("leaves the monitor's cost out of the run", () => {
    const calls = [{ ...TINY_WRITES, count: 300_000, latency: 3e-6 }];
    const { verdict, monitor, findings } = summaryOf([calls, ...times(9, () => [[]])], { engine: 'direct' });
    expect(monitor.addedSeconds).toBeCloseTo(9, 1);
    expect(verdict.runSeconds).toBeCloseTo(1, 1);
    expect(findings).toMatchObject([{ severity: 'high', seconds: expect.closeTo(0.3, 6) }]);
  });

  test.each(['direct', 'preload'])('never makes the run shorter than its I/O (%s)', (engine) => {
    for (const latency of [0.3e-6, 0.45e-6]) {
      const summary = summaryOf([[{ ...TINY_WRITES, count: 2e6, latency }]], { engine });
      const { ioSeconds, runSeconds } = summary.verdict;
      expect(runSeconds).toBeGreaterThan(ioSeconds - 1e-9);
      expect(ownRunRange(summary).low).toBeGreaterThan(ioSeconds - 1e-9);
    }
  });

  test('does not add up the waits of processes that ran side by side', () => {
    const worker = (pid) => ({ ...TINY_WRITES, latency: 4e-6, pid, path: `/data/${pid}` });
    const together = summaryOf(times(3, () => [times(8, (at) => worker(10 + at))]));
    expect(together.verdict).toMatchObject({ answer: 'no', ioSeconds: expect.closeTo(0.06, 6) });
    const inTurn = summaryOf(times(3, (step) => [times(8, (at) => worker(10 + 8 * step + at))]));
    expect(inTurn.verdict).toMatchObject({ answer: 'yes', ioSeconds: expect.closeTo(0.48, 6) });
  });

  test("widens the monitor's range by the time that the agent waited for a core", () => {
    const rangeOf = (queuedSeconds) => {
      const change = ([batch]) => Object.assign(batch.health, { queuedSeconds });
      return summaryOf([[TINY_WRITES]], { engine: 'direct', change }).monitor.addedRange;
    };
    expect(rangeOf(0.2).low).toBeGreaterThan(rangeOf(0).low);
    expect(rangeOf(0.2).high).toBeGreaterThan(rangeOf(0).high + 0.2);
  });

  test('keeps its shares under preload where the cores were busy', () => {
    const change = ([batch]) => Object.assign(batch.health, { queuedSeconds: 0.5, cpuSeconds: 0.2 });
    const calls = [[{ ...TINY_WRITES, latency: 1e-4 }]];
    const [quiet, busy] = [summaryOf(calls), summaryOf(calls, { change })];
    expect(quiet.monitor.addedRange.high).toBeLessThan(0.01);
    expect(busy.monitor.addedRange.high).toBeCloseTo(0.2, 1);
    expect(busy.verdict).toEqual(quiet.verdict);
  });

  test('comes with the preload command where FUSE took over a tenth of the run', () => {
    const commandOf = (count, engine, launcher = 'run') => {
      const change = ([batch]) => (batch.closing.unwatched = { launcher, places: [] });
      return summaryOf([[{ ...TINY_WRITES, count }]], { engine, change }).cheaperCommand;
    };
    expect(commandOf(5000, 'direct')).toBe('iofs run --engine preload -- app …');
    expect(commandOf(5000, 'direct', 'task')).toBe('iofs-task --engine preload app …');
    expect([commandOf(2000, 'direct'), commandOf(5000, 'preload')]).toEqual([undefined, undefined]);
  });
});

test("under FUSE the kernel's own requests are not the program's, unless the filesystem was slow over them", () => {
  const viewOf = (latency) => {
    const calls = [
      { op: 'lookup', path: '/data/a', count: 100, latency },
      { op: 'lookup', path: '/data/a/x', count: 130 },
      ...['open', 'flush', 'release'].map((op) => ({ op, path: '/data/a/x', count: 100 })),
    ];
    return summaryOf([calls], { engine: 'direct' }).view;
  };
  const counts = Object.entries(viewOf(5e-6).operations).map(([name, { count }]) => [name, count]);
  expect(Object.fromEntries(counts)).toEqual({ getattr: 30, open: 100, release: 100 });
  expect(viewOf(1010e-6).seconds.io - viewOf(5e-6).seconds.io).toBeCloseTo(0.1, 6);
});

describe('a projection', () => {
  const projectionOf = (calls, options) => summaryOf([[calls]], options).findings[0].projection;

  test('states its assumption, and leaves the severity alone', () => {
    const [finding] = summaryOf([[RANDOM_READS]]).findings;
    expect(finding).toMatchObject({ severity: 'info', serverSeconds: 1 });
    expect(finding.projection).toMatchObject({ seconds: 1, trips: 5000, tripSeconds: 200e-6, basis: 'assumed' });
    expect(finding.projection.secondsRange).toEqual({ low: 1, high: expect.closeTo(3.25) });
  });

  test("allows for the client's readahead, write-back and caches", () => {
    expect(projectionOf({ ...RANDOM_READS, size: 512, pattern: 'sequential' })).toBeUndefined();
    expect(projectionOf(TINY_WRITES)).toBeUndefined();
    expect(projectionOf({ op: 'getattr', count: 5000 })).toBeUndefined();
    expect(projectionOf({ ...RANDOM_READS, rereadBytes: 2500 * 4096 }).trips).toBe(2500);
  });

  test('is left out on a file server, where the cost was measured', () => {
    const change = ([batch]) => (batch.filesystems = [{ mountPoint: '/', type: 'nfs4', network: true, memory: false }]);
    expect(projectionOf(RANDOM_READS, { change })).toBeUndefined();
  });

  test('takes its cost from a calibrated model', () => {
    const row = { name: 'RandomUncached', direction: 'read', slope: 0, intercept: 1e-3, leftBound: 0, rightBound: 0 };
    const change = ([batch]) => (batch.model = [row]);
    expect(projectionOf(RANDOM_READS, { change })).toMatchObject({ seconds: 5, basis: 'model' });
  });
});

describe('a symptom', () => {
  const SYNCS = { op: 'fsync', count: 1000, latency: 1e-4, path: '/data/out' };

  test('is folded under its cause only where they share their files', () => {
    const [cause, ...others] = summaryOf([[SYNCS, TINY_WRITES]]).findings;
    expect([cause.id, idsOf(cause.symptoms), others]).toEqual(['frequent-fsync', ['small-writes'], []]);
    const apart = summaryOf([[SYNCS, { ...TINY_WRITES, path: '/data/log' }]]);
    expect(idsOf(apart.findings)).toEqual(['frequent-fsync', 'small-writes']);
  });

  test('is a habit of its own if it has far more calls', () => {
    expect(summaryOf([[{ ...SYNCS, count: 60 }, TINY_WRITES]]).findings).toHaveLength(2);
  });

  test('is also what the same flag mends in another file', () => {
    const copy = (command) => ['read', 'write'].map((op) => ({ ...TINY_WRITES, op, command, path: `/data/${op}` }));
    const [finding, ...others] = summaryOf([copy('dd')]).findings;
    expect([finding.symptoms.length, finding.seconds, others]).toEqual([1, expect.closeTo(0.02, 6), []]);
    expect(summaryOf([copy('app')]).findings).toHaveLength(2);
  });

  test('may be the reading again, where a buffer is refilled at each step backwards', () => {
    const size = 128 * 1024;
    const foundIn = (passes, bytesOnce) => {
      const back = { op: 'read', count: 8000, size, latency: 1e-4, pattern: 'reverse' };
      const jumps = { ...back, count: passes, pattern: 'random' };
      const { findings } = summaryOf([[{ ...back, rereadBytes: (8000 + passes) * size - bytesOnce }, jumps]]);
      return findings.map(({ id, symptoms }) => [id, ...idsOf(symptoms)]);
    };
    expect(foundIn(1, 8 * MIB)).toEqual([['reverse-reads', 're-reads']]);
    expect(foundIn(10, 800 * size)).toEqual([['re-reads', 'reverse-reads']]);
  });

  test('that outlives its cause is not new to a comparison', () => {
    const { findings } = compareRuns(summaryOf([[SYNCS, TINY_WRITES]]), summaryOf([[TINY_WRITES]]));
    expect(findings).toMatchObject({ resolved: ['frequent-fsync'], remaining: ['small-writes'], new: [] });
  });
});

test('a failed open counts as a look for a file, and a look before making it does not', () => {
  const looks = (op) => times(300, (at) => ({ op, errno: 'ENOENT', path: `/data/${at}` }));
  for (const op of ['open', 'getattr']) expect(idsOf(summaryOf([looks(op)]).findings)).toEqual(['failed-lookups']);
  const made = times(300, (at) => ({ op: 'create', path: `/data/${at}` }));
  expect(summaryOf([[...looks('getattr'), ...made]]).findings).toEqual([]);
});

test('only the files that matter are blamed', () => {
  const again = (path, size) => ({ op: 'read', count: 3, size, rereadBytes: 2 * size, path });
  const [finding] = summaryOf([[again('/data/big', 8 * MIB), again('/data/job.py', 50)]]).findings;
  expect(finding).toMatchObject({ files: ['/data/big'], message: expect.stringContaining('"big" 3 times') });
});

test('neither a script nor what could not be opened is among many small files', () => {
  const opens = (name, errno) => times(600, (at) => ({ op: 'open', errno, path: `/data/${name}${at}` }));
  const { findings } = summaryOf([
    [...opens('image'), ...opens('absent', 'ENOENT'), { op: 'open', path: '/data/job' }],
  ]);
  expect(findings.find(({ id }) => id === 'many-small-files')).toMatchObject({
    evidence: { files: 600 },
    fileGroups: [{ pattern: '/data/image*' }],
  });
});

test('an estimate has two digits in minutes and hours too', () => {
  expect([formatRange({ low: 24, high: 130 }), formatRange({ low: 1000, high: 10_000 })]).toEqual([
    '24 s to 2.2 min',
    '17 min to 2.8 h',
  ]);
});

test('files that are copied are small only if the copies are', () => {
  const copies = (size) =>
    times(300, (at) => [
      { op: 'open', path: `/data/from${at}` },
      { op: 'create', path: `/data/to${at}` },
      { op: 'copy', size, path: `/data/to${at}` },
    ]);
  expect(summaryOf([copies(2048)]).findings).toMatchObject([{ evidence: { files: 600, meanBytes: 2048 } }]);
  expect(summaryOf([copies(MIB)]).findings).toEqual([]);
});

test.for([
  ['python3', 'out', undefined, ['Python'], 'buffering'],
  ['python3', 'out.h5', undefined, ['h5py'], 'chunks='],
  ['python3', 'out.nc', undefined, ['netCDF4'], '`sync`'],
  ['python3', 'out.csv', ['Python', 'Fortran', 'HDF5'], ['Python'], 'buffering'],
  ['R', 'out', undefined, ['R'], 'writeLines'],
  ['solver', 'out', ['Fortran'], ['Fortran'], 'FLUSH'],
  ['solver', 'out', ['Fortran', 'BLAS'], ['C', 'Fortran'], '1 MiB'],
  ['solver', 'out', ['Fortran', 'HDF5'], ['HDF5'], 'H5Fflush'],
  ['solver', 'out', undefined, ['C', 'Fortran'], '1 MiB'],
  ['bash', 'out', undefined, ['Shell'], '`echo`'],
  ['java', 'out', undefined, [], '1 MiB'],
  ['dd', 'out.h5', undefined, [], 'bs=1M'],
  ['cp', 'out.h5', undefined, [], 'node-local'],
])('advice fits %s writing %s, with %j', ([command, name, libraries, toolkits, words]) => {
  const change = ([batch]) => (batch.scopes[0].processes[0].libraries = libraries);
  const calls = { ...TINY_WRITES, latency: 1e-4, command, path: `/data/${String(name)}` };
  const [{ advice, adviceFor }] = summaryOf([[calls]], { change }).findings;
  expect(Object.keys(adviceFor)).toEqual(toolkits);
  expect(advice).toContain(words);
});

describe('node-local disk', () => {
  const FILES = (latency) =>
    times(600, (at) => ({ op: 'open', count: 15, latency, command: 'tar', path: `/data/${at}` }));

  test('is not advised for calls that are as fast as it already', () => {
    const withoutCode = (latency) => summaryOf([[{ ...TINY_WRITES, latency }]]).findings[0].withoutCode;
    expect(withoutCode(2e-5)).toBeUndefined();
    expect(withoutCode(1e-4)).toContain('node-local');
  });

  test('wins nothing for a ready-made tool that is on one, so that its finding is only a projection', () => {
    const local = summaryOf([FILES(3e-5)]);
    expect(local.findings).toMatchObject([{ severity: 'info', projection: { basis: 'assumed' } }]);
    expect(local.verdict.savingSeconds.high).toBe(0);
    expect(summaryOf([FILES(1e-4)]).findings).toMatchObject([{ severity: 'high' }]);
  });
});

test('the most that order can save is the time of the calls out of order, though FUSE split them', () => {
  const row = (name, intercept) => ({ name, direction: 'read', slope: 0, intercept, leftBound: 0, rightBound: 0 });
  const change = ([batch]) => {
    batch.agent.classified = true;
    batch.model = [row('Sequential', 1e-4), row('RandomUncached', 1e-3)];
    batch.scopes[0].files[0].read.patterns.random = 100;
  };
  const calls = { op: 'read', count: 200, size: MIB / 2, latency: 5e-4, pattern: 'random' };
  expect(summaryOf([[calls]], { change }).estimates.sequentialSavingRange.high).toBeCloseTo(0.1, 6);
});

test('a comparison marks times that are within noise, and never counts', () => {
  const run = (count) => summaryOf([[{ ...TINY_WRITES, count, latency: 1e-4 }]]);
  const writes = (count) => compareRuns(run(2000), run(count)).operations.write;
  expect(writes(2200).seconds.withinNoise).toBe(true);
  expect(writes(2200).count).toEqual({ before: 2000, after: 2200 });
  expect(writes(3000).seconds.withinNoise).toBeUndefined();
});
