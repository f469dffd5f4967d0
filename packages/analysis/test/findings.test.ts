// What is hard to stage with real programs: many hosts, slow storage, and exact times.
import { describe, expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { compareRuns } from '@iofs-ts/analysis/verdict/compare';
import { makeAgent, makeRun } from './batches.ts';

const MIB = 2 ** 20;
const SMALL_READS = { op: 'read', count: 5000, size: 512 };
const SMALL_WRITES = { op: 'write', count: 5000, size: 512, path: '/data/log' };

function summaryOf(calls, { seconds = 1, ...agent } = {}) {
  return summarizeBatches(
    makeRun([calls, ...Array(seconds - 1).fill([])], makeAgent(0, { engine: 'preload', ...agent })),
  );
}

function found(calls, options) {
  return summaryOf(calls, options).findings;
}

describe('the time at stake', () => {
  test('ranks the findings', () => {
    const ids = (latency) => found([SMALL_READS, { ...SMALL_WRITES, latency }]).map(({ id }) => id);
    expect(ids(1e-6)).toEqual(['small-reads', 'small-writes']);
    expect(ids(1e-5)).toEqual(['small-writes', 'small-reads']);
  });

  test('sets the severity against the run time, by what was measured', () => {
    const severityOf = (latency, seconds) => found([{ ...SMALL_READS, latency }], { seconds })[0].severity;
    expect([severityOf(1e-3, 10), severityOf(1e-3, 100), severityOf(1e-3, 500)]).toEqual(['high', 'warning', 'info']);
    expect(severityOf(2e-6, 1)).toBe('info');
  });

  test('is that of the rank that is hit worst', () => {
    const ranks = (calls) => [0, 1, 2, 3].map((rank) => ({ ...calls, path: `/data/${rank}`, pid: 10 + rank, rank }));
    const slowWrites = { ...SMALL_WRITES, latency: 1e-4 };
    expect(found(ranks(slowWrites))).toMatchObject([{ seconds: 0.5, summedSeconds: 2 }]);
    const onOneRank = [...ranks({ op: 'read', count: 100, size: MIB }), { ...slowWrites, pid: 10, rank: 0 }];
    expect(found(onOneRank)).toMatchObject([{ seconds: 0.5, summedSeconds: 0.5, processes: [{ rank: 0 }] }]);
  });
});

test('large calls among many small ones are no outliers, but a few stalled ones are', () => {
  const mix = [
    { op: 'write', count: 900, size: 100, path: '/data/log' },
    { op: 'write', count: 50, size: MIB, latency: 0.06 },
  ];
  expect(found(mix, { seconds: 4 })).toEqual([]);
  const stalls = [
    { op: 'write', count: 500, size: MIB, latency: 1e-3 },
    { op: 'write', count: 3, size: MIB, latency: 1 },
  ];
  expect(found(stalls, { seconds: 4 })).toMatchObject([
    { id: 'slow-outliers', severity: 'high', evidence: { calls: 3 } },
  ]);
});

test('hosts that write one file are found, and large aligned blocks are only noted', () => {
  const severityOf = (size) => {
    const hosts = [0, 1].flatMap((host) =>
      makeRun([[{ op: 'write', count: 800, size, latency: 1e-4 }]], makeAgent(host)),
    );
    return summarizeBatches(hosts).findings.find(({ id }) => id === 'shared-file-writes').severity;
  };
  expect([severityOf(MIB / 16), severityOf(MIB)]).toEqual(['warning', 'info']);
});

test('an imbalance blames the files of the rank at fault', () => {
  const calls = [0, 1, 2].flatMap((rank) => [
    { op: 'read', count: 20, size: MIB, path: '/data/input', pid: 10 + rank, rank },
    { op: 'write', count: rank === 1 ? 50 : 1, size: MIB, path: `/data/${rank}`, pid: 10 + rank, rank },
  ]);
  expect(found(calls)).toMatchObject([{ id: 'rank-imbalance', files: ['/data/1'], processes: [{ rank: 1 }] }]);
});

test('an error that answers a question is no failure', () => {
  const answers = [
    { op: 'mkdir', errno: 'EEXIST' },
    { op: 'getxattr', errno: 'ENODATA' },
    { op: 'lock', errno: 'EAGAIN' },
    { op: 'getattr', errno: 'EACCES' },
    { op: 'lookup', errno: 'EACCES' },
  ];
  expect(found(answers)).toEqual([]);
  expect(found([{ op: 'open', errno: 'EACCES' }])).toMatchObject([{ id: 'io-errors', severity: 'warning' }]);
});

test('compare calls a finding gone only if the second run could have shown it', () => {
  const before = summaryOf([SMALL_READS, SMALL_WRITES]);
  const fates = (after) => compareRuns(before, after).findings;
  const syncs = { op: 'fsync', count: 100, path: '/data/state' };
  expect(fates(summaryOf([SMALL_WRITES, syncs]))).toEqual({
    resolved: ['small-reads'],
    remaining: ['small-writes'],
    new: ['frequent-fsync'],
    unknown: [],
  });
  expect(fates(summaryOf([SMALL_READS], { mode: 'cached' }))).toMatchObject({
    resolved: ['small-writes'],
    unknown: ['small-reads'],
  });
  expect(fates(summaryOf([])).unknown).toHaveLength(2);
});

test("the monitor's estimate grows with requests and bytes, and is shared among hosts", () => {
  const added = (calls, options) => summaryOf([calls], { engine: 'direct', ...options }).monitor.addedSeconds;
  const few = { op: 'read', count: 100 };
  expect(added({ ...few, count: 200 })).toBeCloseTo(2 * added(few), 9);
  expect(added({ ...few, size: MIB })).toBeGreaterThan(added(few));
  expect(added({ ...few, count: 1e9 })).toBe(1);
  expect(added({ ...few, count: 1e5, latency: 3e-6 })).toBeCloseTo(0.9, 9);
  const hosts = [0, 1].flatMap((host) => makeRun([[few]], makeAgent(host)));
  expect(summarizeBatches(hosts).monitor.addedSeconds).toBe(added(few));
});

test.for([
  [['read'], '500 reads ('],
  [['write'], '500 writes ('],
  [['read', 'write'], '1,000 reads and writes ('],
])('misaligned accesses are called what they were: %j', ([ops, words]) => {
  const calls = ops.map((op) => ({ op, count: 500, size: 2 ** 16, misaligned: 500, latency: 1e-3 }));
  const { findings } = summarizeBatches(makeRun([calls]));
  expect(findings.find(({ id }) => id === 'misaligned').message).toContain(words);
});

test('the share of misaligned reads is of all reads, whatever was written', () => {
  const reads = { op: 'read', count: 800, size: 2 ** 16, misaligned: 600, latency: 1e-3 };
  const { findings } = summarizeBatches(makeRun([[reads, { op: 'write', count: 500, size: 2 ** 16 }]]));
  expect(findings.find(({ id }) => id === 'misaligned').message).toContain('600 reads (75% of all)');
});
