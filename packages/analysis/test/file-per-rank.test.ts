// No test machine runs a thousand ranks.
import { expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun } from './batches.ts';

function findingOf(ranks, ranksPerFile) {
  const calls = Array.from({ length: ranks }, (_, rank) => {
    const who = { rank, pid: 100 + rank, path: `/data/part.${Math.floor(rank / ranksPerFile)}` };
    return [
      { ...who, op: 'create', latency: 0.3 },
      { ...who, op: 'write', size: 2 ** 24, latency: 0.01 },
    ];
  });
  const { findings } = summarizeBatches(makeRun([calls.flat()], makeAgent(0, { engine: 'preload' })));
  return findings.find(({ id }) => id === 'file-per-rank');
}

test('a file for each rank is a finding at large scale, and not where ranks share files or are few', () => {
  expect(findingOf(1024, 1).evidence).toEqual({ ranks: 1024, files: 1024 });
  expect(findingOf(1024, 64)).toBeUndefined();
  expect(findingOf(128, 1)).toBeUndefined();
});
