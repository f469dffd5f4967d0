/** The agent of all steps of one job on one node, from the job's first task there until the epilog. */
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { devNull, userInfo } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Injection } from '@iofs-ts/agent/engines/engine';
import { PROBE_VARIABLE, reportUnlessEntered } from '@iofs-ts/agent/engines/preload/admit';
import { addressOf, retireAgent } from '@iofs-ts/agent/engines/preload/standing';
import { describeError } from '@iofs-ts/core/errors';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import { closingOf } from '../../process/ending.ts';
import { takeInheritedState } from '../../process/inherited-state.ts';
import { commandOf } from '../../process/proc.ts';
import { takeBatches } from '../../run/site-inbox.ts';
import { startWatching } from '../../run/watched.ts';
import { createJobProfile } from '../job.ts';
import { fileSafe } from '../step.ts';
import { librariesForAnyProgram } from './first-program.ts';
import { type NodeFiles, nodeFiles } from './node-files.ts';
import { jobProfiles, profileRoot, pruneProfiles } from './profiles.ts';
import type { JobAgentOrder } from './start-agent.ts';
import { type AnnouncedTask, TaskList } from './task-list.ts';

/** The first task waits for the agent, and mostly comes at once. So the looks for it begin short, and grow longer. */
const FIRST_LOOK_MS = { least: 5, most: 200 };
const LOOK_MS = 1000;

type Tell = (message: string) => void;

/** Resolves with false as soon as the agent is told to stop. */
function pause(ms: number, stop: AbortSignal): Promise<boolean> {
  return sleep(ms, true, { signal: stop }).catch(() => false);
}

/** A job that opts out, or runs nothing on this node, has none. It then leaves no profile, and sends nothing. */
async function firstTasks(list: TaskList, stop: AbortSignal): Promise<AnnouncedTask[]> {
  const { least, most } = FIRST_LOOK_MS;
  for (;;) {
    const tasks = list.take();
    if (tasks.length > 0 || !(await pause(Math.min(most, Math.max(least, performance.now() / 50)), stop))) return tasks;
  }
}

/** Without room for a profile, the collector still gets the job. */
function openProfile({ job, settings, profiles }: JobAgentOrder, first: AnnouncedTask, tell: Tell): ProfileWriter {
  try {
    const root = profileRoot(profiles, job.user, userInfo().homedir);
    const directory = root === undefined ? devNull : jobProfiles(root, job.cluster, job.id, first.arrayTask);
    return createJobProfile(directory, fileSafe(job.node), settings.maxProfileBytes);
  } catch (error) {
    if (!settings.delivery.collector) throw error;
    tell(`no profile is kept: ${describeError(error)}`);
    return createJobProfile(devNull, '');
  }
}

/** It is done as the job starts, since at its end the node would wait for it. */
function prune({ path }: ProfileWriter, tell: Tell): void {
  try {
    pruneProfiles(dirname(dirname(path)), Date.now());
  } catch (error) {
    tell(`cannot remove old profiles beside ${path}: ${describeError(error)}`);
  }
}

/**
 * Until `stop`, looks at each new task's program. SLURM starts that where no hook sees it, so nobody else would notice
 * that the probe cannot enter it. `first` are the tasks that have waited for the probe since the time `began`.
 */
async function followTasks(
  list: TaskList,
  injection: Injection,
  { first, began }: { first: AnnouncedTask[]; began: bigint },
  stop: AbortSignal,
): Promise<void> {
  /** By pid, a time before the program's start. */
  const starting = new Map(first.map(({ pid }) => [pid, began]));
  for (let since = began; await pause(LOOK_MS, stop);) {
    const now = process.hrtime.bigint();
    for (const { pid } of list.take()) starting.set(pid, since);
    since = now;
    for (const [pid, before] of starting) {
      const command = commandOf(pid);
      // The task is still in its prolog.
      if (command === 'slurmstepd') continue;
      if (command) reportUnlessEntered(injection, pid, command, before);
      starting.delete(pid);
    }
  }
  list.take();
}

/** The tasks that wait go on as soon as the answer is there. */
function answerTasks(files: NodeFiles, { variables, libraries }: Injection): void {
  mkdirSync(files.inbox);
  const preload = librariesForAnyProgram(libraries, files.libraries).join(':');
  writeFileSync(`${files.probe}.new`, `${variables[PROBE_VARIABLE]}\n${preload}\n`, 'latin1');
  renameSync(`${files.probe}.new`, files.probe);
}

/** Resolves after `stop`, once all is written and sent. */
export async function serveJob(order: JobAgentOrder, stop: AbortSignal, tell: Tell): Promise<void> {
  const { job, directory, settings } = order;
  const files = nodeFiles(directory);
  const list = new TaskList(files.tasks, job.id);
  const first = await firstTasks(list, stop);
  const [leader] = first;
  if (!leader) return;

  const began = process.hrtime.bigint();
  const { session, placement, profile } = await startWatching({
    loadSettings: () => settings,
    inherited: takeInheritedState(),
    name: leader.jobName || job.id,
    createProfile: () => openProfile(order, leader, tell),
    tell,
  });
  const injection = placement.injection!;
  answerTasks(files, injection);
  const startedMs = performance.now();
  if (profile.path !== devNull) prune(profile, tell);

  const emptyInbox = (): void => {
    for (const batch of takeBatches(files.inbox)) {
      profile.append(encodeFrame(batch), 1);
      session.send(batch);
    }
  };
  const timer = setInterval(emptyInbox, LOOK_MS);
  await followTasks(list, injection, { first, began }, stop);
  clearInterval(timer);
  emptyInbox();
  (await session.finish({ ...closingOf({}, startedMs), steps: list.steps() })).forEach(tell);
  // A process that has escaped SLURM would keep the memory of all rings.
  retireAgent(addressOf(injection));
  const unsent = await session.drain();
  unsent.forEach(tell);
  if (unsent.length === 0) return;
  if (profile.path === devNull) tell('what was not sent is lost, since no profile is kept');
  else tell(`\`iofs push\` can send the rest from ${profile.path}`);
}
