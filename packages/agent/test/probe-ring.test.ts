import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CONTROL, EVENT, KINDS, LIMITS, RING } from '@iofs-ts/probe/layout';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { Views } from '../src/engines/preload/control.ts';
import { PathResolver } from '../src/engines/preload/path-resolver.ts';
import { Ring } from '../src/engines/preload/ring.ts';

const { BLOCK_BYTES, BLOCK_BITS, OWN_BLOCKS } = LIMITS;
const EVENTS_IN_BLOCK = 50;
const HEAD = (CONTROL.at.rings + RING.at.head) / 4;

/** Events that count up, through the blocks in the given order. */
function ringOf(blocks) {
  const [control, own] = [CONTROL.bytes, OWN_BLOCKS * BLOCK_BYTES].map((size) => new Views(new ArrayBuffer(size)));
  let count = 0;
  [0, ...blocks].forEach((block, index) => {
    let at = block << BLOCK_BITS;
    control.bytes[CONTROL.at.rings + RING.at.busy + block] = 1;
    for (let event = 0; event < EVENTS_IN_BLOCK; event++, at += EVENT.bytes) {
      own.float64s[(at + EVENT.at.endMs) / 8] = own.float64s[(at + EVENT.at.result) / 8] = ++count;
    }
    own.words.set([KINDS.JUMP, blocks[index]], at / 4);
    control.words[HEAD] = at;
  });
  const seen = { events: [], damage: 0 };
  const interpreter = {
    event: (_slot, _flags, _thread, event) => seen.events.push({ ...event }),
    damaged: () => seen.damage++,
    ...Object.fromEntries(['name', 'stackSample', 'caller', 'totals'].map((name) => [name, () => {}])),
  };
  Object.assign(control, { newGeneration: () => {} });
  const ring = new Ring(0, { control, own, ownStart: 0, spare: () => undefined }, interpreter);
  const read = (limitMs) => {
    ring.refresh();
    ring.begin(1e9, false);
    ring.readUntil(limitMs);
  };
  return { control, own, seen, count, read };
}

const orders = fc.shuffledSubarray([1, 2, 3, 4, 5, 6, 7]);

test('events come once and in order, however they are read, and each block that was left is free', () => {
  fc.assert(
    fc.property(orders, fc.array(fc.nat(400)), (blocks, limits) => {
      const { control, seen, count, read } = ringOf(blocks);
      for (const limit of [...limits, 1e9]) read(limit);
      expect(seen.events.map(({ result }) => result)).toEqual(Array.from({ length: count }, (_, at) => at + 1));
      const busy = control.bytes.subarray(CONTROL.at.rings + RING.at.busy).subarray(0, OWN_BLOCKS);
      expect([seen.damage, busy.indexOf(1), busy.lastIndexOf(1)]).toEqual([0, blocks.at(-1) ?? 0, blocks.at(-1) ?? 0]);
    }),
  );
});

test('whatever is written over a ring, reading ends, and hands on only numbers that a batch can hold', () => {
  const word = fc.oneof(fc.integer(), fc.nat(10), fc.constantFrom(...Object.values(KINDS), 0x7ff00000));
  const noise = fc.array(fc.tuple(fc.nat(OWN_BLOCKS - 1), fc.nat(602), word), { maxLength: 40 });
  fc.assert(
    fc.property(orders, noise, fc.option(fc.integer(), { freq: 2 }), (blocks, changes, head) => {
      const { control, own, seen, read } = ringOf(blocks);
      for (const [block, at, value] of changes) own.words[(block * BLOCK_BYTES) / 4 + at] = value;
      if (head !== null) control.words[HEAD] = head;
      read(1e9);
      const isSound = ({ result, offset, seconds }) =>
        Number.isSafeInteger(result) && Number.isSafeInteger(offset) && offset >= 0 && seconds >= 0 && seconds < 1e9;
      expect(seen.events.filter((event) => !isSound(event))).toEqual([]);
    }),
    { numRuns: 500 },
  );
});

test('a name is placed where the kernel would find it', () => {
  const top = scratch();
  for (const directory of ['a/a/a', 'a/b', 'b/a']) mkdirSync(join(top, directory), { recursive: true });
  const links = { up: '.', 'a/up': '../b/a', 'b/up': join(top, 'a/a'), 'a/a/b': '../up/..', 'b/b': 'b' };
  for (const [link, target] of Object.entries(links)) symlinkSync(target, join(top, link));
  const watched = [join(top, 'a'), join(top, 'a/a/a')];
  const resolver = new PathResolver(watched);
  fc.assert(
    fc.property(fc.array(fc.constantFrom('a', 'b', 'up', '..', '.', ''), { maxLength: 6 }), (parts) => {
      const text = [top, ...parts].join('/');
      const place = resolver.find(`${text}/file`, false);
      let path;
      try {
        path = join(realpathSync.native(text), 'file');
      } catch {
        return;
      }
      const index = watched.findLastIndex((directory) => path.startsWith(`${directory}/`));
      expect(place).toEqual({ path, index, name: index < 0 ? '' : path.slice(watched[index].length + 1) });
    }),
    { numRuns: 2000 },
  );
});
