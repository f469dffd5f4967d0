import { execFileSync } from 'node:child_process';
import { appendFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { encodeBatch } from '../src/codec.ts';
import { encodeFrame } from '../src/profile/frames.ts';
import { profileHeader, ProfileReader, readProfile } from '../src/profile/reader.ts';
import { arbitraryBatch } from './arbitrary-batch.ts';

const batches = fc.sample(arbitraryBatch, 4);
const frames = batches.map((batch) => encodeFrame(encodeBatch(batch)));

function profileOf(...parts) {
  const path = join(scratch(), 'test.iofs');
  writeFileSync(path, Buffer.concat(parts));
  return path;
}

test('a profile cut at any byte opens up to its last whole batch', () => {
  const path = profileOf(profileHeader(), ...frames);
  let size = profileHeader().length;
  const ends = frames.map((frame) => (size += frame.length));
  for (let length = size; length >= 0; length--) {
    truncateSync(path, length);
    expect([...readProfile(path)], `${length} bytes`).toEqual(batches.filter((_, index) => ends[index] <= length));
  }
});

test('a reader follows a profile as it grows', () => {
  const path = profileOf(profileHeader(), frames[0], frames[1].subarray(0, 20));
  const reader = new ProfileReader(path);
  expect([...reader.batches()]).toEqual([batches[0]]);
  appendFileSync(path, frames[1].subarray(20));
  expect([...reader.batches()]).toEqual([batches[1]]);
  reader.close();
});

test('a last batch with a wrong checksum or marker is damage, and one that is cut off is not', () => {
  const damagedBytes = (last) => {
    const reader = new ProfileReader(profileOf(profileHeader(), frames[0], last));
    expect([...reader.batches()]).toEqual([batches[0]]);
    reader.close();
    return reader.damagedBytes;
  };
  const cut = frames[1].subarray(0, -1);
  const changed = Buffer.concat([cut, Buffer.of(~frames[1].at(-1))]);
  expect([damagedBytes(cut), damagedBytes(changed)]).toEqual([0, changed.length]);
  const unmarked = Buffer.concat([Buffer.from('x'), frames[1].subarray(1)]);
  expect([unmarked, cut.subarray(0, 2), Buffer.alloc(4096)].map(damagedBytes)).toEqual([unmarked.length, 0, 0]);
});

test('profiles that were joined with cat are whole', () => {
  const reader = new ProfileReader(profileOf(profileHeader(), frames[0], profileHeader(), frames[1]));
  expect([[...reader.batches()], reader.damagedBytes]).toEqual([batches.slice(0, 2), 0]);
  reader.close();
});

test('what is no profile is named as such', () => {
  const directory = scratch();
  execFileSync('mkfifo', [join(directory, 'fifo')]);
  for (const path of [profileOf(Buffer.from('time,bytes\n1,2\n')), directory]) {
    expect(() => [...readProfile(path)]).toThrow(`${path} is not an iofs profile`);
  }
  expect(() => [...readProfile(join(directory, 'fifo'))]).toThrow(/cannot read .*fifo: it is a pipe/);
  expect(() => [...readProfile(join(directory, 'none'))]).toThrow(/cannot read .*none: no such file/);
});

test('a newer profile is named as such', () => {
  const header = profileHeader();
  header[8] = 2;
  expect(() => [...readProfile(profileOf(header))]).toThrow(/version 2 profile, from a newer iofs/);
});

// Written by iofs 1.0.0 and never to be changed: dd wrote 100 blocks of 4 KiB, and rank 3 read them by 512 bytes.
test('a version 1 profile stays readable', () => {
  const kept = [...readProfile(join(import.meta.dirname, 'fixtures/profile-v1.iofs'))];
  expect(kept.map((batch) => batch.sequence)).toEqual(kept.map((_, index) => index));
  expect(kept[0].agent).toMatchObject({ host: 'n1', job: '42', mode: 'exact', tags: { cluster: 'demo' } });
  expect(kept.at(-1).closing.exitCode).toBe(7);
  const scopes = kept.flatMap((batch) => batch.scopes);
  const total = (figure) => scopes.reduce((sum, scope) => sum + (figure(scope) ?? 0), 0);
  expect([
    total((scope) => scope.operations.write?.bytes),
    total((scope) => scope.files.find((file) => file.path === '/tmp/job/out')?.read?.count),
    total((scope) => scope.processes.find((process) => process.rank === 3)?.read?.bytes),
    total((scope) => scope.read?.misaligned),
  ]).toEqual([409_600, 801, 409_600, 700]);
});
