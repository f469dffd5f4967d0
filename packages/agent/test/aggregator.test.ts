import { Op } from '@iofs-ts/core/operations';
import { CAPS } from '@iofs-ts/counting/limits';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_PROCESS_ROWS } from '../src/aggregate/interval.ts';
import { feed, MIB, PID, upTo } from './aggregator-support.ts';
import { expectRowsToAddUp, sum } from './monitor-support.ts';

const { MAX_FILES, MAX_FILE_ROWS, MAX_UNREAD_FILE_ROWS, MAX_FURTHER_SHARES } = CAPS;

describe('patterns', () => {
  test.each([
    ['a first access, anywhere', [77], { sequential: 1 }],
    ['forward', [5, 6, 7, 8], { sequential: 4 }],
    ['one offset', [3, 3, 3, 3], { sequential: 1, sameOffset: 3 }],
    ['backward', [9, 8, 7, 6], { sequential: 1, reverse: 3 }],
    ['backward with gaps', [90, 80, 70, 60], { sequential: 1, random: 1, reverse: 2 }],
    ['columns of an array', [0, 10, 20, 30, 1, 11, 21, 31], { sequential: 1, random: 2, strided: 5 }],
    ['scattered', [4, 90, 17, 55, 2], { sequential: 1, random: 4 }],
  ])('%s', (_, blocks, patterns) => {
    const io = feed();
    for (const block of blocks) io.read(block * 4096, 4096);
    const scope = io.scope();
    for (const { read } of [scope, scope.files[0], scope.processes[0]]) expect(read.patterns).toEqual(patterns);
  });

  test('processes, threads, descriptors and files do not blur, however they interleave', () => {
    const streams = [{}, { pid: PID + 1 }, { threadId: PID + 2 }, { handle: 2 }, { name: 'g' }];
    fc.assert(
      fc.property(fc.array(fc.nat(streams.length - 1), { minLength: 1, size: 'medium' }), (order) => {
        const io = feed();
        const next = streams.map((_, index) => index * MIB);
        for (const index of order) io.read((next[index] += 512), 512, streams[index]);
        expect(io.scope().read.patterns).toEqual({ sequential: order.length });
      }),
    );
  });

  test('ranks that take turns in one file are strided', () => {
    const io = feed();
    for (const block of upTo(400)) io.write(block * 4096, 4096, { pid: PID + (block % 4) });
    expect(io.scope().write.patterns).toEqual({ sequential: 8, strided: 392 });
  });

  test('a pool of threads that reads one descriptor in order is not random', () => {
    const io = feed();
    [0, 1, 1, 2, 0, 2, 1, 0].forEach((thread, block) => io.read(block * 100, 100, { threadId: PID + thread }));
    expect(io.scope().read.patterns.random).toBeUndefined();
  });

  test('opening a file again starts afresh, and a stream goes on into the next interval', () => {
    const io = feed();
    for (const _ of upTo(3)) {
      io.call(Op.open);
      for (const offset of [0, 100, 200]) io.read(offset, 100);
    }
    expect(io.scope().read.patterns).toEqual({ sequential: 9 });
    io.read(100, 100);
    expect(io.scope().read.patterns).toEqual({ reverse: 1 });
  });
});

describe('split calls', () => {
  test.each([
    ['1 MiB from an unaligned buffer', [MIB - 16, 16]],
    ['4 MiB from an unaligned buffer', [MIB - 48, MIB, MIB, MIB, 48]],
    ['a little over 1 MiB from an aligned buffer', [MIB, 4096]],
  ])('%s is one access', (_, pieces) => {
    const io = feed();
    let offset = 0;
    for (const size of upTo(10).flatMap(() => pieces)) io.write((offset += size) - size, size);
    const { write, files, operations } = io.scope();
    expect(operations.write).toMatchObject({ count: 10 * pieces.length, bytes: offset });
    expect(write).toMatchObject({ commonSizes: [offset / 10, 10], misaligned: 0 });
    expect(write.patterns).toEqual({ sequential: 10 });
    expect(files[0].write.small).toBeUndefined();
    expect(files[0].write.sizeBins).toEqual([offset / 10 > MIB ? 5 : 4, 10]);
  });

  test('where writes are split at 128 KiB, reads are not, and neither is a write just below it', () => {
    const io = feed({ maxWriteBytes: MIB / 8 });
    let offset = 0;
    for (const size of [MIB / 8, 8, MIB / 8 - 16, 16]) {
      for (const transfer of [io.read, io.write]) transfer(offset, size);
      offset += size;
    }
    expect(io.scope().files[0]).toMatchObject({ read: { smallBytes: 24 }, write: { smallBytes: 16 } });
  });

  test('a small call after the tail is small, and misaligns the next', () => {
    const io = feed();
    let offset = 0;
    for (const size of [MIB - 16, 16, 8, MIB - 16, 16]) io.write((offset += size) - size, size);
    expect(io.scope().files[0].write).toMatchObject({ small: 1, smallBytes: 8, misaligned: 1 });
  });
});

