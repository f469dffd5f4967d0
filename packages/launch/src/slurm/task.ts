/** `iofs-task`: puts one task in the view of its node's agent, and stays until the agent has its last event. */
import { closeSync, constants, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { canMountDirectly, findProgram } from '@iofs-ts/agent/engines/fuse/abilities';
import { O_PATH, toText } from '@iofs-ts/linux/calls';
import { MOUNT_TYPE, mountOf } from '@iofs-ts/linux/mountinfo';
import { type Ending, exitNow, setInheritable } from '@iofs-ts/linux/processes';
import { IofsError } from '@iofs-ts/core/errors';
import { become, EXIT_NOT_STARTED } from '../process/become.ts';
import { openWatches, workingDirectory } from '../setup/directories.ts';
import { endAlike, exitCodeOfFailedStart, handOverDescriptors } from '../process/ending.ts';
import { fromFailure, toFailure } from '../process/failure.ts';
import { Helper } from '../process/helper.ts';
import type { Line } from '../process/json-connection.ts';
import { callAgent } from '../mount/mount-registry.ts';
import { lastArguments, type Origin, takeOrigin } from '../process/inherited-state.ts';
import { launchIn, type Place } from '../view/placement.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { Relay } from '../process/signal-relay.ts';
import { say } from '@iofs-ts/core/text/say';
import type { LoadSettings } from '../setup/settings.ts';
import { currentJob } from './job.ts';
import { type Assignment, type Farewell, meetAgent, takeAssignment } from './meeting.ts';
import { identifyStep } from './step.ts';
import { lookoutFor } from '../run/unwatched/lookout.ts';

export interface TaskOptions {
  loadSettings: LoadSettings;
  watch?: string[];
  output?: string;
  strict?: boolean;
}

interface Seat {
  line: Line;
  place: Place;
  helper: Helper;
}

/** As with `mpirun iofs-task` in a script of `iofs-sbatch`. A standing mount, which has an agent to call, does not count. */
function isWatchedByJob(names: string[]): boolean {
  return openWatches(names).every(({ fd }) => {
    const mount = mountOf(fd);
    return mount?.type === MOUNT_TYPE && callAgent(mount) === undefined;
  });
}

async function joinView({ holder, mounts }: Place, origin: Origin): Promise<Helper> {
  let helper: Helper;
  if (holder) {
    const nsenter = findProgram('nsenter');
    if (!nsenter) throw new IofsError('no-nsenter', 'nsenter is not installed: ask an administrator for util-linux');
    const held = (fd: number): string => `/proc/${holder.pid}/fd/${fd}`;
    const user = canMountDirectly() ? [] : [`--user=${held(holder.user)}`, '--preserve-credentials'];
    const covers = mounts.map(({ source }) => ({
      path: toText(source),
      fd: openSync(Buffer.from(source, 'latin1'), O_PATH | constants.O_DIRECTORY),
    }));
    helper = new Helper({ origin, through: [nsenter, ...user, `--mount=${held(holder.mount)}`], covers });
  } else {
    helper = new Helper({ origin });
  }
  // Held here, the namespace would outlive the command.
  for (const fd of Object.values(await helper.ready()) as number[]) closeSync(fd);
  return helper;
}

/** `undefined` if the job monitors this task already. `quiet` is set where another task reports the failure. */
async function takeSeat(
  assignment: Assignment,
  words: string[],
  origin: Origin,
  names: string[],
): Promise<Seat | undefined> {
  if (currentJob() && isWatchedByJob(names)) return undefined;
  // The agent needs the program's name, but not its arguments.
  const agentWords = process.argv.slice(2, process.argv.length - words.length + 1);
  const { line, greeting } = await meetAgent(assignment, agentWords);
  greeting.notices.forEach(say);
  if (greeting.failure) throw Object.assign(fromFailure(greeting.failure), { quiet: !greeting.first });
  return { line, place: greeting.place!, helper: await joinView(greeting.place!, origin) };
}

async function leave(line: Line, farewell: Farewell): Promise<void> {
  await line.send(farewell);
  const messages = await line.next<string[]>();
  (messages ?? ['the agent of this node ended early, so its profile is incomplete']).forEach(say);
}

export async function task(words: string[], options: TaskOptions): Promise<never> {
  const given = takeAssignment();
  if (given) return (await import('./step-agent.ts')).serveStep(given, words[0]!.replace(/.*\//s, ''), options);

  const { watch = [], output, strict } = options;
  const origin = takeOrigin();
  setInheritable(
    origin.fds.filter((fd) => fd > 2),
    false,
  );
  const argv = lastArguments(words.length);
  const step = identifyStep();
  const directory = resolve(
    output ?? currentJob()?.directory ?? resolve(process.env['SLURM_SUBMIT_DIR'] ?? '', step.directory),
  );
  const relay = new Relay(origin, (signal) => endAlike({ signal }));
  const seat = await takeSeat({ step, directory }, words, origin, watch).catch((error: unknown) => {
    const { message, code, exitCode } = toFailure(error);
    if (code === 'interrupted') exitNow(exitCode);
    if (!(error as { quiet?: boolean }).quiet) say(strict ? message : `running unmonitored: ${message}`);
    return strict ? exitNow(EXIT_NOT_STARTED) : undefined;
  });

  // Thousands of tasks must not all ask the file server about the same arguments.
  const named = step.leads ? argv.slice(1) : [];
  const lookout = seat && lookoutFor({ launcher: 'task', place: seat.place, fds: origin.fds, words: named });
  let ending: Ending;
  try {
    if (!seat) return become({ argv, origin, orHere: true });
    const launch = launchIn(seat.place, argv, origin);
    relay.follow(seat.helper.child);
    // Entering a mount namespace moves a process to its root.
    await seat.helper.launch({ ...launch, directory: launch.directory ?? workingDirectory(), orHere: true });
    handOverDescriptors(origin, [2]);
    lookout?.follow(seat.helper.child);
    ending = await seat.helper.child.ended;
  } catch (error) {
    say(toFailure(error).message);
    ending = { exitCode: exitCodeOfFailedStart(error) };
  }
  if (seat) await leave(seat.line, { ...ending, unwatched: await lookout?.finish() });
  if (seat && step.leads && !currentJob()) say(`once all nodes are done: iofs report ${quoted(directory)}`);
  return endAlike(ending);
}
