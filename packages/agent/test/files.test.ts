import { latencyBucket, sizeBin, sizeBucket } from '@iofs-ts/core/histogram';
import { createClassifier } from '@iofs-ts/core/model/classifier';
import { Op } from '@iofs-ts/core/operations';
import { CAPS } from '@iofs-ts/counting/limits';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Call } from '../src/events/call.ts';
import { feed, PID, upTo } from './aggregator-support.ts';

const WHOLE_CALLS = { maxReadBytes: Infinity, maxWriteBytes: Infinity };

test('bytes that are read or written again agree with a set of bytes for each user', () => {
  const transfer = fc.record({
    user: fc.constantFrom(0, 0, 0, 0, 0, 1),
    reads: fc.boolean(),
    start: fc.nat(12),
    length: fc.integer({ min: 1, max: 12 }),
  });
  const io = feed();
  let count = 0;
  fc.assert(
    fc.property(fc.array(transfer, { maxLength: 12 }), (transfers) => {
      const name = String(count++);
      const sets = upTo(2).map(() => [new Uint8Array(24), new Uint8Array(24)]);
      for (const { user, reads, start, length } of transfers) {
        const bytes = sets[user][Number(reads)].subarray(start, start + length);
        io[reads ? 'read' : 'write'](start, length, { name, pid: PID + user, uid: 4_000_000 + user });
        const { read, write } = io.scope();
        expect(read?.rereadBytes ?? write?.rewrittenBytes ?? 0).toBe(bytes.filter(Boolean).length);
        bytes.fill(1);
        if (!reads) for (const [, wasRead] of sets) wasRead.fill(0, start, start + length);
      }
    }),
    { numRuns: 1000 },
  );
});

test('a second pass over 60,000 files is read again, whole, and no two of their names are taken for one', () => {
  const io = feed();
  const pass = () => {
    for (const index of upTo(60_000)) io.read(0, 10, { name: `train/${index}.jpg` });
    return io.scope().read.rereadBytes;
  };
  expect([pass(), pass()]).toEqual([undefined, 600_000]);
});

test('memory stops growing, however many files and processes come and go', () => {
  const io = feed();
  const sizes = upTo(40).map((round) => {
    io.aggregator.beginPass(round * 100_000);
    for (const index of upTo(5000))
      io.read(0, 1, { name: `${round}/${index}`, pid: PID + 100 * round + (index % 100) });
    io.aggregator.endInterval();
    return io.aggregator.counting.bytes.length;
  });
  expect(sizes.at(-1)).toBe(sizes[20]);
});

test("the counting module puts a call in the same buckets and class as core's definitions do", () => {
  const row = fc.record({
    name: fc.constantFrom('A', 'B', 'C'),
    direction: fc.constantFrom('read', 'write'),
    slope: fc.constantFrom(0, 1e-10, 1e-9),
    intercept: fc.constantFrom(-1e-6, 1e-6, 1e-4, 1),
    leftBound: fc.constantFrom(0, 4097),
    rightBound: fc.constantFrom(0, 4096),
  });
  const size = fc.oneof(fc.constantFrom(0, 4096, 4097), fc.nat(), fc.nat(200));
  const seconds = fc.integer({ min: -9500, max: 4500 }).map((exponent) => 10 ** ((exponent + 0.5) / 1000));
  fc.assert(
    fc.property(
      fc.array(row, { minLength: 1 }),
      fc.array(fc.tuple(size, seconds), { size: 'medium' }),
      (model, calls) => {
        const io = feed({ ...WHOLE_CALLS, model });
        const { names, classify } = createClassifier(model);
        for (const [bytes, time] of calls) {
          io.read(0, bytes, { seconds: time });
          const { operations, read, files } = io.scope();
          expect([operations.read.latency[0], read.sizes[0], files[0].read.sizeBins[0], read.classes]).toEqual([
            latencyBucket(time),
            sizeBucket(bytes),
            sizeBin(bytes),
            { [names[classify('read', bytes, time)]]: 1 },
          ]);
        }
      },
    ),
    { numRuns: 50 },
  );
});

test('of more files than have rows, the slowest keep theirs, whatever their order', () => {
  const io = feed();
  for (const index of upTo(3000)) io.call(Op.getattr, { name: `${(index * 77) % 3000}`, seconds: (index * 77) % 3000 });
  const kept = io.scope().files.flatMap(({ path }) => (path ? Number(path.slice('/data/'.length)) : []));
  expect(kept.toSorted((a, b) => a - b)).toEqual(upTo(2000).map((index) => index + 1000));
});

test('a batch with the longest names takes no room in the module besides the names, whose memory is limited', () => {
  const io = feed();
  const names = upTo(2000).map((index) => `${index}${(index % 2 ? 'xx' : '\xc3\xa9').repeat(2000)}`);
  for (const name of names) io.write(0, 1, { name });
  for (const name of names.slice(0, 1000)) io.rename(name, names.at(-1));
  const before = io.aggregator.counting.bytes.length;
  const { files, renames, operations } = io.scope();
  expect(io.aggregator.counting.bytes.length).toBe(before);
  const paths = names.map((name) => `/data/${Buffer.from(name, 'latin1').toString()}`);
  expect(files.filter(({ path }, index) => path === paths[index])).toHaveLength(2000);
  expect([renames.length, operations.write.count]).toEqual([1000, 2000]);
});

test('a file that is closed after a long idle time is released by the process that closed it', () => {
  const io = feed();
  io.call(Op.open);
  io.scope();
  io.aggregator.beginPass(3_600_000);
  io.call(Op.flush);
  io.call(Op.release, { threadId: 0, uid: 0 });
  expect(io.scope().processes.map(({ pid, calls }) => [pid, Object.keys(calls)])).toEqual([
    [PID, ['flush', 'release']],
  ]);
});

test('a rename keeps both names when the second needs the room of the first', () => {
  const io = feed();
  for (const index of upTo(2 * (CAPS.MAX_FILES - 1))) io.call(Op.getattr, { name: `${index % (CAPS.MAX_FILES - 1)}` });
  io.scope();
  const call = Object.assign(new Call(), { path: { mount: 0, name: 'new' } });
  io.aggregator.replace(call, { mount: 0, name: 'old' });
  expect(io.scope().renames).toEqual([['/data/old', '/data/new']]);
});
