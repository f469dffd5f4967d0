/** `iofs mount` starts itself again, as a daemon or from underneath its own mount, and reports when it is ready. */
import { spawn } from 'node:child_process';
import { closeSync, writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { checked, toBytes } from '@iofs-ts/linux/calls';
import { replaceProcess, setInheritable } from '@iofs-ts/linux/processes';
import { sendDatagram } from '@iofs-ts/linux/sockets';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { say } from '@iofs-ts/core/text/say';
import { type Failure, fromFailure } from '../process/failure.ts';
import type { Log } from '../setup/log.ts';
import { type CoveredDirectory, nodeCommand } from '../process/under-mounts.ts';

/** Set in the daemon, whose descriptor 3 then leads to the command that waits for it. */
const DAEMON_VARIABLE = '_DAEMON_OF_IOFS';
const REPORT_FD = 3;

interface StartReport {
  notices: string[];
  failure?: Failure;
}

export function isDaemon(): boolean {
  return process.env[DAEMON_VARIABLE] !== undefined;
}

/** Resolves once the daemon's mount is ready, and rejects with the daemon's own error. */
export async function startDaemon(inherited: number[]): Promise<void> {
  setInheritable(
    inherited.filter((fd) => fd > 2),
    false,
  );
  const daemon = spawn(process.execPath, [...process.execArgv, builtFile('start.cjs'), ...process.argv.slice(2)], {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    env: { ...process.env, [DAEMON_VARIABLE]: '1' },
    detached: true,
  });
  daemon.unref();
  const answer = await text(daemon.stdio[REPORT_FD] as Readable);
  if (!answer) throw new IofsError('daemon-died', 'the agent ended before the mount was ready: add -f to see why');
  const { notices, failure } = JSON.parse(answer) as StartReport;
  notices.forEach(say);
  if (failure) throw fromFailure(failure);
}

/** Tells the command that started this daemon how the start went. Returns false if that command was interrupted. */
export function reportStart(report: StartReport): boolean {
  try {
    writeFileSync(REPORT_FD, JSON.stringify(report));
    return true;
  } catch {
    return false;
  } finally {
    closeSync(REPORT_FD);
  }
}

/** If the mount will cover iofs's own code, this process starts over, with paths that lead underneath. */
export function restartUnderneath(mountPoint: CoveredDirectory, inherited: number[]): void {
  const script = builtFile('start.cjs');
  const [node, ...rest] = nodeCommand(script, [mountPoint]);
  if (rest.at(-1) === script) return;
  setInheritable([...inherited, mountPoint.fd, ...(isDaemon() ? [REPORT_FD] : [])], true);
  const env = Object.entries(process.env).map(([name, value]) => toBytes(`${name}=${value}`));
  checked(
    -replaceProcess([node!, ...process.execArgv, ...rest, ...process.argv.slice(2)].map(toBytes), env),
    'start Node again',
  );
}

/** Tells systemd the agent's state, if it runs in a unit of `Type=notify`. */
export function notifySystemd(state: 'READY=1' | 'STOPPING=1', log: Log): void {
  const socket = process.env['NOTIFY_SOCKET'];
  try {
    if (socket) sendDatagram(socket, state);
  } catch (error) {
    log.warn(describeError(error));
  }
}
