/** Runs the command of a check under `iofs run`. */
import { readlinkSync, realpathSync } from 'node:fs';
import { constants } from 'node:os';
import { orNone } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { type InheritedState, variableOf } from '@iofs-ts/launch/process/inherited-state';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { type Ending, sendSignal, spawnProcess } from '@iofs-ts/linux/processes';
import type { RunSetting } from './usage.ts';

export function settingOf({ env, fds }: InheritedState): RunSetting {
  const value = (name: string): string => toText(variableOf(env, name) ?? '');
  const canonical = (paths: string[]): string[] =>
    paths.filter(Boolean).flatMap((path) => orNone(() => [realpathSync(path)]));
  return {
    directory: process.cwd(),
    home: canonical([value('HOME')]).find((home) => home !== '/'),
    temporaryDirectories: canonical([value('TMPDIR'), '/tmp', '/var/tmp', '/dev/shm']),
    user: value('USER') || value('LOGNAME') || undefined,
    redirected: fds.flatMap((fd) => orNone(() => [readlinkSync(`/proc/self/fd/${fd}`)])),
    searched: [...value('PATH').split(':'), ...canonical(value('PATH').split(':'))].filter((path) => path[0] === '/'),
  };
}

/** The command's standard output goes to the descriptor `output`. */
export function runMonitored(
  argv: ByteString[],
  inherited: InheritedState,
  profile: string,
  output: number,
): Promise<Ending> {
  // A checkout in /usr/src or /var/lib would otherwise be left out, with the system's directories.
  const watches = [...new Set(['/', process.cwd()])].flatMap((directory) => ['--watch', directory]);
  const iofs = [builtFile('../bin/iofs'), 'run', '-q', '--engine', 'preload', ...watches, '-o', profile, '--'];
  const { env, fds, ignoredSignals, blockedSignals } = inherited;
  const child = spawnProcess([...iofs.map(toBytes), ...argv], env, {
    standard: [0, output, 2].map((fd) => (fds.includes(fd) ? fd : undefined)),
    inherit: fds.filter((fd) => fd > 2),
    ignored: BigInt(`0x${ignoredSignals}`),
    blocked: BigInt(`0x${blockedSignals}`),
  });
  for (const name of ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => sendSignal(child.pid, constants.signals[name]));
  }
  return child.ended;
}
