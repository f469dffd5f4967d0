import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDarshanLog } from '@iofs-ts/analysis/darshan/format/read';
import { exportProfiles } from '@iofs-ts/analysis/load/export-profiles';
import { makeAgent, makeRun, profileBytes, writeProfile } from './batches.ts';
import { fixture, stored, summaryOf, unpack, words } from './darshan-logs.ts';

const profileOf = (batches) => stored(profileBytes(batches), 'job.iofs');
const exported = (...profiles) => stored(exportProfiles(profiles).bytes);

/** Unknown counters are undefined. */
function tableOf(path, module, ...counters) {
  const { records, names } = readDarshanLog(path);
  return records[module].map((record) => [
    names.get(record.id),
    record.rank,
    ...counters.map((name) => record.find(name)),
  ]);
}

test('any job keeps its calls, bytes and time, in all and by file', () => {
  const [profile, log] = [stored('', 'job.iofs'), stored('')];
  const calls = fc.record({
    op: fc.constantFrom('read', 'write'),
    count: fc.integer({ min: 1, max: 1e6 }),
    size: fc.integer({ min: 1, max: 2 ** 24 }),
    path: fc.constantFrom('/data/a', '/data/b', '/data/é \t', null),
    rank: fc.nat(3),
  });
  const intervals = fc.array(fc.array(calls, { minLength: 1, maxLength: 6 }), { minLength: 1, maxLength: 3 });
  const figures = ({ operations, files, seconds }) => ({
    operations: ['read', 'write'].map((name) => [operations[name]?.count, operations[name]?.bytes]),
    files: files
      .map(({ path, read, write }) => [path.replace('(other)', '<OTHER>'), read.bytes, write.bytes].join())
      .sort(),
    seconds: expect.closeTo(seconds.io, 6),
  });
  fc.assert(
    fc.property(intervals, fc.boolean(), (job, ranked) => {
      const withPids = job.map((some) =>
        some.map(({ rank, ...rest }) => ({ ...rest, pid: 100 + rank, ...(ranked && { rank }) })),
      );
      writeProfile(profile, makeRun(withPids, makeAgent(0, { engine: 'preload' })));
      writeFileSync(log, exportProfiles([profile]).bytes);
      const after = summaryOf(log);
      expect({ ...figures(after), seconds: after.seconds.io }).toEqual(figures(summaryOf(profile)));
    }),
  );
});

test('what a profile lacks is marked as unknown, and is then not judged', () => {
  const log = exported(profileOf(makeRun([[{ op: 'write', count: 5000, size: 10, pattern: 'random' }]])));
  const counters = [
    'WRITES',
    'MAX_BYTE_WRITTEN',
    'SIZE_WRITE_0_100',
    'SEQ_WRITES',
    'SEEKS',
    'STATS',
    'F_MAX_WRITE_TIME',
  ];
  expect(tableOf(log, 'POSIX', ...counters)).toEqual([['/data/x', 0, 5000, ...Array(6).fill(undefined)]]);
  expect(tableOf(log, 'POSIX', 'READS', 'SIZE_READ_0_100', 'SEQ_READS')).toEqual([['/data/x', 0, 0, 0, 0]]);
  // After the id and the rank: opens, filenos, dups, reads, writes, seeks.
  expect(unpack(log).modules[0].data.subarray(16, 64)).toEqual(words(0, -1, -1, 0, 5000, -1));
  expect(summaryOf(log).unjudged).toMatchObject({
    'small-writes': 'the log has no sizes',
    'random-writes': 'the log has no offsets',
  });
});

test.each([
  ['preload', [10, undefined, undefined]],
  ['direct', [8, 8, 0]],
])('with %s, calls without a pattern are lost detail, or pieces of others', (engine, expected) => {
  const batches = makeRun([[{ op: 'read', count: 10, size: 9 }]], makeAgent(0, { engine }));
  batches[0].scopes[0].files[0].read.patterns.sequential = 8;
  const table = tableOf(exported(profileOf(batches)), 'POSIX', 'READS', 'CONSEC_READS', 'FILE_NOT_ALIGNED');
  expect(table).toEqual([['/data/x', 0, ...expected]]);
});

