/**
 * Fits the agent into the job's resource limits. The launcher has raised the soft ones, so those in force here are hard.
 * The agent does the I/O of many processes within the limits of one.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { IofsError } from '@iofs-ts/core/errors';
import { limitOn, Resource, roomUnder } from '@iofs-ts/linux/limits';
import type { InheritedState } from '../process/inherited-state.ts';

const MIB = 2 ** 20;
/**
 * The memory needed besides Node's own: for the worker that counts, with room to grow, and for each directory's thread
 * and tables.
 */
const AGENT_BYTES = 256 * MIB;
const DIRECTORY_BYTES = 64 * MIB;
/** The threads that the agent and its helpers have yet to start. */
const STARTING_THREADS = 16;
/** Counting the user's threads takes a while, and is not worth it under a higher limit. */
const FEW_PROCESSES = 2048;
/** A thread holds four descriptors. The agent's threads take an eighth of what the job may have, at most. */
const FILES_PER_THREAD = 32;
const PROCESSES_PER_THREAD = 8;
const LEAST_THREADS = 2;

/** How many more threads this user may start. `ulimit -u` counts all the threads of a user, and does not bind root. */
function processesLeft(limit: number): number {
  const uid = process.getuid!();
  if (uid === 0) return Infinity;
  if (limit >= FEW_PROCESSES) return limit;
  return readdirSync('/proc').reduce((left, pid) => {
    try {
      const status = /^\d+$/.test(pid) ? readFileSync(`/proc/${pid}/status`, 'latin1') : '';
      return status.includes(`\nUid:\t${uid}\t`) ? left - Number(/^Threads:\s*(\d+)/m.exec(status)![1]) : left;
    } catch {
      // The process has ended.
      return left;
    }
  }, limit);
}

function tooLow(what: string, flag: string, value: number, needed: number): IofsError {
  const message = `the hard limit on ${what} (ulimit ${flag} ${value}) is too low for iofs: raise it to ${needed}, or set only the soft one`;
  return new IofsError('limit-too-low', message);
}

/** Throws for a limit that the agent cannot start under. */
export function checkLimits(directories: number): void {
  for (const [what, flag, resource] of [
    ['address space', '-v', Resource.addressSpace],
    ['data', '-d', Resource.data],
  ] as const) {
    const lacking = AGENT_BYTES + directories * DIRECTORY_BYTES - roomUnder(resource);
    const kib = limitOn(resource) / 1024;
    if (lacking > 0) throw tooLow(what, flag, kib, (Math.ceil((kib + lacking / 1024) / 100_000) + 1) * 100_000);
  }
  const processes = limitOn(Resource.processes);
  const lacking = STARTING_THREADS + directories - processesLeft(processes);
  if (lacking > 0) throw tooLow('processes', '-u', processes, processes + lacking + STARTING_THREADS);
}

/** How many threads may serve each directory, so that the job keeps its descriptors and can still fork. */
export function threadsWithinLimits(inherited: InheritedState, directories: number): number {
  const processes = processesLeft(Number(inherited.softLimits[Resource.processes]) || limitOn(Resource.processes));
  const threads = Math.min(limitOn(Resource.openFiles) / FILES_PER_THREAD, processes / PROCESSES_PER_THREAD);
  return Math.max(LEAST_THREADS, Math.floor(threads / directories));
}

/**
 * A warning, if CPU time has a hard limit. The kernel kills the agent at that limit, and a mount ends with its agent.
 */
export function describeCpuLimit(): string | undefined {
  const seconds = limitOn(Resource.cpuSeconds);
  if (seconds === Infinity) return undefined;
  return `the hard limit on CPU time (ulimit -t ${seconds}) would end a FUSE agent, and the program's I/O with it`;
}
