/** `iofs doctor`: runs each check, and prints its result and its cure. */
import { spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine } from '@iofs-ts/core/text/say';
import { type LoadSettings, namedEngine } from '../setup/settings.ts';
import type { Check } from './check.ts';
import * as machine from './machine.ts';
import { checkConfig, checkDelivery, checkStateDirectory } from './settings.ts';
import { makeTrialDirectory, runTrials } from './trial.ts';

export interface DoctorFlags {
  json?: boolean;
}

const STATUS_WIDTH = 9;
const NAME_WIDTH = 20;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

async function* examine(directory: string, loadSettings: LoadSettings): AsyncGenerator<Check> {
  const native = await machine.checkNativeCode();
  yield native;
  // The other checks need the addon for system calls.
  if (native.status !== 'ok') return;
  yield (await import('./limits.ts')).checkResourceLimits();
  const { check, settings } = checkConfig(loadSettings);
  const named = settings && namedEngine(settings);
  yield machine.checkDevice(named !== undefined && named !== 'preload');
  yield machine.checkFusermount();
  yield machine.checkNamespaces();
  yield check;
  yield machine.checkAllowOther(settings?.allowOther ?? false);
  yield checkStateDirectory();
  yield* await machine.checkStaleMounts();
  if (settings) yield* await checkDelivery(settings);
  const offered = yield* runTrials(directory, named);
  yield machine.checkKernel(offered);
}

function render({ name, status, detail, cure, needsAdministrator }: Check): string {
  const line = status.padEnd(STATUS_WIDTH) + name.padEnd(NAME_WIDTH) + printable(detail);
  if (!cure) return line;
  const who = needsAdministrator ? 'needs an administrator' : 'needs no administrator';
  return `${line}\n${' '.repeat(STATUS_WIDTH + NAME_WIDTH)}cure (${who}): ${printable(cure)}`;
}

function verdict(checks: Check[]): string {
  if (checks.some(({ status }) => status === 'failure')) return 'Mend the failures before you rely on iofs here.';
  return checks.every(({ status }) => status === 'ok') ? 'iofs works here.' : 'iofs works here, with the limits above.';
}

export async function doctor(
  parent: string | undefined,
  flags: DoctorFlags,
  loadSettings: LoadSettings,
): Promise<void> {
  // After Ctrl-C or a time limit, the trial under way must still unmount.
  const interruption = new AbortController();
  for (const signal of STOP_SIGNALS) process.once(signal, () => interruption.abort(signal));
  const directory = makeTrialDirectory(parent ?? tmpdir());
  const checks: Check[] = [];
  try {
    for await (const check of examine(directory, loadSettings)) {
      if (interruption.signal.aborted) break;
      checks.push(check);
      if (!flags.json) printLine(render(check));
    }
  } finally {
    // Unlike Node's removal, `rm` can be told to keep out of a mount that a failed trial has left.
    spawnSync('rm', ['-rf', '--one-file-system', directory]);
  }
  if (interruption.signal.aborted) process.kill(process.pid, interruption.signal.reason as NodeJS.Signals);
  const healthy = checks.every(({ status }) => status !== 'failure');
  printLine(flags.json ? JSON.stringify({ healthy, checks }, null, 2) : `\n${verdict(checks)}`);
  if (!healthy) process.exitCode = 1;
}
