// --by, --path, --exclude, --from, --to and --top, and the tasks on the page, on one real run.
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { monitored, reportOf } from '../reports/support.ts';
import { need, which } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';

const SCRIPT = `mkdir early late
  IOFS_TASK='<i>first' dd if=/dev/zero of=early/a.dat bs=100 count=10 status=none
  sleep 3
  IOFS_TASK=second dd if=/dev/zero of=late/b.dat bs=100 count=20 status=none
  IOFS_TASK=second dd if=/dev/zero of=late/b.dat bs=100 count=3 status=none
  IOFS_TASK=third dd if=/dev/zero of=late/c.log bs=100 count=40 status=none; true`;

const directory = makeScratch();
const profile = join(directory.path, 'run.iofs');
beforeAll(() =>
  succeed([IOFS, 'run', '--engine', 'preload', '-o', profile, '--', 'sh', '-ec', SCRIPT], { cwd: directory.path }),
);
afterAll(directory.remove);

const written = (rows) =>
  Object.fromEntries(rows.filter(({ write }) => write.bytes).map((row) => [row.name, row.write.bytes]));

test.for([
  [['--path', 'late'], { second: 2300, third: 4000 }],
  [['--path', '*.dat'], { '<i>first': 1000, second: 2300 }],
  [['--path', 'late/', '--path', './early', '--exclude', '**/b.*'], { '<i>first': 1000, third: 4000 }],
  [['--exclude', join(directory.path, 'late')], { '<i>first': 1000 }],
])('%j keeps the bytes of its files, and counts the others', async ([flags, expected]) => {
  const { tasks, operations, notices } = await reportOf(profile, ...flags);
  expect(written(tasks)).toEqual(expected);
  expect(operations.write?.bytes ?? 0).toBe(Object.values(expected).reduce((all, bytes) => all + bytes, 0));
  expect(notices[0]).toMatch(/^Narrowed by path, which leaves out \d+ calls and [\d.]+ (Ki)?B\. .* too coarse/);
});

test('a task keeps the name that its output gives it, although that file is left out', async () => {
  const { profile: other } = await monitored(scratch(), ['sh', '-c', 'seq 9 > numbers; true'], ['--engine', 'preload']);
  const { tasks } = await reportOf(other, '--exclude', 'numbers');
  expect(tasks.find(({ name }) => /^seq → .*numbers$/.test(name))).toMatchObject({ write: { bytes: 0 } });
});

test('a file that was seen and is left out is not called unseen', async () => {
  const script = 'exec 3>big; head -c 1M /dev/zero >&3; sleep 1; seq 9 > small';
  const { profile: other } = await monitored(scratch(), ['sh', '-c', script], ['--engine', 'preload']);
  const { missed, operations } = await reportOf(other, '--exclude', 'big');
  expect([missed, operations.write.bytes]).toEqual([undefined, 18]);
});

test('--from and --to divide the run, and say where', async () => {
  const { stdout } = await succeed([IOFS, 'report', profile, '--json']);
  const [[start]] = summarizeProfiles([profile]).tasks.find(({ name }) => name === 'second').spans;
  const [before, after] = [
    await reportOf(profile, '--to', `${start - 1.5}`),
    await reportOf(profile, '--from', `${start}s`),
  ];
  expect(written(before.tasks)).toEqual({ '<i>first': 1000 });
  expect(written(after.tasks)).toEqual({ second: 2300, third: 4000 });
  expect([before.complete, after.complete]).toEqual([true, true]);
  expect(after.runSeconds).toBeLessThan(JSON.parse(stdout).runSeconds);
  expect(after.notices[0]).toMatch(
    /^Narrowed to the time from [\d.]+ s to .*too coarse.* leaves out \d+ calls and 1,?000 B/,
  );
});

test('--top cuts the lists and not the totals', async () => {
  const { tasks, files, operations, notices } = await reportOf(profile, '--top', '1');
  expect([tasks.length, files.length, operations.write.bytes]).toEqual([1, 1, 7300]);
  expect(notices.at(-1)).toMatch(/^Lists end after 1, which leaves out \d+ of the files/);
  const { stdout } = await succeed([IOFS, 'report', profile, '--by', 'program', '--top', '3']);
  expect(stdout).toMatch(/^Programs, 3 of 4 +procs +wall +CPU +in I\/O +read +written +meta +finding\n(.+\n){3}\n/m);
});

test.for([
  [['--by', 'rule'], 'program, task'],
  [['--from', 'noon'], 'such as 90'],
  [['--from', '5', '--to', '2'], 'must be later'],
  [['--from', '1:00:00'], 'no interval lies between'],
  [['--top', '0'], 'number of rows'],
  [['--path', '../x'], 'no ".."'],
  [['--path', 'ate'], 'leave no file'],
])('%j is wrong usage', async ([flags, cause]) => {
  expect(await run([IOFS, 'report', profile, flags].flat())).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(cause),
  });
});

test('the page draws each run at its time, and a name stays text', async (context) => {
  need(context, 'chromium');
  const file = join(directory.path, 'run.html');
  await succeed([IOFS, 'report', profile, '--html', file]);
  const browser = await chromium.launch({ executablePath: which('chromium') });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  await page.goto(`file://${file}`);
  const barOf = (name) => page.locator(`#task-axis svg[aria-label^="${name}:"] rect`).first().boundingBox();
  const [first, sleep, third] = [await barOf('<i>first'), await barOf('sleep'), await barOf('third')];
  // /proc dates a start only to a hundredth of a second, which is a three-hundredth of the sleep.
  const slack = 1 + sleep.width / 300;
  expect(first.x).toBeLessThanOrEqual(sleep.x + slack);
  expect(third.x).toBeGreaterThanOrEqual(sleep.x + sleep.width - slack);
  expect(await page.locator('[data-table="tasks"] td').allTextContents()).toContain('<i>first');
  expect(await page.locator('#tasks i').count()).toBe(0);
});
