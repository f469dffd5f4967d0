/** `srun` inside a script of `iofs-sbatch`: the real one, with `iofs-task` in front of the command. */
import { basename, resolve } from 'node:path';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { PROBE_VARIABLE } from '@iofs-ts/agent/engines/preload/admit';
import { execCommand, EXIT_NOT_STARTED } from '../process/exec.ts';
import { lastArguments, takeInheritedState, variableOf } from '../process/inherited-state.ts';
import { isProbed, withoutProbe } from '../process/injection.ts';
import { say } from '@iofs-ts/core/text/say';
import { containerIn, findSlurmProgram, isOption, takesValue } from './command-line.ts';
import { binFile, currentJob, JOB_VARIABLE, noteUnmonitored } from './job.ts';

/** With these options, the first word is not a program that the nodes run as it is. */
const UNWRAPPABLE = /^--(multi(-p(r(og?)?)?)?|bc(a(st?)?)?)(=|$)/;
/** Matches where the user may have added `iofs-task` already: among the words, or in the file of `--multi-prog`. */
const WRAPPED_BY_HAND = /(^|\/)iofs-task$|^--multi/;
const ENV = '/usr/bin/env';
/**
 * A script that runs `iofs-task` from the directory in $0, or else the bare command. A node of another partition, or a
 * site's container, may lack iofs.
 */
const TASK = [
  'if [ -r "$0/launcher.sh" ]; then iofs_bin=$0; set -- task "$@"; . "$0/launcher.sh"; fi',
  'echo "iofs: running unmonitored: $0 is not on this node" >&2',
  'while [ "$1" != -- ]; do [ "$1" = --strict ] && exit 125; shift; done',
  'shift',
  'command -v "$1" >/dev/null || PATH=$PATH:.',
  'exec "$@"',
].join('; ');
const NAMES_THE_STEP = /^(-[a-zA-Z]*J|--job-)/;

interface Wrapping {
  /** Arguments of `env`: variables, and then `iofs-task` with its options. */
  task: ByteString[];
  env: ByteString[];
  hasValue: (word: ByteString) => boolean;
}

function unwrappable(cause: string): IofsError {
  const message = `iofs cannot wrap an srun with ${cause}; put iofs-task in front of its program yourself`;
  return new IofsError('step-unwrappable', message);
}

function wrapComponent(words: ByteString[], { task, env, hasValue }: Wrapping): ByteString[] {
  // Even an empty SLURM_BCAST makes `srun` broadcast the first word to the nodes.
  if ((variableOf(env, 'SLURM_BCAST') ?? 'none') !== 'none') throw unwrappable('SLURM_BCAST');
  let at = 0;
  while (at < words.length && isOption(words[at]!)) {
    if (UNWRAPPABLE.test(words[at]!)) throw unwrappable(toText(words[at]!));
    at += hasValue(words[at]!) ? 2 : 1;
  }
  const options = words.slice(0, at);
  const container = containerIn(options, env);
  if (container) throw new IofsError('step-unwrappable', `iofs cannot follow a step into a container (${container})`);
  const jobName = variableOf(env, 'SLURM_JOB_NAME');
  const command = words.slice(words[at] === '--' ? at + 1 : at);
  if (command.length === 0) return words;
  if (jobName === undefined || options.some((word) => NAMES_THE_STEP.test(word))) {
    return [...options, ENV, ...task, ...command];
  }
  // Accounting names a step after its program, which would now be `env`. `--job-name` mends that, but would also
  // replace the job's name in the tasks.
  return [`--job-name=${basename(command[0]!)}`, ...options, ENV, `SLURM_JOB_NAME=${jobName}`, ...task, ...command];
}

/** A lone colon separates the components of a heterogeneous step. */
function wrapStep(words: ByteString[], wrapping: Wrapping): ByteString[] {
  const colon = words.indexOf(':');
  if (colon < 0) return wrapComponent(words, wrapping);
  return [...wrapComponent(words.slice(0, colon), wrapping), ':', ...wrapStep(words.slice(colon + 1), wrapping)];
}

export function srun(): never {
  let inherited = takeInheritedState();
  const program = findSlurmProgram('srun');
  const job = currentJob();
  let words = lastArguments(process.argv.length - 3);
  try {
    if (job) {
      // These variables travel as arguments of `env`, since a step need not inherit the environment.
      const variables = [`IOFS_NODE=${process.execPath}`, `${JOB_VARIABLE}=${JSON.stringify(job)}`];
      // `srun` itself keeps the script's probe, since it writes the output of its tasks. They get their node's.
      if (isProbed(inherited)) variables.push(`${PROBE_VARIABLE}=`);
      const task = [...variables, '/bin/sh', '-c', TASK, resolve(binFile('')), ...job.flags, '--'].map(toBytes);
      words = wrapStep(words, { task, env: inherited.env, hasValue: (word) => takesValue(program, word) });
    }
  } catch (error) {
    const message = describeError(error);
    if (job?.flags.includes('--strict'))
      throw new IofsError('step-unmonitored', message, { exitCode: EXIT_NOT_STARTED });
    say(`this step runs unmonitored: ${message}`);
    if (job && !words.some((word) => WRAPPED_BY_HAND.test(word)))
      noteUnmonitored(job.directory, `srun-${process.pid}`, message);
    // A container's loader would complain of libraries that it cannot find.
    inherited = withoutProbe(inherited);
  }
  return execCommand({ argv: [toBytes(program), ...words], inherited });
}
