import { appendFileSync, closeSync, openSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { encodeFrame, FrameReader } from '../src/profile/frames.ts';

const payload = fc.uint8Array({ minLength: 1, maxLength: 60 }).map((bytes) => Buffer.from(bytes));
const payloads = fc.array(payload, { minLength: 1, maxLength: 8 });

function openScratch() {
  const path = join(scratch(), 'frames');
  const fd = openSync(path, 'w+');
  onTestFinished(() => closeSync(fd));
  return { path, fd };
}

function readAll(reader) {
  const found = [];
  for (let next = reader.next(); next; next = reader.next()) found.push(next);
  return found;
}

test('a changed byte costs its own frame and no other', () => {
  const { path, fd } = openScratch();
  fc.assert(
    fc.property(payloads, fc.nat(), fc.nat(), fc.integer({ min: 1, max: 255 }), (written, which, where, flip) => {
      const frames = written.map(encodeFrame);
      const hit = which % frames.length;
      frames[hit][where % frames[hit].length] ^= flip;
      writeFileSync(path, Buffer.concat(frames));
      const reader = new FrameReader(fd, 0);
      expect(readAll(reader)).toEqual(written.toSpliced(hit, 1));
      expect(reader.damagedBytes).toBe(hit === frames.length - 1 ? 0 : frames[hit].length);
    }),
  );
});

test('rubbish between frames is passed over', () => {
  const { path, fd } = openScratch();
  const torn = payload.map((bytes) => encodeFrame(Buffer.concat([bytes, bytes, Buffer.alloc(9, 7)])).subarray(0, -9));
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.oneof(payload, torn), payload)), (pairs) => {
      writeFileSync(path, Buffer.concat(pairs.flatMap(([rubbish, bytes]) => [rubbish, encodeFrame(bytes)])));
      expect(readAll(new FrameReader(fd, 0))).toEqual(pairs.map(([, bytes]) => bytes));
    }),
  );
});

test('a frame is found wherever it lies against the read window, and may be larger', () => {
  const { path, fd } = openScratch();
  const large = Buffer.alloc(300_000, 'ab');
  for (let gap = 256 * 1024 - 14; gap <= 256 * 1024 + 1; gap++) {
    writeFileSync(path, Buffer.concat([Buffer.alloc(gap), encodeFrame(large)]));
    expect(readAll(new FrameReader(fd, 0)).map((bytes) => bytes.equals(large))).toEqual([true]);
  }
});

test('a reader follows a writer that cuts off a torn tail and goes on', () => {
  const { path, fd } = openScratch();
  const [first, torn, second] = ['first', 'never finished', 'second'].map((word) => encodeFrame(Buffer.from(word)));
  writeFileSync(path, Buffer.concat([first, torn.subarray(0, -1)]));
  const reader = new FrameReader(fd, 0);
  expect(readAll(reader).map(String)).toEqual(['first']);
  truncateSync(path, first.length);
  appendFileSync(path, second);
  expect(readAll(reader).map(String)).toEqual(['second']);
  expect(reader.damagedBytes).toBe(0);
});
