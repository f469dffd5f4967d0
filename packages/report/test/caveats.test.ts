// What a report says where a list is cut, or where two of its times seem to disagree.
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { expect, test } from 'vitest';
import { makeAgent, makeRun } from '../../analysis/test/batches.ts';
import { second, summaryOf } from '../../analysis/test/timed-jobs.ts';
import { renderHtml } from '../src/html.ts';
import { renderReport } from '../src/text.ts';

/** Each file is written by a rank of its own. */
function stripedJob(count) {
  const writes = Array.from({ length: count }, (_, rank) => ({ path: `/data/out-${rank}`, pid: 100 + rank, rank }));
  const [batch] = makeRun(
    [writes.map((who) => ({ ...who, op: 'write', size: 2 ** 20 }))],
    makeAgent(0, { engine: 'preload' }),
  );
  const call = { layer: 'mpiio', call: 'MPI_File_write', direction: 'write', count: 1, bytes: 2 ** 20, seconds: 0.5 };
  const layers = writes.map(({ path, rank }) => ({ ...call, path, rank }));
  return summarizeBatches([
    { ...batch, layers, stripes: writes.map(({ path }) => ({ path, count: 2, size: 2 ** 20 })) },
  ]);
}

const bothViews = (summary) => [renderHtml(summary), renderReport(summary, { color: false, width: 200 })];

test('the sections on layers and stripes say when they leave files out', () => {
  for (const text of bothViews(stripedJob(11))) {
    expect(text.match(/the 10 busiest of 11 files/g)).toHaveLength(2);
    expect(text.match(/2 stripes of 1 MiB/g)).toHaveLength(10);
  }
  for (const text of bothViews(stripedJob(10))) expect(text).not.toContain('busiest of 10');
});

test("a library's time says that it is a sum, if there are several ranks", () => {
  for (const text of bothViews(stripedJob(2))) expect(text).toContain('in 500 ms summed over the ranks');
  for (const text of bothViews(stripedJob(1))) expect(text).not.toContain('summed over the ranks');
});

test('the tables of files and directories say when calls are missing from their rows', () => {
  const pageOf = (path) =>
    renderHtml(
      summarizeBatches(
        makeRun([
          [
            { op: 'write', size: 9 },
            { op: 'open', path },
          ],
        ]),
      ),
    );
  expect(pageOf(null).match(/more files than iofs can name/g)).toHaveLength(2);
  expect(pageOf('/data/y')).not.toContain('more files than iofs can name');
});

test('the page says why calls took longer than the time in I/O, if the cores were busy', () => {
  const pageOf = (queuedSeconds) => renderHtml(summaryOf([[second({ io: 0.9, system: 0.3, queuedSeconds })]]));
  expect(pageOf(0.6)).toContain('calls also waited for a core');
  expect(pageOf(0)).not.toContain('calls also waited for a core');
});

test('the command that would see more is set as code, and watches no directory that the job has yet to make', () => {
  const made = ['/scratch/clone', '/scratch/clone/pack'].map((path) => ({ op: 'mkdir', path }));
  const [batch] = makeRun([made], makeAgent(0, { engine: 'preload', mounts: ['/'] }));
  const mappings = [{ path: '/scratch/clone/pack/a', count: 1, bytes: 2 ** 24 }];
  const page = renderHtml(summarizeBatches([{ ...batch, mappings }]));
  expect(page).toContain('<code>iofs run --engine direct --watch /scratch -- app …</code>');
});

test('the page of a short run says how to see more of it', () => {
  const pageOf = (seconds) => renderHtml(summaryOf(Array(seconds).fill([second({ io: 0.1 })])));
  expect([1, 10].map((seconds) => pageOf(seconds).includes('--interval 0.1'))).toEqual([true, false]);
});
