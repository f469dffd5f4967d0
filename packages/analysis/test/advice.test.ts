// Advice that rests on many nodes or on Lustre, which real programs cannot stage here.
import { describe, expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun } from './batches.ts';
import { summaryOfMadeUp } from './darshan-logs.ts';

const MIB = 2 ** 20;
const times = (length, make) => Array.from({ length }, (_, at) => make(at));
const findingOf = ({ findings }, id) => findings.find((finding) => finding.id === id);

describe('ranks that are slow on equal bytes', () => {
  const path = (rank) => `/scratch/part.${rank}`;
  const onLustre = (isSlow, targetsOf) =>
    summaryOfMadeUp({
      ranks: 48,
      seconds: 520,
      POSIX: times(48, (rank) => ({
        path: path(rank),
        rank,
        WRITES: 64,
        BYTES_WRITTEN: 256 * MIB,
        F_WRITE_TIME: isSlow(rank) ? 500 : 12,
      })),
      LUSTRE: times(48, (rank) => ({ path: path(rank), parts: [{ count: 2, targets: targetsOf(rank) }] })),
    });

  test('name the Lustre target that only their files lie on', () => {
    const summary = onLustre(
      (rank) => [5, 6].includes(rank % 12),
      (rank) => [20 + (rank % 12), 20 + ((rank + 1) % 12)],
    );
    const { advice, evidence, seconds } = findingOf(summary, 'rank-imbalance');
    expect(advice).toContain('Lustre target 26 (OST001a):');
    expect(advice).not.toContain('gather');
    expect(evidence.slowRanks).toBe(8);
    expect(seconds).toBeCloseTo(488);
  });

  test('name no target that fast ranks use too', () => {
    const summary = onLustre(
      (rank) => rank === 5,
      (rank) => [rank % 4, 4],
    );
    expect(findingOf(summary, 'rank-imbalance').advice).toContain('Suspect their node, or the storage');
  });

  const onNodes = (callsOf) => {
    const calls = (host) =>
      times(2, (at) => 2 * host + at).map((rank) => ({
        op: 'write',
        rank,
        pid: 10 + rank,
        path: `/data/${rank}`,
        ...callsOf(rank),
      }));
    return summarizeBatches(
      times(4, (host) => makeRun([calls(host), ...times(9, () => [])], makeAgent(host, { engine: 'preload' }))).flat(),
    );
  };

  test('name the node that only they ran on', () => {
    const summary = onNodes((rank) => ({ count: 100, size: MIB, latency: rank >> 1 === 2 ? 0.08 : 0.005 }));
    expect(findingOf(summary, 'rank-imbalance').advice).toContain('ran on n3: leave that node out');
  });

  test('do not blame the node if one of them makes far more calls', () => {
    const summary = onNodes((rank) =>
      rank === 3 ? { count: 800, size: MIB / 8, latency: 0.01 } : { count: 100, size: MIB, latency: 0.005 },
    );
    expect(findingOf(summary, 'rank-imbalance').advice).toContain('It made 800 calls, and they 100 calls each');
  });
});

describe('advice on stripes', () => {
  /** Four ranks write one file. `stripe` is its layout, if it lies on Lustre. */
  function shared(write, stripe) {
    const calls = times(4, (rank) => ({ op: 'write', count: 100, latency: 1e-3, rank, pid: 10 + rank, ...write }));
    const batches = makeRun([calls], makeAgent(0, { engine: 'preload' }));
    batches[0].scopes[0].files[0].write.end = 400 * write.size;
    batches[0].stripes = stripe && [{ path: '/data/x', ...stripe }];
    return summarizeBatches(batches);
  }

  test('is given only on Lustre, and only where more stripes are to be had', () => {
    const adviceOn = (stripe) => findingOf(shared({ size: MIB / 8 }, stripe), 'shared-file-writes').withoutCode;
    expect(adviceOn({ count: 1, size: MIB })).toContain('`lfs setstripe -c 4`');
    expect([adviceOn({ count: 4, size: MIB }), adviceOn(undefined)]).toEqual([undefined, undefined]);
  });

  test('alignment follows the stripe where that is known', () => {
    const write = { size: 4 * MIB - 8, misaligned: 100 };
    expect(findingOf(shared(write), 'misaligned').advice).toContain(
      'multiple of 4096 bytes, and each record to 4194304 bytes',
    );
    expect(findingOf(shared(write, { count: 4, size: 4 * MIB }), 'misaligned').advice).toContain(
      'multiple of 4194304 bytes, the size of a stripe',
    );
  });

  test('records of whole blocks can still straddle stripes', () => {
    const stripe = { count: 4, size: MIB };
    const { message, advice } = findingOf(shared({ size: MIB + 4096 }, stripe), 'misaligned');
    expect(message).toContain('1 MiB boundary');
    expect(advice).toContain('each record to 2097152 bytes');
    expect(findingOf(shared({ size: 2 * MIB }, stripe), 'misaligned')).toBeUndefined();
  });
});
