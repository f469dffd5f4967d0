/** `srun` inside a script of `iofs-sbatch`: the real one, with `iofs-task` in front of the command. */
import { basename } from 'node:path';
import { type ByteString, toBytes, toText } from '@iofs-ts/agent/mount/calls';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { become, EXIT_NOT_STARTED } from '../launch/become.ts';
import { lastArguments, takeOrigin } from '../launch/origin.ts';
import { say } from '../say.ts';
import { findSlurmProgram, isOption, takesValue } from './command-line.ts';
import { binFile, currentJob } from './job.ts';

/** With these the first word is not a program that the nodes run as it is. */
const UNWRAPPABLE = /^--(multi(-p(r(og?)?)?)?|bc(a(st?)?)?)(=|$)/;
const NAMES_THE_STEP = /^(-[a-zA-Z]*J|--job-)/;

function wrapComponent(
  words: ByteString[],
  wrapper: ByteString[],
  hasValue: (word: ByteString) => boolean,
): ByteString[] {
  let at = 0;
  while (at < words.length && isOption(words[at]!)) {
    if (UNWRAPPABLE.test(words[at]!)) {
      throw new IofsError('step-unwrappable', `iofs cannot wrap an srun with ${toText(words[at]!)}`);
    }
    at += hasValue(words[at]!) ? 2 : 1;
  }
  const options = words.slice(0, at);
  const command = words.slice(words[at] === '--' ? at + 1 : at);
  if (command.length === 0) return words;
  // Accounting names a step after its program.
  const name = options.some((word) => NAMES_THE_STEP.test(word)) ? [] : [`--job-name=${basename(command[0]!)}`];
  return [...name, ...options, ...wrapper, ...command];
}

/** A lone colon separates the components of a heterogeneous step. */
export function wrapStep(
  words: ByteString[],
  wrapper: ByteString[],
  hasValue: (word: ByteString) => boolean,
): ByteString[] {
  const colon = words.indexOf(':');
  if (colon < 0) return wrapComponent(words, wrapper, hasValue);
  return [
    ...wrapComponent(words.slice(0, colon), wrapper, hasValue),
    ':',
    ...wrapStep(words.slice(colon + 1), wrapper, hasValue),
  ];
}

export function srun(): never {
  const origin = takeOrigin();
  const program = findSlurmProgram('srun');
  const job = currentJob();
  let words = lastArguments(process.argv.length - 3);
  try {
    if (job) {
      // In arguments, since a step need not inherit the environment.
      const wrapper = ['/usr/bin/env', `IOFS_NODE=${process.execPath}`, binFile('iofs-task'), ...job.flags, '--'];
      words = wrapStep(words, wrapper.map(toBytes), (word) => takesValue(program, word));
    }
  } catch (error) {
    const message = `${describeError(error)}; put iofs-task in front of its program yourself`;
    if (job?.flags.includes('--strict'))
      throw new IofsError('step-unmonitored', message, { exitCode: EXIT_NOT_STARTED });
    say(`this step runs unmonitored: ${message}`);
  }
  return become({ argv: [toBytes(program), ...words], origin });
}
