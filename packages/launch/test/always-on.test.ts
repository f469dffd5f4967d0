import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { handOverTo, takeBatches } from '../src/run/site-inbox.ts';
import { isChosen } from '../src/slurm/always-on/choice.ts';
import { findJobProfiles, pruneProfiles } from '../src/slurm/always-on/profiles.ts';
import { TaskList } from '../src/slurm/always-on/task-list.ts';

const HOUR_MS = 3600_000;

test('a share takes that many of the jobs, even of every tenth, and a larger share takes the same and more', () => {
  const job = { user: 'alice', uid: 1000, partition: 'all', comment: 'see no-iofs-problems.txt' };
  const ids = Array.from({ length: 2000 }, (_, index) => String(10 * index));
  const chosen = (share) =>
    ids.filter((id) => isChosen({ ...job, id }, { share, skippedPartitions: [], skippedUsers: [] }));
  expect([chosen(0).length, chosen(1).length]).toEqual([0, 2000]);
  expect(Math.abs(chosen(0.1).length - 200)).toBeLessThan(40);
  expect(chosen(0.2)).toEqual(expect.arrayContaining(chosen(0.1)));
});

function taskList() {
  const path = join(scratch(), 'tasks');
  writeFileSync(path, '');
  return { path, list: new TaskList(path, '7') };
}

test('each task is taken once, wherever a look cuts its record, and whatever stands before it', () => {
  const { path, list } = taskList();
  const names = fc.string({ unit: 'grapheme', maxLength: 8 }).filter((name) => !/[\t\0]/.test(name));
  fc.assert(
    fc.property(fc.uint8Array(), names, fc.nat(), (junk, jobName, cut) => {
      appendFileSync(path, Buffer.concat([junk, Buffer.of(0)]));
      list.take();
      const record = Buffer.from(`42\t\t\t7_1\t${jobName}\0`);
      const tasks = [record.subarray(0, cut % record.length), record.subarray(cut % record.length)].flatMap((part) => {
        appendFileSync(path, part);
        return list.take();
      });
      expect(tasks).toEqual([{ pid: 42, arrayTask: '7_1', jobName }]);
    }),
  );
});

test("the list stays small, counts the first steps' tasks, and lets no path into a directory's name", () => {
  const { path, list } = taskList();
  appendFileSync(path, ['1\t0\t4', '2\t0\t4', '3\t1\t1', '4\t100\t4', 'x'.repeat(2 ** 21)].join('\0'));
  expect([list.take().length, statSync(path).size]).toEqual([4, 0]);
  expect(list.steps()).toEqual([{ name: '7-step0', tasks: 2, allTasks: 4 }]);
  appendFileSync(path, '5\t\t\t../../x\tname\0');
  expect(list.take()).toEqual([{ pid: 5, arrayTask: undefined, jobName: 'name' }]);
});

test('the inbox passes batches on in order, takes no link, and stops growing if nobody empties it', () => {
  const [inbox, elsewhere] = [scratch(), join(scratch(), 'file')];
  const handOver = handOverTo(inbox);
  for (let index = 0; index < 40; index++) handOver(Buffer.alloc(2 ** 20, index));
  writeFileSync(elsewhere, 'x');
  symlinkSync(elsewhere, join(inbox, `${'0'.repeat(20)}-1`));
  const taken = () => Array.from(takeBatches(inbox), (batch) => batch[0]);
  expect(taken()).toEqual(Array.from({ length: 16 }, (_, index) => index));
  handOver(Buffer.of(99));
  expect([taken(), taken()]).toEqual([[99], []]);
});

function keep(cluster, name, { hours = 0, bytes = 1, files = ['n1.iofs'] } = {}) {
  const directory = join(cluster, name);
  mkdirSync(directory, { recursive: true });
  const paths = files.map((file) => join(directory, file));
  for (const path of paths) {
    writeFileSync(path, '');
    truncateSync(path, bytes);
  }
  const time = new Date(Date.now() - hours * HOUR_MS);
  for (const path of [...paths, directory]) utimesSync(path, time, time);
}

test('a job is found by its whole id only, on each cluster', () => {
  const root = scratch();
  for (const name of ['a/47', 'a/470', 'a/48-47_1', 'a/49-470_47', 'b/47', 'c/147']) keep(root, name);
  const found = { a: [join(root, 'a/47'), join(root, 'a/48-47_1')], b: [join(root, 'b/47')] };
  expect(Object.fromEntries(findJobProfiles(root, '47'))).toEqual(found);
});

test("old profiles are removed by age and by size, once an hour, but never a recent job's or another file", () => {
  const cluster = scratch();
  keep(cluster, '1', { hours: 31 * 24, files: ['n1.iofs', 'notes.txt'] });
  keep(cluster, 'mine', { hours: 31 * 24 });
  keep(cluster, '2', { hours: 31 * 24 });
  keep(cluster, '3', { hours: 29 * 24 });
  pruneProfiles(cluster, Date.now());
  expect([readdirSync(cluster), readdirSync(join(cluster, '1'))]).toEqual([
    ['.pruned', '1', '3', 'mine'],
    ['notes.txt'],
  ]);

  keep(cluster, '4', { hours: 20, bytes: 2 ** 30 });
  pruneProfiles(cluster, Date.now());
  expect(readdirSync(cluster)).toContain('3');
  pruneProfiles(cluster, Date.now() + 2 * HOUR_MS);
  expect(readdirSync(cluster)).toEqual(['.pruned', '1', '4', 'mine']);
});
