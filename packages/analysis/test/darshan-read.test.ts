// The recorded logs are of the programs beside them. The times are those that `darshan-parser` prints.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compareRuns } from '@iofs-ts/analysis/verdict/compare';
import { makeRun, writeProfile } from './batches.ts';
import { fixture, madeUp, pack, stored, summaryOf, summaryOfMadeUp, unpack } from './darshan-logs.ts';

const MIB = 2 ** 20;
const WRITTEN = { path: '/out', rank: 0, OPENS: 1, WRITES: 10, BYTES_WRITTEN: 500, SIZE_WRITE_0_100: 10 };

describe.each([
  ['3.21', { release: '3.3.1', job: '8897', run: 1, read: 0.01046, write: 0.118967, metadata: 0.035623 }],
  ['3.41', { release: '3.5.0', job: '8870', run: 0.1765, read: 0.042213, write: 0.160242, metadata: 0.000173 }],
])('format %s', (format, known) => {
  const path = fixture(`job-${format}`);

  test('gives the totals of the program', () => {
    const summary = summaryOf(path);
    expect(summary).toMatchObject({
      engine: 'darshan',
      complete: true,
      commands: ['job'],
      jobs: [known.job],
      parallelism: 4,
      darshan: { formats: [format], releases: [known.release] },
      operations: {
        read: { count: 4 * 1024 + 4, bytes: 16 * MIB + 2 * MIB },
        write: { count: 8000 + 4 + 4 + 3000, bytes: 4e6 + 64 * MIB + 4 * MIB + 30_000 },
        open: { count: 15 },
      },
    });
    expect(summary.runSeconds).toBeCloseTo(known.run, 3);
    for (const kind of ['read', 'write', 'metadata']) expect(summary.seconds[kind]).toBeCloseTo(known[kind], 4);
    for (const bins of [summary.timeline.writeBytes, summary.heatmap.flatMap(({ writeBytes }) => writeBytes)]) {
      expect(bins.reduce((a, b) => a + b) / summary.operations.write.bytes).toBeCloseTo(1, 3);
    }
  });

  test('gives files, ranks and MPI-IO calls', () => {
    const { files, processes, layerCalls } = summaryOf(path);
    const file = (name) => files.find((each) => each.path === `/mnt/${name}`);
    expect(file('part-3.dat')).toMatchObject({ processCount: 1, write: { small: 2000, smallBytes: 1e6 } });
    expect(file('mesh.dat')).toMatchObject({ processCount: 4, read: { count: 4096, rereadBytes: 12 * MIB } });
    expect(file('notes.txt').write).toMatchObject({ count: 3000, bytes: 30_000, small: 0 });
    expect(processes.filter(({ write }) => write.bytes > 64 * MIB).map(({ rank }) => rank)).toEqual([2]);
    expect(layerCalls).toMatchObject([
      { path: '/mnt/field.dat', direction: 'write', collective: true, count: 4, bytes: 4 * MIB },
      { path: '/mnt/field.dat', direction: 'read', collective: false, count: 4, bytes: 2 * MIB },
    ]);
  });

  test("finds the program's faults, and says what it cannot judge", () => {
    const { findings, unjudged, notices } = summaryOf(path);
    const byId = Object.fromEntries(findings.map((finding) => [finding.id, finding]));
    expect(Object.keys(byId).sort()).toEqual(['rank-imbalance', 're-reads', 'small-writes']);
    expect(byId['rank-imbalance']).toMatchObject({ evidence: { rank: 2 }, files: ['/mnt/gathered.dat'] });
    expect(byId['small-writes'].evidence).toEqual({ calls: 8000, meanBytes: 500 });
    expect(byId['re-reads'].symptoms.map(({ id }) => id)).toEqual(['small-reads', 'random-reads']);
    expect(Object.keys(unjudged)).toEqual([
      'reverse-reads',
      'netcdf-header',
      're-writes',
      'failed-lookups',
      'io-errors',
      'slow-outliers',
      'many-starts',
      'temporary-files',
    ]);
    for (const id of Object.keys(unjudged)) expect(notices.join()).toContain(id);
  });

  test.each([{ bigEndian: true }, { compression: 2 }])('is the same with %o', (how) => {
    expect(summaryOf(stored(pack(unpack(path), how), 'renamed'))).toEqual(summaryOf(path));
  });
});

test('stdio alone cannot be judged by its sizes or offsets', () => {
  const { findings, unjudged } = summaryOfMadeUp({ STDIO: [{ path: '/log', WRITES: 1e6, BYTES_WRITTEN: 1e7 }] });
  expect(findings).toEqual([]);
  expect(unjudged['small-writes']).toBe('Darshan keeps no sizes for stdio');
  expect(unjudged['small-reads']).toBeUndefined();
});

test.each([false, true])('a module that ran out of room gives no all-clear (big-endian: %s)', (bigEndian) => {
  const log = madeUp({ POSIX: [WRITTEN] });
  expect(summaryOf(stored(pack(log, { bigEndian }))).verdict.answer).toBe('no');
  log.modules[0].partial = true;
  const { complete, verdict, notices } = summaryOf(stored(pack(log, { bigEndian })));
  expect([complete, verdict.answer]).toEqual([false, 'unknown']);
  expect(notices[0]).toContain('ran out of room for POSIX records');
});

test('a log of Darshan 3.2.0 comes with a warning', () => {
  const bytes = readFileSync(fixture('job-3.21'));
  bytes.write('3.20');
  expect(summaryOf(stored(bytes)).notices[0]).toContain('can spoil counters');
});

test('a killed job ends with its last call', () => {
  const summary = summaryOfMadeUp({ seconds: -1.7e9, POSIX: [{ ...WRITTEN, F_WRITE_END_TIMESTAMP: 42 }] });
  expect(summary).toMatchObject({ complete: false, runSeconds: 42 });
  expect(summary.notices[0]).toContain('killed');
});

test('a log without records says so', () => {
  expect(summaryOfMadeUp({})).toMatchObject({
    verdict: { answer: 'unknown' },
    notices: [expect.stringMatching(/no POSIX or STDIO/)],
  });
});

test("a command's arguments are never shown", () => {
  const summary = summaryOfMadeUp({ command: '/opt/app --token=hunter2', POSIX: [WRITTEN] });
  expect(summary.commands).toEqual(['app']);
  expect(JSON.stringify(summary)).not.toContain('hunter2');
});

test('several logs add up, and one that is named twice counts once', () => {
  const [job, mended] = [fixture('job-3.41'), fixture('mended-3.41')];
  expect(summaryOf(job, mended, job).operations.read.count).toBe(4100 + 8);
});

describe('beside a profile', () => {
  const profile = () => writeProfile(stored('', 'a.iofs'), makeRun([[{ op: 'write', errno: 'ENOSPC' }]]));

  test('a log is not added to it', () => {
    expect(() => summaryOf(profile(), stored(readFileSync(fixture('job-3.41'))))).toThrow(
      /cannot be added to profiles/,
    );
  });

  test('what a log cannot show is not called mended', () => {
    const { findings } = compareRuns(summaryOf(profile()), summaryOf(fixture('mended-3.41')));
    expect(findings).toMatchObject({ resolved: [], unknown: ['io-errors'] });
  });
});
