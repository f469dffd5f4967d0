import { Op } from '@iofs-ts/core/operations';
import { CONTROL, EVENT, KINDS, LIMITS, REPEAT, RING } from '@iofs-ts/probe/layout';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Views } from '../src/engines/preload/control.ts';
import { Ring } from '../src/engines/preload/ring.ts';
import { Call, Run } from '../src/events/call.ts';

const { BLOCK_BYTES, BLOCK_BITS, OWN_BLOCKS } = LIMITS;
const EVENTS_IN_BLOCK = 50;
const HEAD = (CONTROL.at.rings + RING.at.head) / 4;
const [CALL_NS, GAP_NS] = [60_000, 30_000];

/** Reads of one byte at offsets that count up, through the blocks in the given order. Most are repeats. */
function ringOf(blocks) {
  const [control, own] = [CONTROL.bytes, OWN_BLOCKS * BLOCK_BYTES].map((size) => new Views(new ArrayBuffer(size)));
  let [count, events] = [0, 0];
  [0, ...blocks].forEach((block, index) => {
    let at = block << BLOCK_BITS;
    control.bytes[CONTROL.at.rings + RING.at.busy + block] = 1;
    for (let event = 0; event < EVENTS_IN_BLOCK; event++) {
      const fields = { endMs: ++events, offset: count++, result: 1 };
      for (const [name, value] of Object.entries(fields)) own.float64s[(at + EVENT.at[name]) / 8] = value;
      at += EVENT.bytes;
      for (let left = event % 6; left > 0; left--, count++, at += 4) {
        own.words[at / 4] = (1 << 31) | (GAP_NS << REPEAT.TIME_BITS) | CALL_NS;
      }
      at += at % 8;
    }
    own.words.set([KINDS.JUMP, blocks[index]], at / 4);
    control.words[HEAD] = at;
  });
  const seen = { calls: [], damage: 0 };
  const [call, run] = [new Call(), new Run()];
  const interpreter = {
    call,
    run,
    event: () => seen.calls.push(structuredClone(call)),
    repeats() {
      for (let index = 0; index < run.count; index++)
        seen.calls.push(Object.assign(structuredClone(call), { offset: call.offset + index }));
    },
    damaged: () => seen.damage++,
    ...Object.fromEntries(['name', 'stackSample', 'caller', 'exit', 'totals'].map((name) => [name, () => {}])),
  };
  Object.assign(control, { newGeneration: () => {} });
  const open = () => new Ring(0, { control, own, ownStart: 0, spare: () => undefined }, interpreter);
  const read = (ring, limitMs) => {
    ring.refresh();
    ring.begin(1e9, limitMs);
    ring.readUntil(limitMs);
  };
  return { control, own, seen, count, open, read };
}

const orders = fc.shuffledSubarray([1, 2, 3, 4, 5, 6, 7]);
const limit = fc.nat(4000).map((tenths) => tenths / 10);

test('calls come once, in order and by the limit, however they are read, and each block that was left is free', () => {
  fc.assert(
    fc.property(orders, fc.array(limit), (blocks, limits) => {
      const { control, seen, count, open, read } = ringOf(blocks);
      const ring = open();
      for (const limitMs of [...limits, 1e9]) {
        const before = seen.calls.length;
        read(ring, limitMs);
        expect(seen.calls.slice(before).filter(({ endMs }) => endMs > limitMs + 1e-9)).toEqual([]);
      }
      expect(seen.calls.map(({ offset }) => offset)).toEqual(Array.from({ length: count }, (_, at) => at));
      const busy = control.bytes.subarray(CONTROL.at.rings + RING.at.busy).subarray(0, OWN_BLOCKS);
      expect([seen.damage, busy.indexOf(1), busy.lastIndexOf(1)]).toEqual([0, blocks.at(-1) ?? 0, blocks.at(-1) ?? 0]);
    }),
  );
});

test('a new reader that starts amid repeats counts each of them once', () => {
  fc.assert(
    fc.property(orders, limit, (blocks, limitMs) => {
      const { seen, count, open, read } = ringOf(blocks);
      read(open(), limitMs);
      read(open(), 1e9);
      expect(seen.calls.filter(({ operation, result }) => operation === Op.read && result === 1)).toHaveLength(count);
    }),
  );
});

test('whatever is written over a ring, reading ends, and hands on only numbers that a batch can hold', () => {
  const word = fc.oneof(fc.integer(), fc.nat(10), fc.constantFrom(...Object.values(KINDS), 0x7ff00000));
  const noise = fc.array(fc.tuple(fc.nat(OWN_BLOCKS - 1), fc.nat(760), word), { maxLength: 40 });
  fc.assert(
    fc.property(orders, noise, fc.option(fc.integer(), { freq: 2 }), (blocks, changes, head) => {
      const { control, own, seen, open, read } = ringOf(blocks);
      for (const [block, at, value] of changes) own.words[(block * BLOCK_BYTES) / 4 + at] = value;
      if (head !== null) control.words[HEAD] = head;
      read(open(), 1e9);
      const isSound = ({ result, offset, seconds, endMs }) =>
        [result, offset].every(Number.isSafeInteger) && offset >= 0 && seconds >= 0 && seconds < 1e9 && endMs >= 0;
      expect(seen.calls.filter((call) => !isSound(call))).toEqual([]);
    }),
    { numRuns: 500 },
  );
});
