import { Op } from '@iofs-ts/core/operations';
import { KINDS, LIMITS } from '@iofs-ts/probe/layout';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Aggregator } from '../src/aggregate/aggregator.ts';
import { Trace } from '../src/aggregate/trace.ts';
import { PID, upTo } from './aggregator-support.ts';
import { emptyRings, own, RingWriter } from './probe-support.ts';
import { comparable, model, play, step } from './steps.ts';

const { BLOCK_BYTES, OWN_BLOCKS } = LIMITS;
const EVENTS_IN_BLOCK = 50;
const [CALL_NS, GAP_NS] = [60_000, 30_000];

/** Reads of one byte at offsets that count up, through the blocks in the given order. Most are repeats. */
function ringOf(blocks) {
  const start = emptyRings();
  const ring = new RingWriter(0, blocks);
  ring.name(0, '/data/f');
  let [count, endMs] = [0, 0];
  for (const index of upTo(blocks.length + 1)) {
    if (index > 0) ring.jump();
    for (const event of upTo(EVENTS_IN_BLOCK)) {
      ring.event({ operation: Op.read, endMs: ++endMs, offset: count++, result: 1, requested: 1 });
      for (let left = event % 6; left > 0; left--, count++) ring.repeat(CALL_NS, GAP_NS);
    }
  }
  return { ring, count, start };
}

const orders = fc.shuffledSubarray([1, 2, 3, 4, 5, 6, 7]);
const limit = fc.nat(4000).map((tenths) => tenths / 10);

test('calls come once, in order and by the limit, however they are read, and each block that was left is free', () => {
  fc.assert(
    fc.property(orders, fc.array(limit), (blocks, limits) => {
      const { ring, count, start } = ringOf(blocks);
      const reader = start();
      const offsets = [...limits, 1e9].flatMap((limitMs) => {
        const calls = reader.read(limitMs);
        expect(calls.filter(({ endMs }) => endMs > limitMs + 1e-3)).toEqual([]);
        return calls.map(({ offset }) => offset);
      });
      expect(offsets).toEqual(upTo(count));
      expect(reader.interval().unseen).toBeUndefined();
      expect([ring.busy.indexOf(1), ring.busy.lastIndexOf(1)]).toEqual([blocks.at(-1) ?? 0, blocks.at(-1) ?? 0]);
    }),
    { numRuns: 50 },
  );
});

test('the calls of several rings come in the order of their ends', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(3), { maxLength: 200, size: 'max' }), (numbers) => {
      const start = emptyRings();
      const rings = upTo(4).map((number) => new RingWriter(number));
      for (const ring of rings) ring.name(0, '/data/f');
      numbers.forEach((number, offset) => rings[number].event({ operation: Op.read, endMs: 1 + offset, offset }));
      const calls = start().read();
      expect(calls.map(({ offset }) => offset)).toEqual(upTo(numbers.length));
    }),
    { numRuns: 50 },
  );
});

test('a worker that takes over, even amid repeats, counts each call of the interval once', () => {
  fc.assert(
    fc.property(orders, limit, (blocks, limitMs) => {
      const { count, start } = ringOf(blocks);
      start().read(limitMs);
      const reader = start();
      reader.read();
      const reads = reader.interval().scopes.map(({ operations }) => operations.read);
      expect(reads).toMatchObject([{ count, bytes: count }]);
    }),
    { numRuns: 50 },
  );
});

test('a worker that dies while it packs a batch leaves its totals to the next, and one that has reported leaves none', () => {
  const { count, start } = ringOf([1]);
  const dying = start();
  dying.read();
  const spy = vi.spyOn(Aggregator.prototype, 'endInterval').mockImplementation(() => expect.unreachable('no memory'));
  expect(() => dying.interval()).toThrow('no memory');
  spy.mockRestore();
  expect(start().interval().scopes).toMatchObject([{ operations: { read: { count, bytes: count } } }]);
  expect(start().interval().scopes).toEqual([]);
});

