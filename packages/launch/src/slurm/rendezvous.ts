/** How the tasks of a node find their agent. Whoever binds the step's socket first starts it; the rest queue there. */
import { spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { connectTo, listenOn, peerOf } from '@iofs-ts/linux/sockets';
import { IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Unwatched } from '@iofs-ts/core/unwatched';
import type { Ending } from '@iofs-ts/linux/processes';
import { happensWithin } from '../process/ending.ts';
import type { Failure } from '../process/failure.ts';
import { JsonConnection } from '../process/json-connection.ts';
import type { Placement } from '../view/placement.ts';
import type { JobStep } from './step.ts';

export const LISTENER_FD = 3;
const AGENT_VARIABLE = '_AGENT_OF_IOFS';
const ATTEMPTS = 3;
const BIND_PAUSE_MS = 5;
/** Long enough for Node to load from a shared filesystem that thousands of nodes read at once. */
const START_TIMEOUT_MS = 120_000;

export interface Assignment {
  step: JobStep;
  /** The directory for the agent's profile. */
  directory: string;
}

export interface TaskEnd extends Ending {
  unwatched?: Unwatched;
}

export interface AgentEnd {
  messages: string[];
  /** For the last task to leave: where the profile is, which is complete by then. */
  profile?: string;
}

/**
 * The agent's first message to a task. The task later sends its `TaskEnd`, and may leave once it has the `AgentEnd`.
 */
export interface Greeting {
  placement?: Placement;
  failure?: Failure;
  /** True for the first task to arrive, which reports a failure for all. */
  first: boolean;
  notices: string[];
}

/** The step to serve, if this process was started as its agent. */
export function takeAssignment(): Assignment | undefined {
  const text = process.env[AGENT_VARIABLE];
  delete process.env[AGENT_VARIABLE];
  return text === undefined ? undefined : (JSON.parse(text) as Assignment);
}

/**
 * The agent gets none of the task's streams, or the launcher would wait for it. Nor is it in the task's process group.
 */
function startAgent(listener: number, assignment: Assignment, words: string[]): void {
  spawn(process.execPath, [...process.execArgv, builtFile('start.cjs'), ...words], {
    stdio: ['ignore', 'ignore', 'ignore', listener],
    env: { ...process.env, [AGENT_VARIABLE]: JSON.stringify(assignment) },
    detached: true,
  }).on('error', () => {});
}

async function connect(assignment: Assignment, words: string[]): Promise<number> {
  const { socket } = assignment.step;
  for (
    const deadline = performance.now() + START_TIMEOUT_MS;
    performance.now() < deadline;
    await sleep(BIND_PAUSE_MS)
  ) {
    const listener = listenOn(socket);
    const fd = connectTo(socket);
    if (listener !== undefined) {
      startAgent(listener, assignment, words);
      closeSync(listener);
    }
    // If the connection failed, another task has bound the name and is about to listen.
    if (fd !== undefined) return fd;
  }
  throw new IofsError('agent-unreachable', `another program holds the socket ${socket}`);
}

/** Connects to this node's agent, starting it if need be. `words` are the arguments of iofs that make an agent. */
export async function connectToAgent(
  assignment: Assignment,
  words: string[],
): Promise<{ connection: JsonConnection; greeting: Greeting }> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const fd = await connect(assignment, words);
    if (peerOf(fd).uid !== process.getuid!()) {
      throw new IofsError('agent-foreign', `another user holds the socket ${assignment.step.socket}`);
    }
    const connection = JsonConnection.on(fd);
    const answer = connection.next<Greeting>();
    if (!(await happensWithin(answer, START_TIMEOUT_MS)))
      throw new IofsError('agent-silent', 'the agent does not answer');
    const greeting = await answer;
    if (greeting) return { connection, greeting };
  }
  throw new IofsError('agent-died', 'the agent ends as soon as it starts: try `iofs doctor` on this node');
}
