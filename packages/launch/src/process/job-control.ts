/**
 * Stops this process when the command stops, since a shell takes the terminal back only once its own child has stopped.
 * A stopped agent serves no call, so it stops last, and wakes with the command.
 */
import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { sufferSignal } from '@iofs-ts/linux/signals';
import { childrenOf, Stat, statOf } from './proc.ts';

const LOOK_MS = 50;
/** How long the command's children may take to save their work and stop, while a user waits for the prompt. */
const PATIENCE_MS = 2000;

/**
 * A script that continues this process ($1) once the command ($2) runs again. Whoever continues only the command sends
 * this process no signal.
 */
const WAKER = `while kill -0 "$1"; do
  read -r stat <"/proc/$2/stat"; case \${stat##*) } in T*) ;; *) kill -CONT "$1" ;; esac; sleep 0.2
done`;

export function isStopped(pid: number): boolean {
  return statOf(pid)[Stat.state] === 'T';
}

function isAtRest(pid: number): boolean {
  return 'TZX'.includes(statOf(pid)[Stat.state] ?? 'X') && childrenOf(pid).every(isAtRest);
}

function holdsTerminal(pid: number): boolean {
  const stat = statOf(pid);
  return stat.length > 0 && stat[Stat.group] === stat[Stat.foregroundGroup];
}

/** Resolves with true once it is time to stop too, or with false if the command has been continued. */
export async function comesToRest(pid: number): Promise<boolean> {
  for (let waitedMs = 0; ; waitedMs += LOOK_MS) {
    await sleep(LOOK_MS);
    if (!isStopped(pid)) return false;
    if (isAtRest(pid) || (waitedMs >= PATIENCE_MS && [process.pid, pid].some(holdsTerminal))) return true;
  }
}

/** Stops this process by `signal`, until it or the command is continued. */
export function stopWith(pid: number, signal: number): void {
  const waker = spawn('/bin/sh', ['-c', WAKER, 'iofs-waker', String(process.pid), String(pid)], {
    stdio: 'ignore',
    env: { PATH: '/usr/bin:/bin' },
    cwd: '/',
    detached: true,
  }).on('error', () => {});
  sufferSignal(signal);
  if (waker.pid !== undefined) process.kill(-waker.pid, 'SIGKILL');
}
