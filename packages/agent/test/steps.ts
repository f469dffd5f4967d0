/** Random calls of a few processes on a few files. */
import { Op } from '@iofs-ts/core/operations';
import { FLAGS, LIMITS } from '@iofs-ts/probe/layout';
import fc from 'fast-check';
import { MIB, PID } from './aggregator-support.ts';
import { emptyRings, RingWriter } from './probe-support.ts';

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

/** Each rank writes a ring. With `inRuns`, a call that repeats the one before is one word or two, as the probe has it. */
export function play(steps, settings, inRuns) {
  const reader = emptyRings(settings)();
  const rings = [0, 1, 2].map((rank) => new RingWriter(rank));
  rings.forEach((ring, rank) => ring.caller(PID + rank, rank === 2 ? 65_534 : process.getuid()));
  const intervals = [];
  const endInterval = () => (reader.read(), intervals.push(sorted(reader.interval().scopes)));
  steps.forEach(({ what, name: file, to, rank, thread, handle, offset, sizes, stride, nanoseconds }, number) => {
    if (what === 'interval') return endInterval();
    const ring = rings[rank];
    const timeOf = (index) => Math.ceil(nanoseconds / (1 + index ** 3));
    const event = (operation, fields, index = 0) => {
      const times = { endMs: 2 * number + 1 + index / 10, seconds: timeOf(index) * 1e-9 };
      ring.event({ operation, thread: PID + rank + 10 * thread, handle, ...times, ...fields });
    };
    ring.name(0, `/data/${file}`);
    if (what === 'rename') ring.name(LIMITS.SECOND_SLOT, `/data/${to}`);
    if (what === 'fail') return event(Op.read, { result: -5 });
    if (what !== 'read' && what !== 'write') return event(Op[what], { flags: what === 'rename' ? FLAGS.SECOND : 0 });
    sizes.reduce((end, size, index) => {
      const at = index === 0 ? offset : Math.max(0, end + stride);
      if (inRuns && size === sizes[index - 1]) {
        if (at !== end) ring.skip(at - end);
        ring.repeat(timeOf(index), 1000);
      } else event(Op[what], { offset: at, result: size, requested: size }, index);
      return at + size;
    }, offset);
  });
  endInterval();
  return intervals;
}

/** Without the figures that depend on when the calls were made, and with times rounded to the nanosecond. */
export function comparable(intervals) {
  const text = JSON.stringify(intervals, (key, value) => {
    if (key === 'gapSeconds' || key === 'wallSeconds') return undefined;
    return typeof value === 'number' && !Number.isInteger(value) ? Math.round(value * 1e9) : value;
  });
  return JSON.parse(text);
}
