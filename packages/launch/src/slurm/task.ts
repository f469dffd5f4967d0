/** `iofs-task`: puts one task in the view of its node's agent, and stays until the agent has its last event. */
import { resolve } from 'node:path';
import { MOUNT_TYPE, mountOf } from '@iofs-ts/linux/mountinfo';
import { type Ending, exitNow } from '@iofs-ts/linux/processes';
import { execCommand, EXIT_NOT_STARTED } from '../process/exec.ts';
import { isSystemDirectory, openWatches, workingDirectory } from '../setup/directories.ts';
import { exitLikeCommand, exitCodeOfFailedStart, handOverDescriptors, runEachStep } from '../process/ending.ts';
import { fromFailure, toFailure } from '../process/failure.ts';
import type { Helper } from '../process/helper.ts';
import { isProbed, withoutProbe } from '../process/injection.ts';
import { startChild } from '../process/start.ts';
import { joinView } from '../view/join.ts';
import type { JsonConnection } from '../process/json-connection.ts';
import { callAgent } from '../mount/mount-registry.ts';
import { lastArguments, type InheritedState, takeInheritedState } from '../process/inherited-state.ts';
import { launchIn, type Placement } from '../view/placement.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { SignalRelay } from '../process/signal-relay.ts';
import { say } from '@iofs-ts/core/text/say';
import type { LoadSettings } from '../setup/settings.ts';
import { currentJob, noteUnmonitored, withJob } from './job.ts';
import { type Assignment, type TaskEnd, type AgentEnd, connectToAgent, takeAssignment } from './rendezvous.ts';
import { identifyStep, nodeName, type JobStep } from './step.ts';
import { OpenFileScanner } from '../run/unwatched/scanner.ts';

/** Runs in each task after its command has ended. Only the last task of a node to leave is given the `profile`. */
export type Afterwards = (ended: { step: JobStep; directory: string; profile?: string }) => unknown;

export interface TaskOptions {
  loadSettings: LoadSettings;
  watch?: string[];
  output?: string;
  strict?: boolean;
  /** Set where `iofs run` is a rank of `mpirun`. It writes profiles of its own, also in a job that is monitored. */
  asRun?: { scope: string; afterwards: Afterwards };
}

interface Membership {
  connection: JsonConnection;
  placement: Placement;
  /** The helper process that waits inside the namespace, if there is one. */
  helper?: Helper;
}

/**
 * Whether the job's agent covers these directories already, as with `mpirun iofs-task` in a script of `iofs-sbatch`. A
 * standing mount, whose agent answers on a socket, does not count.
 */
function isWatchedByJob(names: string[]): boolean {
  return openWatches(names).every(({ fd }) => {
    const mount = mountOf(fd);
    return mount?.type === MOUNT_TYPE && callAgent(mount) === undefined;
  });
}

/**
 * Joins this node's agent. `undefined` if the job monitors this task already. An error has `quiet` set where another
 * task reports it.
 */
async function joinAgent(
  assignment: Assignment,
  words: string[],
  inherited: InheritedState,
  { watch = [], asRun }: TaskOptions,
): Promise<Membership | undefined> {
  const job = asRun ? undefined : currentJob();
  if (job && ((job.probed === nodeName(process.env) && isProbed(inherited)) || isWatchedByJob(watch))) return undefined;
  // The agent needs the program's name, but not its arguments.
  const agentWords = process.argv.slice(2, process.argv.length - words.length + 1);
  const { connection, greeting } = await connectToAgent(assignment, agentWords);
  greeting.notices.forEach(say);
  if (greeting.failure) throw Object.assign(fromFailure(greeting.failure), { quiet: !greeting.first });
  const placement = greeting.placement!;
  const covered = placement.mounts.map(({ source }) => source);
  return { connection, placement, helper: placement.holder && (await joinView(placement.holder, covered, inherited)) };
}

/** Tells the agent how the command ended. Resolves with the profile if this task was the last to leave. */
async function leave(connection: JsonConnection, taskEnd: TaskEnd): Promise<string | undefined> {
  await connection.send(taskEnd);
  const words = await connection.next<AgentEnd>();
  (words?.messages ?? ['the agent of this node ended early, so its profile is incomplete']).forEach(say);
  return words?.profile;
}

function pointToReport({ step, directory }: Assignment): void {
  if (step.leads && !currentJob()) say(`once all nodes are done: iofs report ${quoted(directory)}`);
}

/**
 * A job's steps also watch the directory that they start in. That is dropped if it is `/` or the like, so that the
 * job's own directory still counts.
 */
function withUsableWatches(options: TaskOptions): TaskOptions {
  const others = options.watch?.filter((name) => name !== '.') ?? [];
  return others.length > 0 && currentJob() && isSystemDirectory(workingDirectory())
    ? { ...options, watch: others }
    : options;
}

export async function task(words: string[], asked: TaskOptions): Promise<never> {
  const options = withUsableWatches(asked);
  const given = takeAssignment();
  if (given) return (await import('./step-agent.ts')).serveStep(given, words[0]!.replace(/.*\//s, ''), options);

  const { output, strict, asRun } = options;
  const inherited = takeInheritedState();
  const argv = lastArguments(words.length);
  const step = identifyStep(asRun?.scope);
  const usual = asRun
    ? step.directory
    : (currentJob()?.directory ?? resolve(process.env['SLURM_SUBMIT_DIR'] ?? '', step.directory));
  const directory = resolve(output ?? usual);
  const relay = new SignalRelay(inherited, (signal) => exitLikeCommand({ signal }));
  const membership = await joinAgent({ step, directory }, words, inherited, options).catch((error: unknown) => {
    const { message, code, exitCode } = toFailure(error);
    if (code === 'interrupted') exitNow(exitCode);
    if (!(error as { quiet?: boolean }).quiet) {
      say(strict ? message : `running unmonitored: ${message}`);
      if (!strict && currentJob()) noteUnmonitored(directory, step.agent, message);
    }
    return strict ? exitNow(EXIT_NOT_STARTED) : undefined;
  });

  // Thousands of tasks must not all ask the file server about the same arguments.
  const named = step.leads ? argv.slice(1) : [];
  const scanner =
    membership &&
    new OpenFileScanner({ launcher: 'task', placement: membership.placement, fds: inherited.fds, words: named });
  let ending: Ending;
  try {
    if (!membership) {
      relay.dismiss();
      return execCommand({ argv, inherited, orHere: true });
    }
    const job = asRun ? undefined : currentJob();
    // The probe of the job's script would count the same calls, for the same report.
    const inner = job ? withJob(withoutProbe(inherited), job, membership.placement) : inherited;
    const child = await startChild(
      { ...launchIn(membership.placement, argv, inner), orHere: true },
      relay,
      membership.helper,
    );
    handOverDescriptors(inherited, [2]);
    scanner?.follow(child);
    ending = await child.ended;
  } catch (error) {
    say(toFailure(error).message);
    ending = { exitCode: exitCodeOfFailedStart(error) };
  }
  if (membership) {
    const profile = await leave(membership.connection, { ...ending, unwatched: await scanner?.finish() });
    await runEachStep([() => (asRun?.afterwards ?? pointToReport)({ step, directory, profile })]);
  }
  return exitLikeCommand(ending);
}
