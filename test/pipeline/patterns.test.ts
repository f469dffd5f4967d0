// Each job has one true pattern. The share of its calls that get it is printed, for docs/classification.md.
import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { ENGINES, monitored, workplace } from './monitored.ts';

const CALLS = 1000;
const FILE_BYTES = 64 * 1024 * 1024;
/** fio's `--rw`, by pattern and direction. */
const JOBS = {
  sequential: { read: 'read', write: 'write' },
  strided: { read: 'read:12k', write: 'write:12k' },
  random: { read: 'randread', write: 'randwrite' },
};

function expectPattern(label, counts, pattern, calls) {
  expect(Object.values(counts).reduce((sum, count) => sum + count)).toBe(calls);
  expect(counts[pattern] / calls, label).toBeGreaterThanOrEqual(0.99);
  return `${label}: ${((100 * counts[pattern]) / calls).toFixed(2)}% of ${calls}`;
}

/** Runs all jobs at once. Each is `[file, rw, …flags]`. */
async function fio(context, engine, jobs) {
  need(context, 'fuse', 'fio');
  const place = workplace();
  for (const [file] of jobs) {
    writeFileSync(join(place.data, file), '');
    truncateSync(join(place.data, file), FILE_BYTES);
  }
  const common = ['--ioengine=psync', '--bs=4k', `--number_ios=${CALLS}`, '--fallocate=none'];
  const flags = jobs.flatMap(([file, rw, ...more]) => [`--name=${rw}`, `--filename=${file}`, `--rw=${rw}`, ...more]);
  return monitored(place, ['fio', ...common, ...flags], { engine });
}

const CASES = Object.entries(JOBS).flatMap(([pattern, byDirection]) =>
  Object.entries(byDirection).map(([direction, rw]) => ({ pattern, direction, rw, file: `${pattern}-${direction}` })),
);

describe.each(ENGINES)('%s', (engine) => {
  test.for([
    { label: 'one process to a file', jobs: 1, flags: [] },
    { label: 'four processes to a file', jobs: 4, flags: ['--numjobs=4'] },
    { label: 'four threads to a file', jobs: 4, flags: ['--numjobs=4', '--thread'] },
  ])('fio, $label', async ({ label, jobs, flags }, context) => {
    const { report } = await fio(
      context,
      engine,
      CASES.map(({ file, rw }) => [file, rw, ...flags]),
    );
    const lines = CASES.map(({ pattern, direction, file }) => {
      const row = report.files.find(({ path }) => path.endsWith(`/${file}`));
      return expectPattern(`${engine}, ${label}, ${file}`, row[direction].patterns, pattern, jobs * CALLS);
    });
    console.log(lines.join('\n'));
  });

  test('fio, all patterns at once on one file', async (context) => {
    // Each job makes another number of calls, by which its process is known.
    const callsOf = (index) => CALLS + index;
    const jobs = CASES.map(({ rw }, index) => ['shared', rw, `--number_ios=${callsOf(index)}`]);
    const { report } = await fio(context, engine, jobs);
    const lines = CASES.map(({ pattern, direction, file }, index) => {
      const row = report.processes.find((process) => process[direction].count === callsOf(index));
      return expectPattern(`${engine}, one file, ${file}`, row[direction].patterns, pattern, callsOf(index));
    });
    console.log(lines.join('\n'));
  });

  test('reading what a rename has put in place of a file is no re-read', async (context) => {
    need(context, 'fuse');
    const script =
      'for file in kept replaced new; do seq 100 >$file; done; cat kept replaced; mv new replaced; cat kept replaced';
    const { report } = await monitored(workplace(), ['sh', '-c', script], { engine });
    const readOf = (name) => report.files.find(({ path }) => path.endsWith(name)).read;
    expect(['kept', 'replaced'].map(readOf)).toMatchObject([
      { bytes: 584, rereadBytes: 292 },
      { bytes: 584, rereadBytes: 0 },
    ]);
  });

  test('what is written after a backup by rename keeps its own name', async (context) => {
    need(context, 'fuse');
    const place = workplace();
    writeFileSync(join(place.data, 'out'), 'old');
    mkdirSync(join(place.data, 'results'));
    const script = `mv out out.bak; seq 100 >out; mv results results.old; mkdir results; seq 10 >results/new
      mkdir staging; seq 3 >staging/part; mv staging done; seq 2 >temporary; mv temporary final`;
    const { report } = await monitored(place, ['sh', '-c', script], { engine });
    const written = report.files.filter(({ write }) => write.bytes > 0);
    expect(Object.fromEntries(written.map(({ path, write }) => [relative(place.data, path), write.bytes]))).toEqual({
      out: 292,
      'results/new': 21,
      'done/part': 6,
      final: 4,
    });
  });

  test('reverse and same-offset loops', async (context) => {
    need(context, 'fuse', 'python3');
    const { report } = await monitored(workplace(), ['python3', join(import.meta.dirname, 'loops.py')], { engine });
    const rowOf = (pattern) => report.files.find(({ path }) => path.endsWith(`/${pattern}`));
    const lines = ['reverse', 'sameOffset'].flatMap((pattern) =>
      ['read', 'write'].map((direction) =>
        expectPattern(`${engine}, ${pattern}-${direction}`, rowOf(pattern)[direction].patterns, pattern, CALLS),
      ),
    );
    expect([rowOf('reverse').read.rereadBytes, rowOf('sameOffset').read.rereadBytes]).toEqual([0, 999 * 4096]);
    console.log(lines.join('\n'));
  });
});
