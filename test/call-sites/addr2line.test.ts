// addr2line runs beside the job, so it must not outgrow or outlive it. A script stands in for one that never ends.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, start, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { built, program } from './support.ts';

const isRunning = (pid) => existsSync(`/proc/${pid}/exe`);

test('it has a cap on its memory, and ends with an agent that is killed', async (context) => {
  need(context, 'gcc');
  const cwd = scratch();
  const script = `#!/bin/sh\necho $$ $(ulimit -v) >${cwd}/draft && mv ${cwd}/draft ${cwd}/started\nexec sleep 120\n`;
  writeFileSync(join(cwd, 'addr2line'), script, { mode: 0o755 });
  const binary = await built('gcc -O2 -g', program('two-sites.c'));
  const env = { PATH: `${cwd}:${process.env['PATH']}` };
  const iofs = start([IOFS, 'run', '--engine', 'preload', '--', binary], { cwd, env });
  onTestFinished(() => iofs.kill('SIGKILL'));
  await until('addr2line', () => existsSync(join(cwd, 'started')));
  const [pid, kibibytes] = readFileSync(join(cwd, 'started'), 'utf8').split(' ').map(Number);
  expect(kibibytes).toBeLessThan(600_000);
  expect(isRunning(pid)).toBe(true);
  iofs.kill('SIGKILL');
  await until('the end of addr2line', () => !isRunning(pid));
});
