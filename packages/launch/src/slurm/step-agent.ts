/**
 * The agent of one job step on one node. It is a process of its own, so that any task may end first. It builds the
 * view, tells each task where that is, and writes the last interval before the last task may leave.
 */
import { readdirSync } from 'node:fs';
import { allowAllCpus } from '@iofs-ts/linux/process-state';
import { type Ending, exitNow } from '@iofs-ts/linux/processes';
import type { Closing } from '@iofs-ts/core/batch';
import { mergeUnwatched, type Unwatched } from '@iofs-ts/core/unwatched';
import { closingOf, happensWithin } from '../process/ending.ts';
import { toFailure } from '../process/failure.ts';
import { type JsonConnection, serveConnections } from '../process/json-connection.ts';
import { takeInheritedState } from '../process/inherited-state.ts';
import { describeElsewhere } from '../view/placement.ts';
import { outliveSignals } from '../process/signal-relay.ts';
import { releaseMounts, startWatching, type Watched, type WatchOptions, withBackground } from '../run/watched.ts';
import { createJobProfile } from './job.ts';
import { type Assignment, type TaskEnd, type Greeting, type AgentEnd, LISTENER_FD } from './rendezvous.ts';

/** How long the last task waits for tasks that have not arrived, and for background processes. */
const LATE_TASK_MS = 5000;
const BACKGROUND_MS = 2000;

/** Counts tasks in and out. */
class TaskCounter {
  /** The first failure among the tasks, or else success. */
  ending: Ending = {};
  unwatched: Unwatched | undefined;
  /** The task that is kept waiting, because it was the last to leave. */
  last: JsonConnection | undefined;
  arrived = 0;
  #present = 0;
  #changed = (): void => {};

  async serve(connection: JsonConnection, greeting: Promise<Greeting>): Promise<void> {
    this.arrived++;
    this.#present++;
    this.#release();
    await connection.send(await greeting);
    const ending = await connection.next<TaskEnd>();
    this.unwatched = mergeUnwatched(this.unwatched, ending?.unwatched);
    if (ending && !this.ending.exitCode && !this.ending.signal) this.ending = ending;
    this.last = connection;
    if (--this.#present > 0) this.#release();
    this.#changed();
  }

  /** Resolves once no task is connected, and no other is still expected. */
  async emptied(expected: number): Promise<void> {
    for (let waitedOut = false; this.#present > 0 || !(waitedOut || this.arrived >= expected);) {
      const arrived = this.arrived;
      const change = new Promise<void>((resolve) => (this.#changed = resolve));
      if (this.#present > 0) await change;
      else waitedOut = !(await happensWithin(change, LATE_TASK_MS)) && arrived === this.arrived;
    }
  }

  #release(): void {
    void this.last?.send({ messages: [] } satisfies AgentEnd);
    this.last = undefined;
  }
}

export async function serveStep(
  { step, directory }: Assignment,
  name: string,
  options: Pick<WatchOptions, 'loadSettings' | 'watch'>,
): Promise<never> {
  // SLURM signals every process of a step.
  outliveSignals({ suspendable: false });
  // This agent has inherited the core binding of the task that started it, but serves all tasks.
  for (const thread of readdirSync('/proc/self/task')) allowAllCpus(Number(thread));
  const notices: string[] = [];
  let watched: Watched | undefined;
  const starting = startWatching({
    ...options,
    inherited: takeInheritedState(),
    name,
    createProfile: () => createJobProfile(directory, step.agent),
    tell: (message) => notices.push(message),
    part: { step: step.name, agent: step.agent },
  }).then(
    (started) => {
      watched = started;
      started.helper?.dismiss();
      if (started.placement.whyElsewhere) notices.push(describeElsewhere(started.placement));
      return { placement: started.placement };
    },
    (error: unknown) => ({ failure: toFailure(error) }),
  );

  const tasks = new TaskCounter();
  let greeted = 0;
  const server = serveConnections(LISTENER_FD, (connection) => {
    const first = greeted++ === 0;
    void tasks.serve(
      connection,
      starting.then((outcome) => ({ ...outcome, first, notices: notices.splice(0) })),
    );
  });
  await starting;
  const startedMs = performance.now();
  await tasks.emptied(step.tasks);
  server.close();
  if (!watched) return exitNow(1);

  const ended = releaseMounts(watched);
  await happensWithin(ended, BACKGROUND_MS);
  const { session, log } = watched;
  const share = step.whole && { ...step.whole, tasks: tasks.arrived };
  const closing: Closing = { ...closingOf(tasks.ending, startedMs), step: share };
  closing.unwatched = await withBackground(watched, tasks.unwatched);
  for (const message of await session.finish(closing)) log.notice(message);
  for (const message of await session.drain()) log.notice(message);
  await tasks.last?.send({ messages: notices, profile: watched.profile.path } satisfies AgentEnd);
  // Background processes are served for as long as they live, but no longer counted.
  await ended;
  return exitNow(0);
}
