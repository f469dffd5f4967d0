/** Random calls of a few processes on a few files. */
import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { MIB, PID } from './aggregator-support.ts';

export const model = [
  { name: 'Sequential', direction: 'read', slope: 0, intercept: 1e-5, leftBound: 0, rightBound: 0 },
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
    { weight: 1, arbitrary: fc.constant('interval') },
  ),
  name,
  to: name,
  rank: fc.nat(2),
  thread: fc.nat(1),
  handle: fc.nat(1),
  offset: fc.oneof(fc.nat(20_000), fc.constant(2 ** 40), fc.constant(0)),
  sizes: fc.constantFrom(
    [4096],
    [0],
    [4096, 4096],
    [2048, 2048, 2048],
    [100, 100, 100],
    [MIB - 16, 16],
    [MIB - 16],
    [16],
    [512, 512, 512, 512],
  ),
  stride: fc.constantFrom(0, 0, 8192, -1024),
  nanoseconds: fc.integer({ min: 1, max: 65_535 }),
});

/** With `inRuns`, calls that repeat the one before are handed on together, as the probe does it. */
export function play(steps, io, inRuns) {
  const intervals = [];
  for (const { what, to, rank, thread, offset, sizes, stride, nanoseconds, ...event } of steps) {
    const caller = { pid: PID + rank, threadId: PID + rank + 10 * thread, uid: rank === 2 ? 65_534 : process.getuid() };
    const times = sizes.map((_, index) => Math.ceil(nanoseconds / (1 + index ** 3)));
    const options = (index = 0) => ({ ...event, ...caller, seconds: times[index] * 1e-9 });
    if (what === 'interval') {
      intervals.push(sorted(io.scopes()));
    } else if (what === 'rename') {
      io.rename(event.name, to, options());
    } else if (what === 'fail') {
      io.read(offset, 1, { ...options(), result: -5 });
    } else if (what !== 'read' && what !== 'write') {
      io.call(Op[what], options());
    } else if (inRuns && stride === 0 && sizes[1] === sizes[0]) {
      io[what](offset, sizes[0], options());
      io.run(Op[what], offset + sizes[0], sizes[0], times.slice(1), options());
    } else {
      sizes.reduce((at, size, index) => (io[what](at, size, options(index)), Math.max(0, at + size + stride)), offset);
    }
  }
  return [...intervals, sorted(io.scopes())];
}

/** Without the figures that depend on when the calls were made, and with times rounded to the nanosecond. */
export function comparable(intervals) {
  const text = JSON.stringify(intervals, (key, value) => {
    if (key === 'gapSeconds' || key === 'wallSeconds') return undefined;
    return typeof value === 'number' && !Number.isInteger(value) ? Math.round(value * 1e9) : value;
  });
  return JSON.parse(text);
}
