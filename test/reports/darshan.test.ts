// Darshan's own tools are in no package that CI can install, so exports are read back by iofs.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readDarshanLog } from '@iofs-ts/analysis/darshan/format/read';
import { fixture, madeUp, pack, stored } from '../../packages/analysis/test/darshan-logs.ts';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { monitored, PYTHON, reportOf } from './support.ts';

test('`iofs report` shows a log, and its names stay text', async () => {
  const record = { path: '/out/\x1b[2J', WRITES: 5000, BYTES_WRITTEN: 5000, SIZE_WRITE_0_100: 5000, F_WRITE_TIME: 50 };
  const { stdout } = await succeed([IOFS, 'report', stored(pack(madeUp({ command: 'a\x1bp', POSIX: [record] })))]);
  expect(stdout).toContain('job 4711 (from a Darshan log)');
  expect(stdout).toContain('[high] Small writes');
  expect(stdout).toContain('These could not be judged');
  expect(stdout).toContain(String.raw`/out/\x1b[2J`);
  expect(stdout).not.toContain('\x1b');
});

test('`iofs compare` takes logs of two formats', async () => {
  const { stdout } = await succeed([IOFS, 'compare', '--json', fixture('job-3.21'), fixture('mended-3.41')]);
  const { totals, findings } = JSON.parse(stdout);
  expect(totals.reads).toEqual({ before: 4100, after: 8 });
  expect(findings.resolved.sort()).toEqual(['rank-imbalance', 're-reads', 'small-writes']);
  expect([...findings.remaining, ...findings.new]).toEqual([]);
});

test('a cut log is an error of one line', async () => {
  const path = stored(readFileSync(fixture('job-3.41')).subarray(0, 2000));
  expect(await run([IOFS, 'report', path])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: `iofs: ${path} is a damaged Darshan log: it is cut short at byte 2000. Copy it again\n`,
  });
});

const PROGRAM = `
import os
fd = os.open('data', os.O_RDWR | os.O_CREAT)
for _ in range(2000): os.write(fd, b'x' * 500)
os.write(fd, b'x' * 3_000_000)
os.fsync(fd)
for block in 1, 2, 9, 4, 30, 70, 5: os.pread(fd, 4096, block * 4096)
`;

test.for(['direct', 'preload'])(
  'an export of a real run with %s has the calls of the program',
  async (engine, context) => {
    need(context, 'fuse', PYTHON);
    const directory = scratch();
    const { profile } = await monitored(directory, [PYTHON, '-SI', '-c', PROGRAM], ['--engine', engine]);
    const log = join(directory, 'run.darshan');
    await succeed([IOFS, 'export', '--darshan', log, profile]);
    const { records, names } = readDarshanLog(log);
    const record = records.POSIX.find(({ id }) => names.get(id) === join(directory, 'data'));
    const expected = {
      OPENS: 1,
      FSYNCS: 1,
      WRITES: 2001,
      BYTES_WRITTEN: 4_000_000,
      MAX_BYTE_WRITTEN: 3_999_999,
      SIZE_WRITE_100_1K: 2000,
      SIZE_WRITE_1M_4M: 1,
      READS: 7,
      MAX_BYTE_READ: 71 * 4096 - 1,
      SIZE_READ_1K_10K: 7,
      CONSEC_READS: 2,
      SEQ_READS: 5,
      MEM_NOT_ALIGNED: undefined,
    };
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, record.find(name)]))).toEqual(expected);
    expect((await reportOf(log)).findings.map(({ id }) => id)).toContain('small-writes');

    writeFileSync(log, 'my notes');
    expect((await run([IOFS, 'export', '--darshan', log, profile])).code).not.toBe(0);
    expect(readFileSync(log, 'utf8')).toBe('my notes');
  },
);
