/** The agent's log. Lines are rare, so each opens the file anew: that suits several agents and logrotate alike. */
import { appendFileSync, lstatSync, renameSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import type { Log } from '@iofs-ts/agent/monitor/session';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';
import { printable } from '@iofs-ts/core/text/printable';

/** The file and one older part each stay near this size. */
export const MAX_LOG_BYTES = 4 * 1024 * 1024;

export type { Log };

export interface LogOptions {
  path: string;
  verbosity: number;
  /** Shows a notice to the user. */
  tell: (message: string) => void;
  /** Shows the user the lines that are no notices, under a high verbosity. */
  echo?: (message: string) => void;
  reword?: (message: string) => string;
}

export function defaultLogfile(): string {
  return join(stateDirectory(), 'iofs.log');
}

function append(path: string, text: string): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) makeDirectoriesSync(dirname(path), 0o700);
  else if (stats.isFile() && stats.size >= MAX_LOG_BYTES) renameSync(path, `${path}.1`);
  appendFileSync(path, text, { mode: 0o600 });
}

export function checkLogfile(path: string): void {
  try {
    append(path, '');
  } catch (error) {
    throw new IofsError('log-unwritable', `cannot write ${path}: ${describeError(error)}; choose another --logfile`);
  }
}

export function createLog({ path, verbosity, tell, echo, reword }: LogOptions): Log {
  const writer = (show?: (message: string) => void) => (raw: string) => {
    const message = reword?.(raw) ?? raw;
    show?.(message);
    try {
      append(path, `${new Date().toISOString()} ${hostname()} iofs[${process.pid}]: ${printable(message)}\n`);
    } catch {
      // A full disk must not stop the program's I/O, and there is nowhere left to say so.
    }
  };
  return {
    info: verbosity > 0 ? writer(echo) : () => {},
    warn: writer(echo),
    notice: writer(tell),
  };
}

/** Once a program depends on the mount, a bug in the monitoring must not end the agent. */
export function surviveExceptions(log: Log): void {
  process.on('uncaughtException', (error) => log.notice(`internal error: ${error.stack ?? describeError(error)}`));
}
