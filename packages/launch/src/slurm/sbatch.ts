/** `iofs-sbatch`: the real `sbatch`, given a script that runs the user's under the monitor. */
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { anonymousFile } from '@iofs-ts/linux/processes';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { execCommand, EXIT_NOT_STARTED } from '../process/exec.ts';
import { lastArguments, takeInheritedState } from '../process/inherited-state.ts';
import { say } from '@iofs-ts/core/text/say';
import type { GivenFlag, LoadSettings } from '../setup/settings.ts';
import { containerIn, findSlurmProgram, isOption, takesValue } from './command-line.ts';
import { directivesOf, wrapScript } from './job-script.ts';
import { binFile, flagsOf } from './job.ts';

/** The most that SLURM can be set to accept. */
const MAX_SCRIPT_BYTES = 512 * 1024 * 1024;

/** The options of iofs among those of `sbatch`. */
export interface OwnOptions {
  /** Whether a flag takes a value. `undefined` for a flag that is not iofs's. */
  takesValue: (flag: string) => boolean | undefined;
  parse: (words: string[]) => GivenFlag[];
  /** Call it only after `parse`. */
  loadSettings: LoadSettings;
  help: () => never;
}

interface Submission {
  own: string[];
  /** The options that go on to `sbatch`. */
  options: ByteString[];
  /** The value of `--wrap`. */
  wrap?: ByteString;
  /** The script and its arguments. */
  operands: ByteString[];
}

function usageError(message: string): IofsError {
  return new IofsError('usage', message, { exitCode: EXIT_USAGE });
}

/**
 * Sorts the words into iofs's and `sbatch`'s. iofs takes only its long options, spelt in full: none of those is an
 * option of `sbatch`.
 */
function split(words: ByteString[], ours: OwnOptions): Submission {
  const submission: Submission = { own: [], options: [], operands: [...words] };
  const { operands } = submission;
  while (operands.length > 0 && (isOption(operands[0]!) || operands[0] === ':')) {
    const word = operands[0]!;
    if (word === '--help' || word === '-h') ours.help();
    const flag = word.split('=', 1)[0]!;
    const own = ours.takesValue(flag);
    const needsValue = (): boolean => own ?? (flag === '--wrap' || takesValue(findSlurmProgram('sbatch'), word));
    const inline = word.startsWith('--') && flag !== word;
    const taken = operands.splice(0, word !== ':' && !inline && needsValue() ? 2 : 1);
    if (own !== undefined) submission.own.push(...taken.map(toText));
    else if (flag === '--wrap') submission.wrap = inline ? word.slice(flag.length + 1) : taken[1];
    else submission.options.push(...taken);
  }
  if (operands[0] === '--') operands.shift();
  return submission;
}

/** iofs's flags with absolute paths, since the job may start in another directory, and its steps in others again. */
function jobFlags(given: GivenFlag[]): string[] {
  return flagsOf(given, ({ flag, values, placeholder }) => {
    if (flag === '--in-password') {
      throw usageError('--in-password would be stored with the job and show in `ps`: use --in-password-file');
    }
    return placeholder === 'file' || placeholder === 'dir' ? values.map((path) => resolve(path)) : values;
  });
}

function readScript({ wrap, operands }: Submission): { text: ByteString; name: ByteString } {
  if (wrap !== undefined) {
    if (operands.length > 0) throw usageError('--wrap takes the place of a script: give only one of them');
    return { text: `#!/bin/sh\n${wrap}\n`, name: 'wrap' };
  }
  if (operands.length === 0) return { text: readFileSync(0, 'latin1'), name: 'sbatch' };
  const path = Buffer.from(operands[0]!, 'latin1');
  try {
    const stats = statSync(path);
    if (stats.size > MAX_SCRIPT_BYTES || stats.isCharacterDevice()) throw new Error('it is too large for a script');
    return { text: readFileSync(path, 'latin1'), name: basename(operands[0]!) };
  } catch (error) {
    throw new IofsError(
      'script-unreadable',
      `cannot read ${toText(operands[0]!)}: ${describeError(error)}; check the path`,
    );
  }
}

export function sbatch(ours: OwnOptions): never {
  const inherited = takeInheritedState();
  const submission = split(lastArguments(process.argv.length - 3), ours);
  const { own, options, wrap, operands } = submission;
  const flags = jobFlags(ours.parse(own));
  const program = toBytes(findSlurmProgram('sbatch'));
  const script = readScript(submission);
  let text: ByteString;
  try {
    // A wrong flag is refused now. A wrong config file may be the site's, which the user cannot mend.
    if (own.length > 0) ours.loadSettings();
    const container = containerIn([...options, ...directivesOf(script.text)], inherited.env);
    if (container)
      throw new IofsError('script-unwrappable', `iofs cannot follow a job into a container (${container})`);
    text = wrapScript({ ...script, flags, binDirectory: resolve(binFile('')), node: process.execPath });
  } catch (error) {
    const byFlag = own.some((word) => word.startsWith('--') && describeError(error).includes(word.split('=', 1)[0]!));
    if (byFlag) throw error;
    if (flags.includes('--strict'))
      throw new IofsError('job-unmonitored', describeError(error), { exitCode: EXIT_NOT_STARTED });
    say(`submitting the job unmonitored: ${describeError(error)}`);
    if (wrap !== undefined) return execCommand({ argv: [program, ...options, `--wrap=${wrap}`], inherited });
    if (operands.length > 0) return execCommand({ argv: [program, ...options, ...operands], inherited });
    text = script.text;
  }
  const fd = anonymousFile();
  writeFileSync(fd, text, 'latin1');
  const argv = [program, ...options, `/proc/self/fd/${fd}`, ...operands.slice(1)];
  return execCommand({ argv, inherited: { ...inherited, fds: [...inherited.fds, fd] } });
}
