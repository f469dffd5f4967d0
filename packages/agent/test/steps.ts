/** Random calls of a few processes on a few files. */
import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { Lender } from '../src/aggregate/spread/lender.ts';
import { feed, MIB, PID } from './aggregator-support.ts';

export const model = [
  { name: 'Sequential', direction: 'read', slope: 0, intercept: 0.01, leftBound: 0, rightBound: 0 },
];

/** Rows and shares come in no particular order. */
export function sorted(scopes) {
  const by = (key) => (a, b) => String(a[key]).localeCompare(String(b[key]));
  for (const { files, processes } of scopes) {
    for (const file of files.sort(by('path'))) file.shares?.sort(by(0));
    processes.sort(by('pid'));
  }
  return scopes;
}

const name = fc.constantFrom('a', 'b', 'c', 'd');
export const step = fc.record({
  what: fc.oneof(
    { weight: 30, arbitrary: fc.constantFrom('read', 'write') },
    { weight: 4, arbitrary: fc.constantFrom('open', 'truncate', 'unlink', 'fsync', 'rename', 'fail') },
    { weight: 1, arbitrary: fc.constantFrom('interval', 'recall') },
  ),
  name,
  to: name,
  rank: fc.nat(2),
  thread: fc.nat(1),
  handle: fc.nat(1),
  offset: fc.oneof(fc.nat(20_000), fc.constant(2 ** 40), fc.constant(0)),
  sizes: fc.constantFrom([4096], [0], [100, 100, 100], [MIB - 16, 16], [MIB - 16], [16], [512, 512, 512, 512]),
  stride: fc.constantFrom(0, 0, 8192, -1024),
  // Sums of these are exact in any order.
  seconds: fc.nat(20).map((power) => 2 ** -power),
});

export function play(steps, lender = new Lender(), afterStep = (_io) => {}) {
  const io = feed({ model }, { lender });
  const intervals = [];
  for (const { what, to, rank, thread, offset, sizes, stride, ...event } of steps) {
    const caller = { pid: PID + rank, threadId: PID + rank + 10 * thread, uid: rank === 2 ? 65_534 : process.getuid() };
    const options = { ...event, ...caller };
    if (what === 'interval') intervals.push(sorted(io.scopes()));
    else if (what === 'recall') lender.recallAll();
    else if (what === 'rename') io.rename(event.name, to, options);
    else if (what === 'fail') io.read(offset, 1, { ...options, result: -5 });
    else if (what !== 'read' && what !== 'write') io.call(Op[what], options);
    else sizes.reduce((at, size) => (io[what](at, size, options), Math.max(0, at + size + stride)), offset);
    afterStep(io);
  }
  intervals.push(sorted(io.scopes()));
  lender.recallAll();
  return intervals;
}
