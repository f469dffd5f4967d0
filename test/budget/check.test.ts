import { chownSync, copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { asUser, USER } from '../support/user.ts';

const APP = ['/usr/bin/python3', 'app.py'];
const CHECK = [IOFS, 'check', '--budget', 'io.budget'];

function checkout(place = 'app', user = 'ada') {
  const top = scratch();
  const [cwd, home] = [join(top, place), join(top, user)];
  for (const directory of [cwd, home]) mkdirSync(directory, { recursive: true });
  copyFileSync(join(import.meta.dirname, 'app.py'), join(cwd, 'app.py'));
  writeFileSync(join(cwd, 'steps.py'), 'COUNT = 200\n');
  writeFileSync(join(cwd, 'settings.ini'), 'x'.repeat(100));
  const options = { cwd, env: { HOME: home, USER: user } };
  const check = (flags, argv = APP) => run([...CHECK, ...flags, '--', ...argv], options);
  return { top, cwd, home, options, check, budget: join(cwd, 'io.budget') };
}

test('a budget passes 20 reruns, catches a planted reopen, and notices a gain', { timeout: 400_000 }, async () => {
  const { check, budget, cwd } = checkout();
  expect(await check(['--update'])).toMatchObject({ code: 0, stdout: 'finished\n' });
  const written = readFileSync(budget, 'utf8');
  expect(written).toMatch(/^write +200 +20000 {2}out\/\{temp\}$/m);
  expect(written).toMatch(/^open +1 +- {2}settings.ini$/m);
  for (let rerun = 0; rerun < 20; rerun++) {
    expect(await check([])).toMatchObject({ code: 0, stderr: 'iofs: Within the budget io.budget\n' });
  }

  const over = await check(['--markdown'], [...APP, 'reopen']);
  expect(over.code).toBe(1);
  expect(over.stderr).toContain('  open: 1 → 201 calls\n    on settings.ini\n    at app.py:11 in settings\n');
  expect(over.stdout).toMatch(/^### I\/O: Over the budget/);
  expect(over.stdout).toContain('| open | 1 → 201 calls | `settings.ini` | `app.py:11 in settings` |');

  const under = await check(['--markdown', 'summary.md'], [...APP, 'half']);
  expect(under).toMatchObject({ code: 0, stderr: expect.stringMatching(/200 → 100 calls.*--update/s) });
  expect(readFileSync(join(cwd, 'summary.md'), 'utf8')).toContain('Within the budget');
  expect(readFileSync(budget, 'utf8')).toBe(written);
});

test('it is the same file from another directory, user and TMPDIR, and with the output in a log', async (context) => {
  need(context, 'root');
  const [first, second] = [checkout(), checkout('deep/er/build 7', 'grace')];
  await first.check(['--update']);
  const temporary = join(second.top, 'temporary');
  mkdirSync(temporary);
  for (const path of [second.top, second.cwd, second.home, temporary]) chownSync(path, USER.uid, USER.gid);
  const logged = ['sh', '-c', '"$@" >build.log', 'sh', ...CHECK, '--update', '--', ...APP];
  await succeed(asUser(['env', `TMPDIR=${temporary}`, ...logged], second.home), second.options);
  expect(readFileSync(second.budget, 'utf8')).toBe(readFileSync(first.budget, 'utf8'));
});

test('unseen I/O fails a check and writes no budget, unless the budget allows it', async (context) => {
  need(context, 'busybox');
  const { check, budget } = checkout();
  const argv = ['busybox', 'cat', 'settings.ini'];
  const refused = await check(['--update'], argv);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/Not seen: busybox.*linked statically/) });
  expect(existsSync(budget)).toBe(false);
  writeFileSync(budget, 'version = 1\n');
  expect(await check([], argv)).toMatchObject({ code: 1 });
  writeFileSync(budget, '\ufeffversion = 1\r\nallow-unseen = busybox\r\n');
  expect(await check([], argv)).toMatchObject({ code: 0 });
});

test('a failed command, a missing budget and a file that is no budget change nothing', async () => {
  const { check, budget, cwd } = checkout();
  expect(await check(['--update'], ['sh', '-c', 'exit 7'])).toMatchObject({ code: 7 });
  expect(await check([])).toMatchObject({ code: 2, stderr: expect.stringContaining('write it with --update') });
  writeFileSync(budget, '\nmy notes\n');
  expect(await check(['--update'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('io.budget:2: expected'),
  });
  expect([readFileSync(budget, 'utf8'), existsSync(join(cwd, 'out'))]).toEqual(['\nmy notes\n', false]);
});

test('iofs compare leads with the counts that changed', async () => {
  const { options } = checkout();
  for (const side of ['plain', 'reopen']) {
    await succeed([IOFS, 'run', '-q', '--engine', 'preload', '-o', `../${side}`, '--', ...APP, side], options);
  }
  const { stdout } = await succeed([IOFS, 'compare', '../plain', '../reopen'], options);
  expect(stdout).toMatch(/\nCalls that changed .*\n(.+\n)*open +\d+ +2\d\d .* more\n(.+\n)*\nTotals/);
});
