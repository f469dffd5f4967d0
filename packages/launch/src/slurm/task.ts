/** `iofs-task`: puts one task in the view of its node's agent, and stays until the agent has its last event. */
import { resolve } from 'node:path';
import { MOUNT_TYPE, mountOf } from '@iofs-ts/linux/mountinfo';
import { type Ending, exitNow } from '@iofs-ts/linux/processes';
import { become, EXIT_NOT_STARTED } from '../process/become.ts';
import { isSystemDirectory, openWatches, workingDirectory } from '../setup/directories.ts';
import { endAlike, exitCodeOfFailedStart, handOverDescriptors, inTurn } from '../process/ending.ts';
import { fromFailure, toFailure } from '../process/failure.ts';
import type { Helper } from '../process/helper.ts';
import { isProbed, withoutProbe } from '../process/injection.ts';
import { startChild } from '../process/start.ts';
import { joinView } from '../view/join.ts';
import type { Line } from '../process/json-connection.ts';
import { callAgent } from '../mount/mount-registry.ts';
import { lastArguments, type Origin, takeOrigin } from '../process/inherited-state.ts';
import { launchIn, type Place } from '../view/placement.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { Relay } from '../process/signal-relay.ts';
import { say } from '@iofs-ts/core/text/say';
import type { LoadSettings } from '../setup/settings.ts';
import { currentJob, noteUnmonitored, withJob } from './job.ts';
import { type Assignment, type Farewell, type LastWords, meetAgent, takeAssignment } from './meeting.ts';
import { identifyStep, nodeName, type Step } from './step.ts';
import { Lookout } from '../run/unwatched/lookout.ts';

/** Only the last task of a node to leave is given the `profile`. */
export type Afterwards = (ended: { step: Step; directory: string; profile?: string }) => unknown;

export interface TaskOptions {
  loadSettings: LoadSettings;
  watch?: string[];
  output?: string;
  strict?: boolean;
  /** For `iofs run` as a rank. It has profiles of its own, also in a job that is monitored. */
  asRun?: { scope: string; afterwards: Afterwards };
}

interface Seat {
  line: Line;
  place: Place;
  /** Waits inside the namespace, if there is one. */
  helper?: Helper;
}

/** As with `mpirun iofs-task` in a script of `iofs-sbatch`. A standing mount, which has an agent to call, does not count. */
function isWatchedByJob(names: string[]): boolean {
  return openWatches(names).every(({ fd }) => {
    const mount = mountOf(fd);
    return mount?.type === MOUNT_TYPE && callAgent(mount) === undefined;
  });
}

/** `undefined` if the job monitors this task already. `quiet` is set where another task reports the failure. */
async function takeSeat(
  assignment: Assignment,
  words: string[],
  origin: Origin,
  { watch = [], asRun }: TaskOptions,
): Promise<Seat | undefined> {
  const job = asRun ? undefined : currentJob();
  if (job && ((job.probed === nodeName(process.env) && isProbed(origin)) || isWatchedByJob(watch))) return undefined;
  // The agent needs the program's name, but not its arguments.
  const agentWords = process.argv.slice(2, process.argv.length - words.length + 1);
  const { line, greeting } = await meetAgent(assignment, agentWords);
  greeting.notices.forEach(say);
  if (greeting.failure) throw Object.assign(fromFailure(greeting.failure), { quiet: !greeting.first });
  const place = greeting.place!;
  const covered = place.mounts.map(({ source }) => source);
  return { line, place, helper: place.holder && (await joinView(place.holder, covered, origin)) };
}

/** Resolves with the profile if this task was the last. */
async function leave(line: Line, farewell: Farewell): Promise<string | undefined> {
  await line.send(farewell);
  const words = await line.next<LastWords>();
  (words?.messages ?? ['the agent of this node ended early, so its profile is incomplete']).forEach(say);
  return words?.profile;
}

function pointToReport({ step, directory }: Assignment): void {
  if (step.leads && !currentJob()) say(`once all nodes are done: iofs report ${quoted(directory)}`);
}

/** A job's steps are watched where they start too. One that starts in `/` must still count in the job's directory. */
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
  const origin = takeOrigin();
  const argv = lastArguments(words.length);
  const step = identifyStep(asRun?.scope);
  const usual = asRun
    ? step.directory
    : (currentJob()?.directory ?? resolve(process.env['SLURM_SUBMIT_DIR'] ?? '', step.directory));
  const directory = resolve(output ?? usual);
  const relay = new Relay(origin, (signal) => endAlike({ signal }));
  const seat = await takeSeat({ step, directory }, words, origin, options).catch((error: unknown) => {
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
  const lookout = seat && new Lookout({ launcher: 'task', place: seat.place, fds: origin.fds, words: named });
  let ending: Ending;
  try {
    if (!seat) {
      relay.dismiss();
      return become({ argv, origin, orHere: true });
    }
    const job = asRun ? undefined : currentJob();
    // The probe of the job's script would count the same calls, for the same report.
    const inner = job ? withJob(withoutProbe(origin), job, seat.place) : origin;
    const child = await startChild({ ...launchIn(seat.place, argv, inner), orHere: true }, relay, seat.helper);
    handOverDescriptors(origin, [2]);
    lookout?.follow(child);
    ending = await child.ended;
  } catch (error) {
    say(toFailure(error).message);
    ending = { exitCode: exitCodeOfFailedStart(error) };
  }
  if (seat) {
    const profile = await leave(seat.line, { ...ending, unwatched: await lookout?.finish() });
    await inTurn([() => (asRun?.afterwards ?? pointToReport)({ step, directory, profile })]);
  }
  return endAlike(ending);
}
