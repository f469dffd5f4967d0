/** Finds where the options of `srun` or `sbatch` end. */
import { spawnSync } from 'node:child_process';
import { accessSync, constants, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { IofsError } from '@iofs-ts/core/errors';

const PROBE_TIMEOUT_MS = 60_000;

/** Finds one of SLURM's commands on PATH, passing over the `srun` of iofs itself. */
export function findSlurmProgram(name: string): string {
  for (const directory of (process.env['PATH'] ?? '').split(':').filter(Boolean)) {
    const path = join(directory, name);
    try {
      accessSync(path, constants.X_OK);
      if (!realpathSync(path).endsWith('/bin/shims/srun')) return path;
    } catch {
      // The program is not in this directory.
    }
  }
  throw new IofsError('no-slurm', `${name}: command not found; put SLURM's commands on PATH`, { exitCode: 127 });
}

/**
 * Whether the next word is this option's value. Options differ between releases and plugins, and may be abbreviated,
 * so the program itself is asked: given only this word and no command or script, it starts nothing and complains.
 */
export function takesValue(program: string, word: ByteString): boolean {
  if (word.startsWith('--') && word.includes('=')) return false;
  const { stderr, error } = spawnSync(program, [toText(word)], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, LC_ALL: 'C' },
    encoding: 'utf8',
    timeout: PROBE_TIMEOUT_MS,
  });
  if (error) throw new IofsError('slurm-silent', `cannot ask ${program} about its option ${toText(word)}`);
  return stderr.includes('requires an argument');
}

/** SLURM's own `--container`, and `--container-image` and its kin of pyxis. */
const CONTAINER_OPTION = /^--conta/;
const CONTAINER_VARIABLE = /^((SLURM|SRUN|SBATCH)_CONTAINER|PYXIS_CONTAINER_(IMAGE|NAME))=./;

/** The option or variable that puts a program in a container, which has neither iofs nor a way to its agent. */
export function containerIn(options: ByteString[], env: ByteString[]): string | undefined {
  const entry =
    options.find((word) => CONTAINER_OPTION.test(word)) ?? env.find((word) => CONTAINER_VARIABLE.test(word));
  return entry && toText(entry.split('=', 1)[0]!);
}

export function isOption(word: ByteString): boolean {
  return word.startsWith('-') && word !== '-' && word !== '--';
}
