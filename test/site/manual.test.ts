import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { documentedCommands } from '../../packages/cli/src/manual/commands.ts';
import { createProgram } from '../../packages/cli/src/program.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';

let script;
beforeAll(async () => {
  script = (await succeed([IOFS, 'completion'])).stdout;
});

test.for([
  [['iofs', 'ru'], ['run']],
  [['iofs', 'service', 'un'], ['uninstall']],
  [['iofs', 'service', 'install', 'a', '--eng'], ['--engine']],
  [['iofs', 'run', '--mode', 'e'], ['exact']],
  [['iofs', 'run', '--engine', '=', 'f'], ['fuse-native']],
  [['iofs', 'run', '-o', 'report', '--wat'], ['--watch']],
  [['iofs', 'run', '--', 'sha256su'], ['sha256sum']],
  [['iofs', 'run', '--', 'ls', '--wat'], []],
  [['iofs', 'fit', '--model', 'l'], ['linear']],
  [['iofs', '/mnt', '/data', '--in-se'], ['--in-server']],
  [['iofs', 'report', 'ru'], []],
  [['iofs', 'explain', 'reo'], ['reopen-churn']],
  [['/opt/bin/iofs-task', '--stri'], ['--strict']],
])('bash completes %j', async ([words, expected]) => {
  const ask = 'COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _iofs; printf "%s\\n" "${COMPREPLY[@]}" | sort -u';
  const { stdout, stderr } = await succeed(['bash', '-c', `${script}\n${ask}`, 'bash', ...words]);
  expect([stdout.split('\n').filter(Boolean), stderr]).toEqual([expected, '']);
});

test('the man page renders without a warning, and has every command and flag', async (context) => {
  need(context, 'man');
  const input = (await succeed([IOFS, 'manual'])).stdout;
  const env = { MANWIDTH: '200', LC_ALL: 'C.UTF-8' };
  const { stdout, stderr } = await succeed(['man', '--warnings=w', '-l', '-'], { input, env });
  expect(stderr).toBe('');
  for (const { path, options } of documentedCommands(createProgram()).slice(1)) {
    expect(stdout).toContain(path);
    for (const { flags, long } of options) if (long !== '--help') expect(stdout).toContain(flags);
  }
  expect(stdout).toContain('srun iofs doctor /scratch/me');
  expect(stdout).toMatch(/reopen-churn\s+Files opened over and over/);
});

test('the help of every command has examples, and they use only flags that it has', () => {
  const commands = documentedCommands(createProgram());
  const known = new Set(commands.flatMap(({ options }) => options.map(({ long }) => long)));
  for (const { path, command } of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = help.split('\nExamples:\n')[1];
    expect(examples, path).toContain('iofs');
    // The rest of these lines belongs to sbatch.
    if (path === 'iofs sbatch') continue;
    for (const flag of examples.replace(/ (--|\|) .*/g, '').match(/(?<= )--[\w-]+/g) ?? []) {
      expect(known, `${flag} in ${path}`).toContain(flag);
    }
  }
});

test('--help and --version succeed on stdout, and a bare iofs is wrong usage', async () => {
  const { version } = JSON.parse(readFileSync(join(REPO, 'package.json'), 'utf8'));
  expect(await run([IOFS, '--version'])).toMatchObject({ code: 0, stdout: `${version}\n`, stderr: '' });
  expect(await run([IOFS, '--help'])).toMatchObject({ code: 0, stdout: expect.stringContaining('iofs run --') });
  expect(await run([IOFS])).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Examples:') });
});
