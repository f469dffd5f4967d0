import { Op } from '@iofs-ts/core/operations';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { KnownFile } from '../src/aggregate/known-file.ts';
import { hashName, NameIndex } from '../src/aggregate/name-index.ts';
import { feed, PID, upTo } from './aggregator-support.ts';
import { play, step } from './steps.ts';

test('every figure is the same when other files come between, and a history is stored as numbers', () => {
  const restore = vi.spyOn(KnownFile.prototype, 'restore');
  const stranger = 4_000_000;
  const steps = fc.array(step, { minLength: 5, maxLength: 25 });
  fc.assert(
    fc.property(steps, fc.boolean(), fc.boolean(), (drawn, oneThread, oneRun) => {
      const some = drawn.map((one) => ({
        ...one,
        ...(oneThread && { rank: 0, thread: 0 }),
        ...(oneRun && { offset: one.offset % 100, stride: 0 }),
      }));
      let others = 0;
      const crowded = play(some, undefined, (io) => {
        for (const _ of upTo(130)) io.call(Op.getattr, { name: `other${others++}`, pid: PID + 9, uid: stranger });
      });
      expect(crowded.map((scopes) => scopes.filter(({ user }) => user !== String(stranger)))).toEqual(play(some));
    }),
    { numRuns: 60 },
  );
  expect(restore.mock.calls.length).toBeGreaterThan(150);
  restore.mockRestore();
});

test('a second pass over 20,000 files is read again, whole', () => {
  const io = feed();
  for (const _ of upTo(2)) for (const index of upTo(20_000)) io.read(0, 10, { name: `train/${index}.jpg` });
  expect(io.scope().read.rereadBytes).toBe(200_000);
});

test('an index of names agrees with a map, also where hashes collide', () => {
  const key = fc.tuple(fc.string({ maxLength: 9 }), fc.nat(1));
  fc.assert(
    fc.property(fc.array(key, { maxLength: 600, size: 'max' }), fc.constantFrom(-1, 7), (keys, mask) => {
      const [index, entries] = [new NameIndex(), new Map()];
      const agrees = keys.every(([name, mount]) => {
        const [hash, both] = [((hashName(name) & mask) + mount) | 0, `${mount}${name}`];
        if (index.find(hash, name) !== (entries.get(both) ?? -1)) return false;
        if (!entries.has(both)) entries.set(both, index.add(hash, name));
        return true;
      });
      expect(agrees).toBe(true);
    }),
    { numRuns: 30 },
  );
});
