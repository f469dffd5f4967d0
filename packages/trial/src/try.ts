/**
 * `iofs try`: one monitored run, then plain and fixed reruns by turns. The first run's output is set aside meanwhile,
 * each rerun's is removed by its journal, and however the trial ends, the first run's is put back.
 */
import { existsSync } from 'node:fs';
import { probeProblem } from '@iofs-ts/agent/engines/preload/libraries';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { print, printLine, say } from '@iofs-ts/core/text/say';
import { type InheritedState, lastArguments, takeInheritedState } from '@iofs-ts/launch/process/inherited-state';
import { variableOf } from '@iofs-ts/launch/process/inherited-state';
import type { ByteString } from '@iofs-ts/linux/calls';
import { LIBRARIES } from '@iofs-ts/probe/libraries';
import { refuse } from './files.ts';
import { chooseFixes } from './fixes/choose.ts';
import { SETTING_VARIABLES } from './fixes/setting.ts';
import { RUN_VARIABLE } from './journal/run-directory.ts';
import { checkEarlierTrials, clearUp } from './keep/leftovers.ts';
import { createState, type TrialState } from './keep/state.ts';
import { clearProgress } from './measure/progress.ts';
import { measure, type Measurements } from './measure/rounds.ts';
import { resultAsJson, resultAsText } from './result.ts';
import { describeEnding, runFirst } from './runs/first-run.ts';
import { prepare, refuseUnlessRepeatable, Reruns } from './runs/reruns.ts';
import { Runner } from './runs/runner.ts';

export { restore } from './keep/leftovers.ts';

export interface TryOptions {
  runs: number;
  prepare?: string;
  timeLimit?: number;
  json?: boolean;
}

const TASK_COUNTS = ['OMPI_COMM_WORLD_SIZE', 'PMI_SIZE', 'SLURM_STEP_NUM_TASKS'];

function checkStart(argv: ByteString[], { env }: InheritedState): void {
  const problem = probeProblem();
  if (problem) refuse(problem);
  if (!existsSync(builtFile(LIBRARIES.fixes.file))) refuse(`${LIBRARIES.fixes.file} is not built: install iofs again`);
  if (variableOf(env, RUN_VARIABLE)) refuse('one iofs try cannot run inside another');
  if (TASK_COUNTS.some((name) => Number(variableOf(env, name)) > 1)) {
    refuse('each task would rerun the program by itself: put `iofs try --` in front of mpirun or srun');
  }
  if (argv.some((word) => /^\/(dev|proc\/self)\/fd\/([3-9]|\d\d+)$/.test(word))) {
    refuse("a pipe such as <(…) can be read only once: put the whole line into `bash -c '…'`");
  }
}

async function runTrials(
  state: TrialState,
  runner: Runner,
  argv: ByteString[],
  options: TryOptions,
): Promise<Measurements> {
  if (options.prepare !== undefined) await prepare(runner, options.prepare);
  say('monitoring one run');
  const first = await runFirst(runner, argv, SETTING_VARIABLES);
  const hasFailed = first.ending.exitCode !== 0;
  if (hasFailed) say(`the program ${describeEnding(first)}${runner.lastWords()}`);
  refuseUnlessRepeatable(first, options.prepare !== undefined);
  const written = new Set([...first.created, ...first.changed]);
  const { fixes, skipped } = chooseFixes({ ...first, written, argv, env: runner.env, scratch: runner.scratch, state });
  if (hasFailed && fixes.length + skipped.length === 0)
    say('it may have ended before its real work: mend that, and try again');
  if (fixes.length === 0) return { plain: [first.summary.verdict.runSeconds], trials: [], skipped };
  say(`trying ${fixes.map(({ name }) => name).join(', ')}`);
  const reruns = new Reruns(runner, state, first, options.prepare);
  const measured = await measure(reruns, fixes, { ...options, argv, firstSeconds: first.summary.runSeconds });
  return { ...measured, skipped: [...skipped, ...measured.skipped] };
}

function asIofsError(error: unknown): unknown {
  if (error instanceof IofsError || !errorCode(error)) return error;
  const { path } = error as NodeJS.ErrnoException;
  return new IofsError('try-failed', `cannot go on: ${describeError(error)}${path ? ` (${path})` : ''}`, {
    cause: error,
  });
}

export async function tryFixes(words: string[], options: TryOptions): Promise<void> {
  const inherited = takeInheritedState();
  const argv = lastArguments(words.length);
  checkStart(argv, inherited);
  let state: TrialState | undefined, measurements: Measurements;
  try {
    checkEarlierTrials();
    state = createState();
    measurements = await runTrials(state, new Runner(state, inherited), argv, options);
  } catch (error) {
    clearProgress();
    const hadReruns = state !== undefined && state.kept.length > 0;
    const problems = state ? clearUp(state) : [];
    problems.forEach(say);
    if (hadReruns && problems.length === 0) say('the files are as the first, plain run left them');
    throw asIofsError(error);
  }
  clearProgress();
  const problems = clearUp(state);
  if (options.json) printLine(JSON.stringify(resultAsJson(measurements), undefined, 2));
  else print(resultAsText(measurements));
  problems.forEach(say);
  if (problems.length > 0) refuse('once that is mended, `iofs try --restore` puts the rest back');
}
