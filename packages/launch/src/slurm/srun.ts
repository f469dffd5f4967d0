/** `srun` inside a script of `iofs-sbatch`: the real one, with `iofs-task` in front of the command. */
import { basename } from 'node:path';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { become, EXIT_NOT_STARTED } from '../process/become.ts';
import { lastArguments, takeOrigin, variableOf } from '../process/inherited-state.ts';
import { say } from '@iofs-ts/core/text/say';
import { findSlurmProgram, isOption, takesValue } from './command-line.ts';
import { binFile, currentJob, JOB_VARIABLE } from './job.ts';

/** With these the first word is not a program that the nodes run as it is. */
const UNWRAPPABLE = /^--(multi(-p(r(og?)?)?)?|bc(a(st?)?)?)(=|$)/;
const ENV = '/usr/bin/env';
const NAMES_THE_STEP = /^(-[a-zA-Z]*J|--job-)/;

interface Wrapping {
  /** Arguments of `env`: variables, and then `iofs-task` with its options. */
  task: ByteString[];
  jobName: ByteString | undefined;
  hasValue: (word: ByteString) => boolean;
}

function wrapComponent(words: ByteString[], { task, jobName, hasValue }: Wrapping): ByteString[] {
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
  if (jobName === undefined || options.some((word) => NAMES_THE_STEP.test(word))) {
    return [...options, ENV, ...task, ...command];
  }
  // Accounting names a step after its program. A given name would also reach the tasks, in place of the job's.
  return [`--job-name=${basename(command[0]!)}`, ...options, ENV, `SLURM_JOB_NAME=${jobName}`, ...task, ...command];
}

/** A lone colon separates the components of a heterogeneous step. */
function wrapStep(words: ByteString[], wrapping: Wrapping): ByteString[] {
  const colon = words.indexOf(':');
  if (colon < 0) return wrapComponent(words, wrapping);
  return [...wrapComponent(words.slice(0, colon), wrapping), ':', ...wrapStep(words.slice(colon + 1), wrapping)];
}

export function srun(): never {
  const origin = takeOrigin();
  const program = findSlurmProgram('srun');
  const job = currentJob();
  let words = lastArguments(process.argv.length - 3);
  try {
    if (job) {
      // In arguments, since a step need not inherit the environment.
      const variables = [`IOFS_NODE=${process.execPath}`, `${JOB_VARIABLE}=${JSON.stringify(job)}`];
      const task = [...variables, binFile('iofs-task'), ...job.flags, '--'].map(toBytes);
      const jobName = variableOf(origin.env, 'SLURM_JOB_NAME');
      words = wrapStep(words, { task, jobName, hasValue: (word) => takesValue(program, word) });
    }
  } catch (error) {
    const message = `${describeError(error)}; put iofs-task in front of its program yourself`;
    if (job?.flags.includes('--strict'))
      throw new IofsError('step-unmonitored', message, { exitCode: EXIT_NOT_STARTED });
    say(`this step runs unmonitored: ${message}`);
  }
  return become({ argv: [toBytes(program), ...words], origin });
}
