import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Op } from '@iofs-ts/core/operations';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_EVENT_PATH_BYTES } from '../src/events/recorder.ts';
import { sharedNowMs } from '../src/events/clock.ts';
import * as L from '../src/events/layout.ts';
import { mergeByTime } from '../src/events/merge.ts';
import { CUT_MARK } from '../src/events/path.ts';
import { TOTALS_PER_OPERATION } from '../src/events/totals.ts';
import { readInOrder, RingReader } from '../src/events/reader.ts';
import { createRecorder } from '../src/events/ring-recorder.ts';
import { Signals } from '../src/events/signals.ts';

const WRITE_TOTALS = Op.write * TOTALS_PER_OPERATION;

/** A ring whose reader calls `onEvent` with each call and its path. */
function openRing(slots, onEvent, position = 0) {
  const handle = { memory: L.createRingMemory(0, slots), signals: new Signals().memory };
  const views = new L.RingViews(handle.memory);
  for (const word of [L.HEAD, L.BASE, L.TAIL, L.CURSOR]) views.header[word] = position;
  const reader = new RingReader(views, {
    add(call) {
      const cut = call.path.name.startsWith(CUT_MARK);
      onEvent(call, { cut, name: call.path.name.slice(Number(cut)) });
    },
  });
  return { handle, views, reader };
}

function startWriter(workerData) {
  const entryPoints = [join(import.meta.dirname, 'ring-writer.ts')];
  const { outputFiles } = buildSync({ entryPoints, bundle: true, platform: 'node', write: false });
  const worker = new Worker(outputFiles[0].text, { eval: true, workerData });
  onTestFinished(() => worker.terminate().then(() => {}));
}

const name = fc.oneof(fc.constantFrom(0, 1, 40, 41, MAX_EVENT_PATH_BYTES, MAX_EVENT_PATH_BYTES + 1), fc.nat(200));
const step = fc.record({
  nameLength: name,
  letter: fc.constantFrom('a', '\xff'),
  uid: fc.constantFrom(0, 1000, 4_294_967_294),
  result: fc.integer({ min: -40, max: 2 ** 20 }),
  offset: fc.maxSafeNat(),
  readFirst: fc.option(fc.nat(6), { freq: 2 }),
});

test('whatever the interleaving, an event is read whole and in order, or counted as overflow', () => {
  const start = fc.constantFrom(0, 2 ** 31 - 20, -20);
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), start, (steps, position) => {
      const read = [];
      const { handle, reader } = openRing(32, (event, context) => read.push({ ...event, ...context }), position);
      const recorder = createRecorder(handle);
      const names = steps.map(({ nameLength, letter }) => 'z'.padStart(nameLength, letter).slice(0, nameLength));
      steps.forEach(({ uid, result, offset, readFirst }, index) => {
        // Events end 1 s apart, so this reads some of what is waiting, and leaves the rest.
        if (readFirst !== null) {
          reader.refresh();
          readInOrder([reader], Math.min(Number.MAX_VALUE, reader.nextMs + readFirst * 1000));
        }
        recorder.caller(0, uid);
        recorder.setPath(Buffer.from(`--${names[index]}--`, 'latin1'), 2, 2 + names[index].length);
        recorder.transfer(Op.write, index * 1000 - 500, index * 1000, result, index, offset, 7);
      });
      readInOrder([reader], Number.MAX_VALUE);

      const kept = read.map((event) => event.handle);
      expect(kept).toEqual([...new Set(kept)].sort((a, b) => a - b));
      for (const event of read) {
        const { uid, result, offset, nameLength } = steps[event.handle];
        const path = { name: names[event.handle].slice(-MAX_EVENT_PATH_BYTES), cut: nameLength > MAX_EVENT_PATH_BYTES };
        expect(event).toMatchObject({
          operation: Op.write,
          seconds: 0.5,
          requested: 7,
          uid,
          result,
          offset,
          ...path,
        });
      }
      const lost = steps.filter((_, index) => !kept.includes(index)).map(({ result }) => result);
      const totals = reader.takeOverflow();
      expect([...totals.subarray(WRITE_TOTALS, WRITE_TOTALS + 4)]).toEqual([
        lost.length,
        lost.reduce((sum, result) => sum + Math.max(0, result), 0),
        lost.length / 2,
        lost.filter((result) => result < 0).length,
      ]);
      expect(totals[L.REQUESTS]).toBe(steps.length);
      expect(reader.takeOverflow().some(Boolean)).toBe(false);
    }),
  );
});

