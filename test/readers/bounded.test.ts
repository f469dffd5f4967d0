// Files that are small beside what they claim, read under the memory limit of a login node.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { STORED_LIMITS } from '@iofs-ts/core/wire/limits';
import { fixture, madeUp, pack, stored } from '../../packages/analysis/test/darshan-logs.ts';
import { makeBatch, payloads, profileOf, range } from '../../packages/delivery/test/support/batches.ts';

const IOFS = join(import.meta.dirname, '../../scripts/iofs');
const RECORD = { path: '/out', rank: 0, WRITES: 1, BYTES_WRITTEN: 5 };

function capped(...argv) {
  const limits = ['--data=600000000', '--cpu=60', '--core=0'];
  return spawnSync('prlimit', [...limits, IOFS, ...argv], { encoding: 'utf8', timeout: 200_000 });
}

function arrayHeader(length) {
  const header = Buffer.from([0xdd, 0, 0, 0, 0]);
  header.writeUInt32BE(length, 1);
  return header;
}

const emptyMaps = (count) => Buffer.concat([arrayHeader(count), Buffer.alloc(count, 0x80)]);

function logOf(records) {
  const log = madeUp({ POSIX: [RECORD] });
  log.modules[0].packed = deflateSync(Buffer.concat(Array(records).fill(log.modules[0].data)), { level: 1 });
  return pack(log);
}

test.each([
  ['twenty million empty maps', 'x.iofs', () => profileOf([emptyMaps(2e7)]), /not an iofs batch: it holds over/],
  [
    'arrays that claim gigabytes',
    'x.iofs',
    () => profileOf([Buffer.concat(Array(99).fill(arrayHeader(3e7)))]),
    /cut short/,
  ],
  ['a gzipped profile', 'x.iofs.gz', () => gzipSync(profileOf(payloads(0, 1))), /compressed with gzip.*gunzip/],
  ['a gzipped log', 'x.darshan', () => gzipSync(readFileSync(fixture('job-3.41'))), /compressed with gzip/],
  ['a million ranks', 'x.darshan', () => pack(madeUp({ ranks: 2 ** 20, POSIX: [RECORD] })), /of memory that iofs has/],
  ['a flood of records', 'x.darshan', () => logOf(100_000), /of memory that iofs has/],
])('%s: one line', (_, name, make, message) => {
  const { status, stderr } = capped('report', stored(make(), name));
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^iofs: .*\n$/)]);
  expect(stderr).toMatch(message);
});

test('a batch just within the limits is reported', () => {
  const padding = range(0, STORED_LIMITS.containers - 100).map((n) => [n + 0.5, 'ab', 0.5, 'cd', `${n}`]);
  const { status, stdout } = capped(
    'report',
    '--json',
    stored(profileOf([encodeBatch(makeBatch(0, { padding }))]), 'x.iofs'),
  );
  expect([status, JSON.parse(stdout).operations.read.count]).toEqual([0, 10]);
});

test('the batches around a flood of false frame headers are reported', () => {
  const falseHeader = encodeFrame(Buffer.alloc(4 << 20)).subarray(0, 12);
  const [first, last] = payloads(0, 2);
  const bytes = Buffer.concat([profileOf([first]), ...Array(700_000).fill(falseHeader), encodeFrame(last)]);
  const { status, stdout } = capped('report', '--json', stored(bytes, 'x.iofs'));
  expect([status, JSON.parse(stdout).operations.read.count]).toEqual([0, 20]);
});

test('a record in a spool that would fill the memory is named, and the others are sent', () => {
  const spool = stored(Buffer.concat([emptyMaps(2e7), ...payloads(0, 1)].map(encodeFrame)), 'x.spool');
  const { status, stderr } = capped('push', spool, '--outfile', `${spool}.lines`);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^iofs: .*not an iofs batch.*\n$/)]);
  expect(readFileSync(`${spool}.lines`, 'utf8')).toContain('iofs_io,');
});
