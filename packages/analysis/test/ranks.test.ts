// Ranks that end early or make no call, on made-up jobs with exact times.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { scratch } from '../../../test/support/scratch.ts';
import { writeProfile } from './batches.ts';
import { second, summaryOf } from './timed-jobs.ts';

const LARGE = { op: 'write', count: 10, size: 2 ** 23, path: '/data/out' };
const rankOf = (rank, life, parent = 50) => second({ pid: 10 * parent + rank, parent, rank, calls: LARGE, ...life });
const ranksOf = (life, parent) => [0, 1, 2, 3].map((rank) => rankOf(rank, life, parent));
const onlyFirst = (life) => [0, 1, 2, 3].map((rank) => rankOf(rank, rank === 0 ? { io: 0.9 } : life));
const imbalanceOf = ({ findings }) => findings.find(({ id }) => id === 'rank-imbalance');

test('the mean of the ranks counts those that have ended as idle', () => {
  const alone = [rankOf(2, { io: 0.8 })];
  const { time, verdict } = summaryOf([ranksOf({ io: 0.8 }), alone, alone, alone]);
  expect(time.filesystemSeconds).toBeCloseTo((7 * 0.8) / 4, 2);
  expect(time.idleSeconds).toBeCloseTo(4 - (7 * 0.8) / 4, 1);
  expect(verdict.message).toContain('(35% of the run)');
});

test('the verdict gives the share of a rank that the others leave far behind', () => {
  const { verdict } = summaryOf([onlyFirst(), onlyFirst()]);
  expect(verdict.message).toMatch(/\(6[78]% of the run in one process\)/);
});

test('the ranks of an earlier mpirun are not in the mean of a later one', () => {
  const later = [rankOf(0, { io: 0.8 }, 60)];
  expect(summaryOf([ranksOf({ io: 0.8 }), later, later]).time.filesystemSeconds).toBeCloseTo(2.4, 2);
});

test('ranks that make no call count, so that a lone writer is found', () => {
  const summary = summaryOf([onlyFirst(), onlyFirst()]);
  expect(summary.parallelism).toBe(4);
  expect(summary.view.heatmap.map(({ label }) => label)).toEqual(['rank 0', 'rank 1', 'rank 2', 'rank 3']);
  expect(imbalanceOf(summary).message).toMatch(/^Rank 0 moved 160 MiB .* against 0 B .* 3 other ranks/);
});

test('the ranks of another step, which makes no call, are not held against a writer', () => {
  const summary = summaryOf([onlyFirst({ jobStep: '7.1' })]);
  expect([summary.parallelism, imbalanceOf(summary)]).toEqual([1, undefined]);
});

test("a report on one rank's file does not take the other ranks for silent", () => {
  const own = [0, 1].map((rank) => rankOf(rank, { io: 0.9, calls: { ...LARGE, path: `/data/out-${rank}` } }));
  const path = join(scratch(), 'job.iofs');
  summaryOf([own], { change: (batches) => writeProfile(path, batches) });
  const summary = summarizeProfiles([path], { path: ['/data/out-1'] });
  expect([summary.operations.write.count, imbalanceOf(summary)]).toEqual([10, undefined]);
});

test('spinning ranks on busy cores do not make a fix save more than the slow rank spent in its calls', () => {
  const spinning = { user: 0.1, queuedSeconds: 0.9 };
  const waiting = ranksOf(spinning);
  const { evidence, savingSeconds } = imbalanceOf(
    summaryOf([onlyFirst(spinning), waiting, waiting, onlyFirst(spinning)]),
  );
  expect(savingSeconds.high).toBeGreaterThan(1);
  expect(savingSeconds.high).toBeLessThanOrEqual(evidence.rankSeconds);
});