test('bytes count as read again for any process of a user, until they are written', () => {
  const io = feed();
  io.read(0, 1000);
  io.read(500, 1000, { pid: PID + 1 });
  expect(io.scope().processes.map(({ read }) => read.rereadBytes)).toEqual([undefined, 500]);
  io.write(0, 100);
  io.read(0, 1500);
  io.read(0, 1500, { pid: PID + 2, uid: 4_000_000 });
  expect(io.scopes().map(({ user, read }) => [user, read.rereadBytes])).toEqual([
    ['me', 1400],
    ['4000000', undefined],
  ]);
  io.call(Op.truncate);
  io.read(0, 1500);
  expect(io.scope().read.rereadBytes).toBeUndefined();
});

test('a model classifies the successful calls', () => {
  const row = { direction: 'read', slope: 0, leftBound: 0, rightBound: 0 };
  const io = feed({
    model: [
      { ...row, name: 'Sequential', intercept: 1e-5 },
      { ...row, name: 'RandomUncached', intercept: 1e-3 },
    ],
  });
  for (const seconds of [1e-6, 2e-6, 1e-4, 1]) io.read(0, 10, { seconds });
  io.read(0, 10, { result: -5 });
  const { read, operations, files } = io.scope();
  expect(read.classes).toEqual({ Sequential: 2, RandomUncached: 1, Unclassified: 1 });
  expect(operations.read).toMatchObject({ count: 5, bytes: 40, errors: 1, errnos: { EIO: 1 }, min: 1e-6, max: 1 });
  expect(files[0].read.errors).toBe(1);
});

test("a release counts for the file's last user, and a lock is never the slowest call", () => {
  const io = feed();
  const [uid, user] = process.getuid() === 65_534 ? [1, 'daemon'] : [65_534, 'nobody'];
  io.call(Op.flock, { uid, seconds: 9 });
  io.call(Op.release, { pid: 0, uid: 0, seconds: 0.5 });
  expect(io.scopes()).toMatchObject([
    { user, processes: [{ pid: PID, calls: { flock: [1, 9, 0], release: [1, 0.5, 0] }, maxSeconds: 0.5 }] },
  ]);
});

describe('caps', () => {
  test('files with traffic keep their rows amid a walk of many more', () => {
    const io = feed();
    for (const index of upTo(70_000)) {
      io.call(Op.lookup, { name: `f${index}`, seconds: 1e-3 });
      if (index % 10 === 0) io.read(0, 10, { name: `f${index}` });
    }
    const scope = io.scope();
    expect(scope.files.filter((file) => file.read).map((file) => file.read.bytes)).toEqual(Array(7000).fill(10));
    expect(scope.files).toHaveLength(7000 + MAX_UNREAD_FILE_ROWS + 1);
    expectRowsToAddUp([scope]);
  });

  test('past every cap, the other rows keep the totals, and the slowest file keeps its row', () => {
    const io = feed();
    io.write(0, 1, { name: 'slow', seconds: 1 });
    for (const index of upTo(25_000)) io.write(0, index, { name: `f${index}`, pid: PID + (index % 5000) });
    const scope = io.scope();
    expect([scope.files.length, scope.processes.length]).toEqual([MAX_FILE_ROWS + 1, MAX_PROCESS_ROWS + 1]);
    expect(scope.files.map((file) => file.path)).toContain('/data/slow');
    expectRowsToAddUp([scope]);
  });

  test('many processes on many files fill the shares, and every file keeps one', () => {
    const io = feed();
    for (const file of upTo(1100)) for (const rank of upTo(100)) io.write(0, 1, { name: `f${file}`, pid: PID + rank });
    const { files } = io.scope();
    expect(sum(files, (file) => file.shares.length - 1)).toBe(MAX_FURTHER_SHARES);
    expect(sum(files, (file) => file.write.bytes)).toBe(110_000);
  });

  test('a file with too many separate ranges forgets them, and starts again', () => {
    const io = feed();
    for (let block = 0; block < 300_000; block++) io.read(block * 10_000, 1);
    io.scopes();
    io.read(0, 1);
    io.read(299_995 * 10_000, 50_000);
    expect(io.scope().read.rereadBytes).toBe(5);
  });

  test('memory of files is bounded: the one used longest ago is forgotten, and a busy one is not', () => {
    const io = feed();
    for (const name of ['old', 'busy']) io.read(0, 10, { name });
    for (const index of upTo(MAX_FILES + 2000)) {
      io.call(Op.lookup, { name: String(index) });
      if (index % 1000 !== 0) continue;
      io.call(Op.getattr, { name: 'busy' });
      // A file stays for as long as it has a row.
      io.aggregator.endInterval();
    }
    io.scopes();
    for (const name of ['old', 'busy']) io.read(0, 10, { name });
    expect(io.scope().files.map(({ read }) => read.rereadBytes)).toEqual([undefined, 10]);
  });
});
