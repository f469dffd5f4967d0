import { Op } from '@iofs-ts/core/operations';
import { describe, expect, test } from 'vitest';
import { MAX_RENAMES } from '../src/aggregate/interval.ts';
import { feed, MIB, PID, upTo } from './aggregator-support.ts';
import { sum } from './monitor-support.ts';

test("a file's sizes fall into Darshan's bins, whose upper limits belong to them", () => {
  const io = feed({ maxReadBytes: Infinity, maxWriteBytes: Infinity });
  const limits = [100, 1024, 10 * 1024, 100 * 1024, MIB, 4 * MIB, 10 * MIB, 100 * MIB, 1024 * MIB];
  for (const size of [0, ...limits.flatMap((limit) => [limit, limit + 1])]) io.read(0, size);
  io.read(0, 10, { result: -5 });
  const { files, processes } = io.scope();
  expect(files[0].read.sizeBins).toEqual(upTo(10).flatMap((bin) => [bin, bin === 9 ? 1 : 2]));
  expect(processes[0].read.sizeBins).toBeUndefined();
});

test('the end is the highest offset that bytes reached in the interval', () => {
  const io = feed();
  io.write(2 ** 40, 10);
  io.write(0, 10);
  io.read(100, 50, { result: 20 });
  io.read(2 ** 41, 50, { result: 0 });
  expect(io.scope().files[0]).toMatchObject({ write: { end: 2 ** 40 + 10 }, read: { end: 120 } });
  io.write(0, 10);
  expect(io.scope().files[0].write.end).toBe(10);
});

test('a share counts the reads, writes and successful opens of its process', () => {
  const io = feed();
  const [first, second] = [{ seconds: 1 }, { seconds: 1, pid: PID + 1 }];
  io.call(Op.open, { ...first, result: -2 });
  io.call(Op.create, first);
  for (const _ of upTo(2)) io.call(Op.open, second);
  for (const block of upTo(3)) io.write(block, 1, first);
  io.read(0, 3, second);
  expect(io.scope().files[0].shares).toEqual([
    [PID, 0, 3, 5, 0, 3, 1],
    [PID + 1, 3, 0, 3, 1, 0, 2],
  ]);
});

test('where a file has too many users, those that moved bytes are listed', () => {
  const io = feed();
  for (const rank of upTo(300)) io.call(Op.open, { pid: PID + rank });
  io.write(0, 1, { pid: PID + 299 });
  expect(io.scope().files[0].shares.map(([pid]) => pid)).toEqual([PID + 299]);
});

describe('re-writes', () => {
  const rewritten = (scope) => {
    const total = scope.write.rewrittenBytes ?? 0;
    for (const rows of [scope.files, scope.processes])
      expect(sum(rows, (row) => row.write?.rewrittenBytes)).toBe(total);
    return total;
  };

  test('are bytes that any process of the user had written, and no other', () => {
    const io = feed();
    io.write(0, 1000);
    io.write(1000, 1000);
    io.write(1500, 1000, { pid: PID + 1 });
    io.write(0, 1000, { name: 'g' });
    io.write(0, 1000, { pid: PID + 2, uid: 4_000_000 });
    expect(io.scopes().map(rewritten)).toEqual([500, 0]);
  });

  test.each([[['truncate']], [['unlink', 'create']]])('outlast %s', (names) => {
    const io = feed();
    io.write(0, 1000);
    io.scope();
    for (const name of names) io.call(Op[name]);
    io.write(0, 1200);
    expect(rewritten(io.scope())).toBe(1000);
  });

  test('count when a temporary file is renamed over what the job wrote, even an interval later', () => {
    const io = feed();
    for (const step of upTo(3)) {
      io.write(0, 100 * (step + 1), { name: `chunk.${step}` });
      if (step === 2) expect(rewritten(io.scope())).toBe(100);
      io.rename(`chunk.${step}`, 'chunk');
    }
    const scope = io.scope();
    expect(rewritten(scope)).toBe(200);
    expect(scope.renames).toEqual([['/data/chunk.2', '/data/chunk']]);
  });

  test('do not count for one temporary name that becomes many files, nor for a rename onto itself', () => {
    const io = feed();
    for (const step of upTo(3)) {
      io.write(0, 100, { name: 'tmp' });
      io.rename('tmp', `step${step}`);
    }
    io.rename('step0', 'step0');
    expect(rewritten(io.scope())).toBe(0);
  });
});

test('renames are listed in order, up to a cap', () => {
  const io = feed();
  for (const step of upTo(MAX_RENAMES + 5)) io.rename(`f${step}`, `f${step + 1}`);
  const { renames, operations } = io.scope();
  expect(renames).toEqual(upTo(MAX_RENAMES).map((step) => [`/data/f${step}`, `/data/f${step + 1}`]));
  expect(operations.rename.count).toBe(MAX_RENAMES + 5);
});
