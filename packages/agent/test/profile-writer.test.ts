import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { encodeBatch } from '@iofs-ts/core/codec';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { Op } from '@iofs-ts/core/operations';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { expect, test } from 'vitest';
import { need } from '../../../test/support/need.ts';
import { until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { describeLosses } from '../src/monitor/losses.ts';
import { createProfile } from '@iofs-ts/core/profile/writer';
import { sum, testMonitor } from './monitor-support.ts';

/** A filesystem with 16 KiB free, and 4 MiB more once `ballast` is removed. */
function smallDisk(context) {
  need(context, 'root');
  const directory = scratch();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4112k', 'none', directory]);
  const ballast = join(directory, 'ballast');
  writeFileSync(ballast, Buffer.alloc(4096 * 1024));
  return { path: join(directory, 'job.iofs'), ballast };
}

test('a profile is private, and replaces another only when told to', async () => {
  const path = join(scratch(), 'job.iofs');
  writeFileSync(path, 'precious', { mode: 0o644 });
  expect(() => createProfile(path)).toThrow(`the profile ${path} already exists: remove it`);
  expect(readFileSync(path, 'utf8')).toBe('precious');
  await createProfile(path, { overwrite: true }).close();
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect([...readProfile(path)]).toEqual([]);
});

test('a path that cannot be a profile is named, with the cause', () => {
  const directory = scratch();
  execFileSync('mkfifo', [join(directory, 'fifo')]);
  symlinkSync('elsewhere', join(directory, 'link'));
  for (const [path, cause] of [
    [join(directory, 'none/job.iofs'), 'no such file or directory; create its directory'],
    [directory, 'that names a directory'],
    [join(directory, 'fifo'), 'it is not a regular file'],
    [join(directory, 'link'), 'it is a symbolic link'],
    ['/dev/full', 'no space left on device; free some space'],
  ]) {
    expect(() => createProfile(path, { overwrite: true })).toThrow(`cannot write the profile ${path}: ${cause}`);
  }
  expect(readdirSync(directory).sort()).toEqual(['fifo', 'link']);
});

test('a discarded profile leaves nothing, and /dev/null stays', () => {
  const path = join(scratch(), 'job.iofs');
  for (const each of [path, '/dev/null']) createProfile(each, { overwrite: true }).discard();
  expect([existsSync(path), statSync('/dev/null').isCharacterDevice()]).toEqual([false, true]);
});

test('a bounded profile keeps its newest batches in two parts, without going by its path again', async () => {
  const top = scratch();
  const [before, after] = [join(top, 'before'), join(top, 'after')];
  mkdirSync(before);
  const model = [{ name: 'Sequential', direction: 'read', slope: 0, intercept: 1, leftBound: 0, rightBound: 0 }];
  let submitted = 0;
  const delivery = { submit: () => submitted++, health: () => undefined };
  const { monitor } = testMonitor({
    path: join(before, 'a.iofs'),
    maxBytes: 4000,
    intervalSeconds: 0.005,
    model,
    delivery,
  });
  renameSync(before, after);
  await until('many batches', () => submitted > 40);
  await monitor.finish({ seconds: 1 });

  const paths = ['a.previous.iofs', 'a.iofs'].map((name) => join(after, name));
  expect(readdirSync(after)).toHaveLength(2);
  expect(sum(paths, (path) => statSync(path).size)).toBeLessThan(5200);
  const parts = paths.map((path) => [...readProfile(path)]);
  expect(parts.map((part) => part[0].model)).toEqual([model, model]);
  const sequences = parts.flat().map((batch) => batch.sequence);
  expect(sequences).toEqual(sequences.map((_, index) => submitted - sequences.length + index));
  expect(statSync(paths[1]).mode & 0o777).toBe(0o600);
});

test('batches wait out a full disk, and none is lost', async (context) => {
  const { path, ballast } = smallDisk(context);
  const { thread, messages, batches, finish } = testMonitor({ path, intervalSeconds: 0.02 });
  const io = thread();
  for (let file = 0; file < 1000; file++) io.transfer(Op.write, `file${file}`, 0, 10);
  await until('the notice', () => messages.length > 0);
  expect(messages).toEqual([`cannot write ${path}: no space left on device; I/O goes on, and iofs keeps trying`]);
  rmSync(ballast);
  io.call(Op.fsync, 'file0');
  await until('the backlog', () => sum(batches(), (batch) => batch.scopes[0]?.operations.write?.count) === 1000);
  expect(describeLosses((await finish()).losses)).toEqual([]);
});

test('a disk that stays full leaves whole batches, and the loss is reported', async (context) => {
  const { path } = smallDisk(context);
  const { thread, batches, finish } = testMonitor({ path, intervalSeconds: 0.02 });
  await until('a batch', () => batches().length > 0);
  const io = thread();
  for (let file = 0; file < 1000; file++) io.transfer(Op.write, `file${file}`, 0, 10);
  const { losses } = await finish();
  expect(describeLosses(losses)).toEqual([expect.stringMatching(/lacks \d+ intervals?: no space left on device/)]);
  expect(batches().at(-1).closing).toBeUndefined();
  expect(statSync(path).size).toBe(12 + sum(batches(), (batch) => encodeFrame(encodeBatch(batch)).length));
});

test('the backlog is bounded, and always has room for the last record', async (context) => {
  const profile = createProfile(smallDisk(context).path);
  const accepted = Array.from({ length: 6 }, () => profile.append(Buffer.alloc(4 * 1024 * 1024), 1));
  expect(accepted).toEqual([true, true, true, true, false, false]);
  expect(profile.append(Buffer.alloc(1), 1, true)).toBe(true);
  expect(await profile.close()).toEqual({ count: 7, cause: 'no space left on device' });
});