test('a path is written once for a run of events, and a ring that is kept empty stays in its first slots', () => {
  const { handle, views, reader } = openRing(1024, () => {});
  const recorder = createRecorder(handle);
  for (let round = 1; round <= 50; round++) {
    for (let event = 0; event < 100; event++) {
      recorder.setPath(Buffer.from('same'), 0, 4);
      recorder.call(Op.fsync, 0, 1, 0);
    }
    expect(readInOrder([reader], Number.MAX_VALUE)).toBe(100);
  }
  expect(views.words.subarray(102 * L.SLOT_WORDS).some(Boolean)).toBe(false);
});

test('across threads, a counting sequence has no repeat or reordering, and its gaps equal the overflow', () => {
  const count = 400_000;
  const seen = { count: 0, bytes: 0, last: -1, wrong: 0 };
  const { handle, reader } = openRing(256, ({ offset, result }, { name }) => {
    if (
      offset <= seen.last ||
      result !== offset % 1000 ||
      name !== String(offset >> 2).repeat(1 + ((offset >> 2) % 20))
    )
      seen.wrong++;
    Object.assign(seen, { count: seen.count + 1, bytes: seen.bytes + result, last: offset });
  });
  startWriter({ handle, count });
  const lost = { count: 0, bytes: 0 };
  for (const deadline = Date.now() + 50_000; seen.count + lost.count < count && Date.now() < deadline;) {
    readInOrder([reader], sharedNowMs());
    const totals = reader.takeOverflow();
    lost.count += totals[WRITE_TOTALS];
    lost.bytes += totals[WRITE_TOTALS + 1];
  }
  readInOrder([reader], sharedNowMs());
  expect(seen.wrong).toBe(0);
  expect(seen.count).toBeGreaterThan(50);
  expect(seen.count + lost.count).toBe(count);
  expect(seen.bytes + lost.bytes + reader.takeOverflow()[WRITE_TOTALS + 1]).toBe((count / 1000) * 499_500);
});

test('events that threads record in turn are read in that order', () => {
  const [count, writers] = [1500, 3];
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const offsets = [];
  const rings = Array.from({ length: writers }, () => openRing(8192, ({ offset }) => offsets.push(offset)));
  rings.forEach(({ handle }, index) => startWriter({ handle, count, turn, index, writers }));
  const readers = rings.map(({ reader }) => reader);
  for (const deadline = Date.now() + 50_000; offsets.length < count && Date.now() < deadline;) {
    readInOrder(readers, sharedNowMs());
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.2);
  }
  expect(offsets).toEqual(Array.from({ length: count }, (_, index) => index));
});

test('the first event wakes a dozing worker, and the next ones do not', () => {
  const { handle } = openRing(1024, () => {});
  const [recorder, signals] = [createRecorder(handle), new Signals(handle.signals)];
  recorder.call(Op.fsync, 0, 1, 0);
  expect(signals.rings).toBe(0);
  signals.setDozing(true);
  for (let event = 0; event < 3; event++) recorder.call(Op.fsync, 0, 1, 0);
  expect(signals.rings).toBe(1);
});

test('any number of sources are merged in order of time, up to the limit', () => {
  const times = fc.array(fc.nat(300), { maxLength: 8 }).map((some) => some.toSorted((a, b) => a - b));
  fc.assert(
    fc.property(fc.array(times, { maxLength: 140, size: 'max' }), fc.nat(350), (lists, limitMs) => {
      const read = [];
      const sources = structuredClone(lists).map((left) => ({
        get nextMs() {
          return left[0] ?? Infinity;
        },
        readUntil(untilMs) {
          const before = read.length;
          while (left[0] <= untilMs) read.push(left.shift());
          return read.length - before;
        },
      }));
      const due = lists.flat().filter((ms) => ms <= limitMs);
      expect(mergeByTime(sources, limitMs)).toBe(due.length);
      expect(read).toEqual(due.sort((a, b) => a - b));
    }),
  );
});