test('whatever is written over a ring, reading ends, and gives only numbers that a batch can hold', () => {
  const word = fc.oneof(fc.integer(), fc.nat(10), fc.constantFrom(...Object.values(KINDS), 0x7ff00000, 0xbff00000));
  const noise = fc.array(fc.tuple(fc.nat(OWN_BLOCKS - 1), fc.nat(760), word), { maxLength: 40 });
  const numbersIn = (value) => (typeof value === 'object' && value ? Object.values(value).flatMap(numbersIn) : [value]);
  fc.assert(
    fc.property(orders, noise, fc.option(fc.integer(), { freq: 2 }), (blocks, changes, head) => {
      const { ring, start } = ringOf(blocks);
      for (const [block, at, value] of changes) own.words[(block * BLOCK_BYTES) / 4 + at] = value;
      if (head !== null) ring.setHead(head);
      const reader = start();
      reader.read();
      const numbers = numbersIn(reader.interval().scopes).filter((value) => typeof value === 'number');
      expect(numbers.filter((value) => !(value >= 0 && value <= Number.MAX_SAFE_INTEGER))).toEqual([]);
    }),
    { numRuns: 300 },
  );
});

test.each([
  [0, undefined],
  [255, [{ reason: 'damaged' }]],
])('totals whose slot becomes %i after their block was copied are checked again', (slot, unseen) => {
  const start = emptyRings();
  const ring = new RingWriter(0);
  ring.name(0, '/data/f');
  ring.event({ operation: Op.read, endMs: 1 });
  const tag = ring.totals(Op.read, { endMs: 2, count: 5 });
  const spy = vi.spyOn(Trace.prototype, 'add').mockImplementation(() => void (own.words[tag] |= slot << 8));
  onTestFinished(() => spy.mockRestore());
  const reader = start();
  reader.read();
  expect(reader.interval()).toMatchObject({ unseen, scopes: [{ operations: { read: { count: unseen ? 1 : 6 } } }] });
});

test('every figure is the same when like calls come as a run', () => {
  fc.assert(
    fc.property(fc.array(step, { minLength: 20, maxLength: 200, size: 'max' }), (steps) => {
      expect(comparable(play(steps, { model }, true))).toEqual(comparable(play(steps, { model }, false)));
    }),
    { numRuns: 30 },
  );
});

test('a name lies in the innermost watched directory, keeps its bytes, and outside of all is only summed', () => {
  const start = emptyRings({ mounts: ['/data', '/data/inner'] });
  const ring = new RingWriter(0);
  ring.caller(PID, process.getuid());
  for (const name of ['/data/a', '/data/inner', '/data/inner/caf\xc3\xa9', '/data/\xff', '/other/a', '/other/b']) {
    ring.name(0, name);
    ring.event({ operation: Op.read, endMs: 1, result: 5 });
  }
  const reader = start();
  reader.read();
  const { scopes, outside } = reader.interval();
  expect(scopes.map(({ mount, files }) => [mount, files.map(({ path }) => path)])).toEqual([
    ['/data', ['/data/a', '/data/\\xff']],
    ['/data/inner', ['/data/inner', '/data/inner/café']],
  ]);
  expect(outside).toMatchObject([{ read: { count: 2, bytes: 10 } }]);
});

test("closing a file leaves every other stream's pattern alone, and that of a copy of its descriptor", () => {
  const start = emptyRings();
  const ring = new RingWriter(0);
  let endMs = 0;
  const call = (operation, slot, handle, offset = 0) => {
    const result = operation === Op.read ? 10 : 0;
    ring.event({ operation, slot, handle, offset, result, requested: result, endMs: ++endMs });
  };
  for (const slot of upTo(2)) ring.name(slot, `/data/${slot}`);
  for (const round of upTo(10)) {
    call(Op.read, 0, 1, 1000 - 10 * round);
    call(Op.release, 0, 0);
    for (const offset of [500, 500]) call(Op.read, 1, 2 + round, offset);
    call(Op.release, 1, 2 + round);
  }
  const reader = start();
  reader.read();
  expect(reader.interval().scopes[0].files.map(({ read }) => read.patterns)).toEqual([
    { sequential: 1, reverse: 9 },
    { sequential: 10, sameOffset: 10 },
  ]);
});