/** One interval in which each rank opens the file, and the first few write to it. */
function sharedBy(ranks, writers, openers = writers) {
  const each = (count, calls) =>
    Array.from({ length: count }, (_, rank) => ({ ...calls(rank), rank, pid: 100 + rank }));
  const [batch] = makeRun([
    [
      ...each(writers, (rank) => ({ op: 'write', count: rank + 1, size: 1000 })),
      ...each(openers, () => ({ op: 'open' })),
      ...each(ranks, () => ({ op: 'mkdir', path: '/data/directory' })),
    ],
  ]);
  const [file] = batch.scopes[0].files;
  file.shares = file.shares.slice(0, writers).map((share, rank) => [...share, 0, rank + 1, 1]);
  return exported(profileOf([batch]));
}

test('a file of some ranks has a record for each, and a file of all has one', () => {
  expect(tableOf(sharedBy(3, 2), 'POSIX', 'OPENS', 'WRITES', 'BYTES_WRITTEN')).toEqual([
    ['/data/x', 0, 1, 1, 1000],
    ['/data/x', 1, 1, 2, 2000],
  ]);
  const spread = ['WRITES', 'SLOWEST_RANK', 'SLOWEST_RANK_BYTES', 'FASTEST_RANK_BYTES', 'F_VARIANCE_RANK_BYTES'];
  expect(tableOf(sharedBy(3, 3), 'POSIX', ...spread)).toEqual([['/data/x', -1, 6, 2, 3000, 1000, 2e6 / 3]]);
});

test('the one rank that writes is not charged with the opens of all', () => {
  expect(tableOf(sharedBy(3, 1, 3), 'POSIX', 'OPENS', 'SLOWEST_RANK_BYTES')).toEqual([['/data/x', -1, 3, 1000]]);
});

test('without ranks, each host is one', () => {
  const on = (host) => profileOf(makeRun([[{ op: 'read', size: 9, path: `/data/${host}` }]], makeAgent(host)));
  expect(tableOf(exported(on(0), on(1)), 'POSIX')).toEqual([
    ['/data/0', 0],
    ['/data/1', 1],
  ]);
});

test('MPI-IO calls go by rank, and a profile that is given twice counts once', () => {
  const batches = makeRun([[{ op: 'write', size: 900, rank: 0 }]], makeAgent(0, { engine: 'preload' }));
  const row = { layer: 'mpiio', direction: 'write', path: '/data/x', count: 3, bytes: 300, seconds: 1 };
  batches[0].layers = [
    { ...row, rank: 0, collective: true },
    { ...row, rank: 0, errors: 1 },
    { ...row, rank: 1, collective: true },
    { ...row, rank: 1, layer: 'hdf5' },
  ];
  const log = exported(profileOf(batches), profileOf(batches));
  expect(tableOf(log, 'MPIIO', 'COLL_WRITES', 'INDEP_WRITES', 'BYTES_WRITTEN', 'F_WRITE_TIME', 'VIEWS')).toEqual([
    ['/data/x', 0, 3, 2, 600, 2, undefined],
    ['/data/x', 1, 3, 0, 300, 1, undefined],
  ]);
  expect(tableOf(log, 'POSIX', 'BYTES_WRITTEN')).toEqual([['/data/x', 0, 900]]);
});

test('bytes that have no counter are named', () => {
  const { notices } = exportProfiles([profileOf(makeRun([[{ op: 'copy', size: 2 ** 20 }]]))]);
  expect(notices.join()).toContain('1 MiB are left out');
});

test('the header and the modules lie as in a log that Darshan wrote', () => {
  const [ours, theirs] = [sharedBy(3, 3), fixture('job-3.41')];
  expect(readFileSync(ours).subarray(0, 17)).toEqual(readFileSync(theirs).subarray(0, 17));
  const versions = (path) => unpack(path).modules.map(({ slot, version }) => [slot, version]);
  expect(versions(theirs)).toEqual(expect.arrayContaining(versions(ours)));
  expect(unpack(ours).modules[0].data).toHaveLength(704);
  const heatmapOf = (path) => [...readDarshanLog(path).names].find(([, name]) => name === 'heatmap:POSIX')[0];
  expect(heatmapOf(ours)).toBe(heatmapOf(theirs));
});
