// The summary and `iofs top` in a real terminal.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { inTerminal, PYTHON, reportOf, WORKLOADS } from './support.ts';

/** Until the file `stop` appears: few large writes to one file, and many small ones to another. */
const BUSY = `
import os, time
large, small = (os.open(name, os.O_WRONLY | os.O_CREAT) for name in ('large', 'small'))
while not os.path.exists('stop'):
    os.pwrite(large, bytes(1 << 19), 0)
    for _ in range(20): os.write(small, b'x')
    time.sleep(0.02)`;

beforeEach((context) => need(context, 'fuse', 'tmux', PYTHON));

test('the summary of a run with many findings fits 80 × 24, in colour unless NO_COLOR is set', async () => {
  const cwd = scratch();
  await succeed([...WORKLOADS, 'prepare'], { cwd });
  const script =
    'for name in small-reads random-writes failed-lookups many-small-files frequent-fsync; do ' +
    'mkdir $name && cd $name && ln ../input && ln -s ../many && "$@" $name && cd ..; done';
  const argv = [IOFS, 'run', '-o', 'app.iofs', '--mode', 'exact', '--', 'sh', '-c', script, 'sh', ...WORKLOADS];
  const terminal = await inTerminal(['env', '-u', 'NO_COLOR', ...argv], { cwd, rows: 40 });
  const lines = (await terminal.showing(/exit 0/)).trim().split('\n');
  expect(lines.length, lines.join('\n')).toBeLessThanOrEqual(24 + 1);
  const summary =
    /^iofs: sh .*\nI\/O [^]*\nTime .*% filesystem[^]*\nRead .*\nWritten .*\nOther .*\nMonitor +iofs .*took .* \(estimated\)/;
  expect(lines.join('\n')).toMatch(summary);
  const shown = lines.join(' ').replaceAll(/\s+/g, ' ');
  const { findings } = await reportOf(join(cwd, 'app.iofs'));
  expect(findings.length).toBeGreaterThanOrEqual(5);
  for (const { title } of findings) expect(shown).toContain(title);
  expect(shown).toMatch(/: took .* → /);
  expect(await terminal.screen('-e')).toMatch(/\[3[136]m\[(high|warning|info)\]/);

  const plain = await inTerminal(['env', 'NO_COLOR=1', IOFS, 'report', 'app.iofs'], { cwd, rows: 200 });
  await plain.showing(/Small reads[^]*exit 0/);
  expect(await plain.screen('-e')).not.toContain('\x1b');
  const piped = await succeed(['env', '-u', 'NO_COLOR', IOFS, 'report', 'app.iofs'], { cwd });
  expect(piped.stdout).not.toContain('\x1b');
});

test('top finds the running job, sorts, resizes, and ends with the job', async () => {
  const cwd = scratch();
  const job = start([IOFS, 'run', '-q', '-o', 'app.iofs', '--', PYTHON, '-S', '-c', BUSY], { cwd });
  onTestFinished(() => job.kill());
  await until('the first writes', async () =>
    (await run([IOFS, 'top', 'app.iofs'], { cwd })).stdout.includes('/small'),
  );
  expect((await reportOf(join(cwd, 'app.iofs'))).complete).toBe(false);

  const terminal = await inTerminal([IOFS, 'top'], { cwd });
  // On a busy machine an interval can pass with no write, so this waits for a screen that has all parts.
  await terminal.showing(
    /^Running[^]*^Write +[\d.]+ [KM]iB\/s[^]*median +p99[^]*^write +[\d,]+ [^]*^python3 \(pid \d+\)[^]*q: quit/m,
  );
  await terminal.tell('send-keys', 's');
  await terminal.showing(/\/large[^]*\/small[^]*by bytes/);
  await terminal.tell('send-keys', 's');
  await terminal.showing(/\/small[^]*\/large[^]*by calls/);
  await terminal.tell('resize-window', '-x', '50', '-y', '12');
  await terminal.showing(/^iofs top: (.*\n){11}q: quit/);
  await terminal.tell('resize-window', '-x', '80', '-y', '50');

  writeFileSync(join(cwd, 'stop'), '');
  expect((await job.done).code).toBe(0);
  await terminal.showing(/Finished[^]*exit 0/);
});

test('top follows a mount, and q leaves the terminal as it was', async () => {
  const cwd = scratch();
  for (const name of ['mount', 'source']) mkdirSync(join(cwd, name));
  await succeed([IOFS, 'mount', 'mount', 'source'], { cwd });
  onTestFinished(() => succeed([IOFS, 'unmount', 'mount'], { cwd }));
  const job = start([PYTHON, '-S', '-c', BUSY], { cwd: join(cwd, 'mount') });
  onTestFinished(() => job.kill());
  const terminal = await inTerminal(['sh', '-c', 'echo before; "$0" top mount; stty -a | grep -o ".icanon"', IOFS], {
    cwd,
  });
  await terminal.showing(/Running[^]*\/mount\/small/);
  await terminal.tell('send-keys', 'q');
  expect((await terminal.showing(/exit 0/)).trim()).toBe('before\n icanon\nexit 0');
  writeFileSync(join(cwd, 'source/stop'), '');
  await job.done;
});
