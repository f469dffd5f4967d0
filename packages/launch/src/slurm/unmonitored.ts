/**
 * Runs a task unmonitored on a node that cannot load iofs's addon for system calls, such as one of another
 * architecture. It needs only Node.
 */
import { spawn } from 'node:child_process';
import { toText } from '@iofs-ts/linux/calls';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { takeInheritedState } from '../process/inherited-state.ts';
import { say } from '@iofs-ts/core/text/say';

/** This process outlives these signals and need not pass them on: SLURM and `mpirun` signal the whole process group. */
const OUTLIVED = ['SIGHUP', 'SIGINT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'];
/** `env` gives the exit codes of a shell for a program that cannot start. */
const ENV = '/usr/bin/env';
const PRLIMIT = '/usr/bin/prlimit';
/** The soft limits that the launcher raises, by the kernel's numbers. */
const RAISED = ['cpu', 'fsize', 'data', 'stack', '', '', 'nproc', 'nofile', '', 'as'];

export function runUnmonitored(words: string[], cause: unknown, strict: boolean | undefined): void {
  const message = `iofs does not load on this node: ${describeError(cause).split('\n')[0]}`;
  if (strict) throw new IofsError('cannot-load', message, { exitCode: 125 });
  say(`running unmonitored: ${message}`);
  const inherited = takeInheritedState();
  const stdio = Array.from({ length: Math.max(...inherited.fds) + 1 }, (_, fd) =>
    inherited.fds.includes(fd) ? fd : 'ignore',
  );
  const env = Object.fromEntries(inherited.env.map((entry) => toText(entry).split(/=(.*)/s, 2) as [string, string]));
  const limits = RAISED.flatMap((name, resource) =>
    name && inherited.softLimits[resource] ? [`--${name}=${inherited.softLimits[resource]}:`] : [],
  );
  for (const signal of OUTLIVED) process.on(signal, () => {});
  spawn(PRLIMIT, [...limits, '--', ENV, '--', ...words], { stdio, env }).on('exit', (code, signal) => {
    process.exitCode = code ?? 1;
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  });
}
