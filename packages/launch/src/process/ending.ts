/** How a command ended, and how that is passed on. */
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Resource, setSoftLimit } from '@iofs-ts/linux/limits';
import { sufferSignal } from '@iofs-ts/linux/signals';
import { dup2, type Ending, exitNow } from '@iofs-ts/linux/processes';
import type { Closing } from '@iofs-ts/core/batch';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';
import { EXIT_NOT_STARTED } from './exec.ts';
import type { InheritedState } from './inherited-state.ts';

export function exitCodeOf({ exitCode, signal }: Ending): number {
  return exitCode ?? 128 + signal!;
}

/**
 * 125, unless the error has a more telling code: 2 for wrong usage, 126 or 127 for the command, or 128 and above for a
 * signal.
 */
export function exitCodeOfFailedStart(error: unknown): number {
  const own = error instanceof IofsError && (error.exitCode === EXIT_USAGE || error.exitCode > EXIT_NOT_STARTED);
  return own ? error.exitCode : EXIT_NOT_STARTED;
}

export function closingOf({ exitCode, signal }: Ending, startedMs: number): Closing {
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0];
  const seconds = (performance.now() - startedMs) / 1000;
  return signal === undefined ? { seconds, exitCode } : { seconds, signal: name ?? `signal ${signal}` };
}

/** Exits with the command's code, or dies of its signal, since SLURM and `mpirun` tell the two apart. */
export function exitLikeCommand(ending: Ending): never {
  if (ending.signal !== undefined) {
    // A core file of this process would replace the command's.
    setSoftLimit(Resource.core, '0');
    sufferSignal(ending.signal);
  }
  return exitNow(exitCodeOf(ending));
}

/**
 * Closes the inherited descriptors but for `kept`. The other end of a pipe must see it close when the command closes
 * it.
 */
export function handOverDescriptors(inherited: InheritedState, kept: number[]): void {
  const nothing = openSync('/dev/null', 'r+');
  for (const fd of inherited.fds.filter((open) => !kept.includes(open))) {
    if (fd <= 2) dup2(nothing, fd);
    else closeSync(fd);
  }
  closeSync(nothing);
}

export async function happensWithin(event: Promise<unknown>, ms: number): Promise<boolean> {
  const timer = new AbortController();
  try {
    return await Promise.race([event.then(() => true), sleep(ms, false, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}

/**
 * Runs the steps that follow the command. One that fails is reported, and changes neither the other steps nor the exit
 * code.
 */
export async function runEachStep(steps: (() => unknown)[]): Promise<void> {
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      say(describeError(error));
    }
  }
}
