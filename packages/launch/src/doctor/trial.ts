/** Real runs and mounts, made by the real command, and checked against the profile that they leave. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { type AgentInfo, type Engine, ENGINES, type Mode } from '@iofs-ts/core/batch';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { byUser, type Check, failure, ok, warning } from './check.ts';

const TIMEOUT_MS = 120_000;
const TEXT = 'a trial of iofs';
const WORK = `printf %s '${TEXT}' >trial && test "$(cat trial)" = '${TEXT}'`;
const CURE = byUser('run this again once the problems above are cured; if there are none, report it as a bug');

/** Trials ignore the user's settings, so that nothing of them reaches a database. */
function trialEnvironment(home: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('IOFS_'));
  const own = { IOFS_NODE: process.execPath, IOFS_CONFIG_PATH: '/dev/null', XDG_STATE_HOME: join(home, 'state') };
  return { ...Object.fromEntries(inherited), ...own };
}

class Trial {
  readonly source: string;
  readonly mountPoint: string;
  readonly profile: string;
  readonly #home: string;

  constructor(home: string) {
    this.#home = home;
    this.source = join(home, 'source');
    this.mountPoint = join(home, 'mount');
    this.profile = join(home, 'trial.iofs');
    for (const directory of [this.source, this.mountPoint]) makeDirectoriesSync(directory);
  }

  async call(program: string, args: string[]): Promise<void> {
    // These two get a process group of their own, so that Ctrl-C cannot come between a mount and its unmount.
    const detached = ['mount', 'unmount'].includes(args[0]!);
    const options = { cwd: this.source, env: trialEnvironment(this.#home), timeout: TIMEOUT_MS, detached };
    const child = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'], killSignal: 'SIGKILL' });
    const [stderr] = await Promise.all([text(child.stderr), once(child, 'close')]);
    if (child.killed) throw new Error(`${args[0]} hung for ${TIMEOUT_MS / 1000} s`);
    if (child.exitCode === 0) return;
    const complaint = stderr.split('\n').findLast((line) => line.startsWith('iofs: ')) ?? stderr.trim().split('\n')[0];
    throw new Error(complaint?.replace(/^iofs: /, '') || `${args[0]} ended with ${child.exitCode ?? child.signalCode}`);
  }

  iofs(...args: string[]): Promise<void> {
    return this.call(builtFile('../bin/iofs'), args);
  }

  verify(): AgentInfo {
    if (readFileSync(join(this.source, 'trial'), 'utf8') !== TEXT) throw new Error('the file did not reach the source');
    const batches = [...readProfile(this.profile)];
    const scopes = batches.flatMap((batch) => batch.scopes);
    const written = scopes.reduce((sum, { operations }) => sum + (operations.write?.bytes ?? 0), 0);
    if (written !== TEXT.length) throw new Error(`the profile shows ${written} of the ${TEXT.length} bytes written`);
    return batches.at(-1)!.agent;
  }
}

async function tryRun(trial: Trial, flags: string[]): Promise<AgentInfo> {
  await trial.iofs('run', ...flags, '-o', trial.profile, '--', 'sh', '-c', WORK);
  return trial.verify();
}

async function tryMount(trial: Trial, flags: string[]): Promise<AgentInfo> {
  await trial.iofs('mount', ...flags, '-o', trial.profile, trial.mountPoint, trial.source);
  try {
    await trial.call('sh', ['-c', `cd "$0" && ${WORK}`, trial.mountPoint]);
  } finally {
    await trial.iofs('unmount', '--lazy', trial.mountPoint);
  }
  return trial.verify();
}

export function makeTrialDirectory(parent: string): string {
  try {
    return mkdtempSync(join(resolve(parent), 'iofs-doctor-'));
  } catch (error) {
    const message = `cannot make a trial in ${parent}: ${describeError(error)}; give a directory that you can write to`;
    throw new IofsError('doctor-directory', message, { exitCode: EXIT_USAGE });
  }
}

/**
 * Only the failure of a plain `iofs run` is a failure; the other trials warn. Returns the direct engine's default mode
 * on this kernel.
 */
export async function* runTrials(
  directory: string,
  named: Engine | undefined,
): AsyncGenerator<Check, Mode | undefined> {
  const worked: AgentInfo[] = [];
  const attempt = async (name: string, how: typeof tryRun, engine: Engine | undefined): Promise<Check> => {
    try {
      const agent = await how(new Trial(join(directory, name)), engine ? ['--engine', engine] : []);
      worked.push(agent);
      return ok(`trial: ${name}`, `a write arrived and was counted (${agent.engine}, ${agent.mode})`);
    } catch (error) {
      const cure = name === 'mount' || !worked[0] ? CURE : byUser(`stay with --engine ${worked[0].engine}`);
      return (name === 'run' ? failure : warning)(`trial: ${name}`, describeError(error), cure);
    }
  };
  yield await attempt('run', tryRun, named);
  const inUse = worked[0]?.engine ?? named ?? 'direct';
  yield await attempt('mount', tryMount, inUse === 'preload' ? 'direct' : inUse);
  for (const engine of ENGINES) if (engine !== inUse) yield await attempt(engine, tryRun, engine);
  return worked.find(({ engine }) => engine === 'direct')?.mode;
}
