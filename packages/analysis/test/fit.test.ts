import { describe, expect, test } from 'vitest';
import { createClassifier, SCENARIOS } from '@iofs-ts/core/model/classifier';
import { DISK, madeUpSeries, typical } from '../../../test/models/raw.ts';
import { clusterBound } from '../src/fit/density.ts';
import { largerSaving, readSources, sequentialSaving } from '../src/fit/estimates.ts';
import { fitModel } from '../src/fit/fit.ts';
import { scoreModel, scoreSources } from '../src/fit/score.ts';

const MEMORY = { SameOffset: [1e-6, 1e-10], Sequential: [1e-6, 2e-10], Reverse: [2e-6, 2e-10] };
const disk = fitModel(madeUpSeries(), 'piecewise');
const around = (seconds, count) => Array.from({ length: count }, (_, at) => seconds + at * 1e-4);

test('a slow cluster sets the bound only if it is significant', () => {
  expect(clusterBound([...around(1, 700), ...around(10, 300)])).toBeGreaterThan(10);
  expect(clusterBound([...around(1, 980), ...around(10, 20)])).toBeLessThan(2);
});

describe('the piecewise form', () => {
  test('names calls of sizes between and beyond the measured ones', () => {
    const { names, classify } = createClassifier(disk);
    for (const bytes of [1, 4095, 4096, 10_000, 65_535, 300_000, 2 ** 24]) {
      const named = SCENARIOS.map((scenario) => names[classify('write', bytes, typical(scenario, bytes) * 0.85)]);
      expect(named, `${bytes} bytes`).toEqual(SCENARIOS);
    }
  });

  test('stays within the 64 rows of iofs 0.8', () => {
    for (let count = 13; count <= 26; count++) {
      const sizes = Array.from({ length: count }, (_, at) => 2 ** (at + 1));
      expect(fitModel(madeUpSeries({ sizes }), 'piecewise').length).toBeLessThanOrEqual(64);
    }
  });
});

test('a score names the scenarios that look alike', () => {
  expect(scoreModel(disk, madeUpSeries(), 'write')).toMatchObject({ calls: 320, alike: [] });
  expect(scoreModel(disk, madeUpSeries(), 'write').accuracy).toBeGreaterThan(0.9);
  expect(scoreSources(disk, madeUpSeries())).toBe(1);
  const twins = madeUpSeries({ costs: { ...DISK, Reverse: DISK.RandomUncached } });
  const score = scoreModel(fitModel(twins, 'piecewise'), twins, 'write');
  expect(score.alike).toEqual([['Reverse', 'RandomUncached']]);
  expect(score.accuracy).toBeLessThanOrEqual(0.75);
});

describe('estimates', () => {
  const calls = (scenario, bytes) => ({ count: 1000, bytes: 1000 * bytes, seconds: 1000 * typical(scenario, bytes) });
  const classes = { SameOffset: 70, Sequential: 4, RandomUncached: 20, Unclassified: 6 };

  test('split reads into cache and storage, unless there is no storage', () => {
    expect(readSources(disk, classes)).toEqual({ cache: 70, storage: 30 });
    const memory = fitModel(madeUpSeries({ costs: { ...MEMORY, RandomUncached: [3e-6, 2e-10] } }), 'piecewise');
    expect(readSources(memory, classes)).toBeUndefined();
  });

  test('come near the difference between random and sequential reads', () => {
    const real = calls('RandomUncached', 8192).seconds - calls('Sequential', 8192).seconds;
    expect(sequentialSaving(disk, 'read', calls('RandomUncached', 8192)) / real).toBeCloseTo(0.9, 0.5);
  });

  test('promise nothing for reads from the cache, for large accesses, or without calls', () => {
    expect(sequentialSaving(disk, 'read', calls('SameOffset', 8192))).toBe(0);
    expect(largerSaving(disk, 'read', calls('Sequential', 2 ** 20))).toBe(0);
    const none = { count: 0, bytes: 0, seconds: 0 };
    expect([sequentialSaving(disk, 'read', none), largerSaving(disk, 'read', none)]).toEqual([0, 0]);
  });

  test('come near the cost of the calls that larger accesses avoid', () => {
    const real = 1000 * DISK.Sequential[0]!;
    expect(largerSaving(disk, 'write', calls('Sequential', 512)) / real).toBeCloseTo(1, 1);
  });
});
