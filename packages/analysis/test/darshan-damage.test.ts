import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fixture, madeUp, MODULES, pack, stored, summaryOf, unpack, words } from './darshan-logs.ts';

const RECORD = { path: '/out', rank: 0, WRITES: 1, BYTES_WRITTEN: 5 };
const LOGS = ['job-3.21', 'job-3.41'].map(fixture);

function changed(change, job = {}) {
  const log = madeUp({ POSIX: [RECORD], ...job });
  change(log, log.modules[0]);
  return pack(log);
}

function patched(at, bytes) {
  const log = readFileSync(fixture('job-3.41'));
  log.set(bytes, at < 0 ? log.length + at : at);
  return log;
}

const asItIs = () => {};

test.each([
  ['an empty file', () => '', /is not a Darshan log/],
  ['text', () => 'POSIX_READS 5\n'.repeat(200), /is not a Darshan log/],
  ['a later format', () => patched(0, Buffer.from('4.00')), /has format "4.00", and iofs reads/],
  ['bzip2', () => patched(16, [1]), /bzip2: `darshan-convert/],
  ['an unknown compression', () => patched(16, [9]), /its compression is unknown/],
  ['a region in the header', () => patched(32, words(8)), /points outside the file/],
  ['a changed byte', () => patched(-20, [0x55]), /records cannot be unpacked/],
  ['a later module', () => changed((_, posix) => posix.version++), /POSIX records of version 5, and iofs reads 1 to 4/],
  ['half a record', () => changed((_, posix) => (posix.data = posix.data.subarray(0, 96))), /has the wrong length/],
  ['a name without an end', () => changed((log) => (log.names = log.names.subarray(0, -1))), /name has no end/],
  ['half a job', () => changed((log) => (log.job = log.job.subarray(0, 99))), /job record is too short/],
  ['a rank that the job lacks', () => changed(asItIs, { POSIX: [{ ...RECORD, rank: 1 }] }), /rank 1, in a job of 1/],
  ['no ranks', () => changed(asItIs, { ranks: 0 }), /its job has 0 ranks/],
  ['too many ranks', () => changed(asItIs, { ranks: 2 ** 20 + 1 }), /too large: iofs reads up to 1,048,576 ranks/],
  ['a run of aeons', () => changed(asItIs, { seconds: 1e15 }), /impossible times/],
  [
    'a flood of empty streams',
    () => changed((_, posix) => (posix.packed = Buffer.concat(Array(1e5).fill(deflateSync(''))))),
    /more parts than the job had ranks/,
  ],
  [
    'a small file that unpacks to 16 GiB',
    () => {
      const packed = Buffer.concat(Array(1024).fill(deflateSync(Buffer.alloc(2 ** 24))));
      return changed((_, posix) => (posix.packed = packed), { ranks: 1024 });
    },
    /too large: iofs reads up to 256 MiB of records/,
  ],
])('%s is refused, with the cause', (_, make, message) => {
  const path = stored(make());
  expect(() => summaryOf(path)).toThrow(message);
});

test('a region of 64 GiB is refused before it is read', () => {
  const path = stored(patched(32 + 16 * (1 + MODULES.POSIX[0]) + 8, words(2 ** 36)));
  truncateSync(path, 2 ** 37);
  expect(() => summaryOf(path)).toThrow(/too large/);
});

test.each(LOGS)('no part of a log passes for the whole (%#)', (log) => {
  const path = stored(readFileSync(log));
  for (let length = readFileSync(log).length - 1; length >= 16; length--) {
    truncateSync(path, length);
    expect(() => summaryOf(path)).toThrow(`cut short at byte ${length}`);
  }
});

describe('whatever is changed, there is a clear error or a report of real numbers', () => {
  function check(path, bytes) {
    writeFileSync(path, bytes);
    let summary;
    try {
      summary = summaryOf(path);
    } catch (error) {
      // `darshan-unreadable` would be a fault of the reader's own, in disguise.
      if (/^(darshan-(damaged|unsupported|too-large)|not-a-darshan-log)$/.test(error.code)) return 'refused';
      throw error;
    }
    JSON.stringify(summary, (key, value) => {
      const wrong =
        typeof value === 'number'
          ? !(value >= 0 && value < Infinity)
          : /NaN|Infinity|undefined/.test(typeof value === 'string' ? value : '');
      if (wrong) throw new Error(`${key} is ${value}`);
      return value;
    });
    return 'read';
  }

  test('in the file', () => {
    const path = stored('');
    const outcomes = new Set();
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(fc.constantFrom(...LOGS), edits, (log, some) => {
      const bytes = readFileSync(log);
      for (const [at, value] of some) bytes[at % bytes.length] = value;
      outcomes.add(check(path, bytes));
    });
    fc.assert(property, { numRuns: 500 });
    expect(outcomes).toEqual(new Set(['read', 'refused']));
  });

  // zlib's checksums would stop nearly all changes to the file before they reach a record.
  test('in the records, before they are compressed', () => {
    const path = stored('');
    const outcomes = new Set();
    const lustre = madeUp({ LUSTRE: [{ path: '/x', parts: [{ count: 1 }, { count: 2, from: 9 }] }] }).modules;
    const word = fc.oneof(
      fc.constantFrom(-1, 0, 1, 2 ** 31, 2 ** 53, 2n ** 63n - 1n, -(2n ** 63n)).map((value) => words(value)),
      fc.nat(10_000).map((value) => words(value)),
      fc.double().map((value) => Buffer.from(Float64Array.of(value).buffer)),
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), word), { minLength: 1, maxLength: 12 });
    const property = fc.property(fc.constantFrom(...LOGS, fixture('gaps-3.41')), edits, (file, some) => {
      const log = unpack(file);
      if (log.format === '3.41') log.modules.push({ ...lustre[0], data: Buffer.from(lustre[0].data) });
      const posix = log.modules[0].data;
      const regions = [log.job, log.names, posix, posix, posix, ...log.modules.map(({ data }) => data)];
      for (const [which, at, bytes] of some) {
        const region = regions[which % regions.length];
        region.set(bytes, 8 * (at % Math.floor(region.length / 8)));
      }
      outcomes.add(check(path, pack(log)));
    });
    fc.assert(property, { numRuns: 400 });
    expect(outcomes).toEqual(new Set(['read', 'refused']));
  });
});
