import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { IOFS, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

export const PYTHON = '/usr/bin/python3';
export const WORKLOADS = [PYTHON, '-S', join(import.meta.dirname, 'workloads.py')];

let profiles = 0;

export async function reportOf(...paths) {
  return JSON.parse((await succeed([IOFS, 'report', '--json', ...paths])).stdout);
}

/** Runs a command under `iofs run` in a directory. Returns its profile, its summary as text, and its figures. */
export async function monitored(cwd, argv, flags = []) {
  const profile = join(process.env.XDG_STATE_HOME, `${profiles++}.iofs`);
  const { stdout, stderr } = await succeed([IOFS, 'run', '-o', profile, ...flags, '--', ...argv], { cwd });
  return { profile, output: stdout, text: stderr, report: summarizeProfiles([profile]) };
}

/** A file name with HTML, quotes, a terminal escape, a line break, a C1 control and a byte that is not UTF-8. */
export const HOSTILE = {
  printf: String.raw`<img src=x onerror=alert(1)>"\047\033[2J\n\302\233\377&lt;`,
  shown: String.raw`<img src=x onerror=alert(1)>"'\x1b[2J\x0a\x9b\xff&lt;`,
};

/** A command with a hostile name makes small writes to a file with one, in a directory that closes a script. */
export async function makeHostileRun(flags = []) {
  const directory = scratch();
  const command = join(directory, '<img\x1b[2J>');
  symlinkSync('/bin/sh', command);
  const script = `mkdir -p '</script><svg onload=alert(2)>' && exec 3>"</script><svg onload=alert(2)>/$(printf "$0")" &&
    i=0; while [ $((i += 1)) -le 1200 ]; do echo >&3; done`;
  return monitored(directory, [command, '-c', script, HOSTILE.printf], flags);
}

/** Runs a command in a terminal of its own. `screen` returns what it shows, with its colours if asked. */
export async function inTerminal(argv, { cwd, columns = 80, rows = 24 } = {}) {
  const tmux = ['tmux', '-u', '-f', '/dev/null', '-S', join(scratch(), 'socket')];
  const tell = async (...words) => (await succeed([...tmux, ...words], { cwd })).stdout;
  const script = '"$@"; echo "exit $?"; exec cat';
  await tell('new-session', '-d', '-x', String(columns), '-y', String(rows), 'sh', '-c', script, 'sh', ...argv);
  onTestFinished(() => tell('kill-server'));
  const screen = (...flags) => tell('capture-pane', '-p', ...flags);
  const showing = (pattern) =>
    until(`${pattern} on the screen`, async () => {
      const text = await screen();
      return pattern.test(text) && text;
    });
  return { tell, screen, showing };
}
