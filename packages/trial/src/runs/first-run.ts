/** The one monitored run. It is a plain run, and its output is what stays. */
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import { builtFile } from '@iofs-ts/core/installation';
import { UNSEEN_REASONS, type UnseenReason } from '@iofs-ts/core/uncounted';
import { variableOf } from '@iofs-ts/launch/process/inherited-state';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { canonical, refuse, shown, shownList, statusOf } from '../files.ts';
import { changedBy, type Creations, creationsOf, hasCoarseClock } from '../journal/changes.ts';
import { gapIn } from '../journal/gaps.ts';
import type { Journal } from '../journal/run-directory.ts';
import type { Runner, RunResult } from './runner.ts';

/** What `iofs run` and `env` exit with when the program did not start. */
const NOT_STARTED = [125, 126, 127];
const COARSE_TICK_MS = 1100;

export interface FirstRun extends RunResult, Creations {
  summary: Summary;
  /** The older files that it changed, removed or moved. */
  changed: ByteString[];
}

export function describeEnding({ ending }: RunResult): string {
  return ending.signal ? `was killed by signal ${ending.signal}` : `exited with ${ending.exitCode}`;
}

export function journalGap(runner: Runner, { journal, stopped }: RunResult): string | undefined {
  if (stopped === 'background') return 'it left a process running';
  return gapIn(journal, variableOf(runner.env, 'SLURM_STEP_ID'));
}

/** The probe is a second witness: a file that it saw being written must be in the journal. */
function unrecordedWrite(
  { files }: Summary,
  journal: Journal,
  { created }: Creations,
  own: ByteString,
): string | undefined {
  const known = new Set([...created, ...journal.oldFiles.keys(), ...journal.newNames]);
  const written = files
    .filter(({ write, other }) => !other && write.bytes > 0)
    .map(({ path }) => canonical(toBytes(path)));
  const path = written.find((each) => each && !known.has(each) && dirname(each) !== own && statusOf(each)?.isFile());
  return path && !/^\/(proc|sys)\//.test(path) ? `it wrote ${shown(path)} without being seen to open it` : undefined;
}

function monitoringGap({ unseen = [], missed, losses }: Summary): string | undefined {
  const [process] = unseen;
  if (process) return `${process.command} was not followed, as ${UNSEEN_REASONS[process.reason as UnseenReason]}`;
  const place = missed?.places.find(({ how }) => how === 'raw');
  if (place) return `it used ${shown(toBytes(place.path))} by system calls of its own`;
  return losses.unfinishedAgents === 0 ? undefined : 'its profile is incomplete';
}

/** `variables` are those of which it is to be recorded whether the program asks for them. */
export async function runFirst(runner: Runner, argv: ByteString[], variables: string[]): Promise<FirstRun> {
  // A change to a file that was written in this very second would not show in its times.
  if (hasCoarseClock(statusOf('.')!)) await sleep(COARSE_TICK_MS);
  const profile = join(runner.scratch, 'first.iofs');
  const launcher = [builtFile('../bin/iofs'), 'run', '-q', '--engine', 'preload', '-o', profile, '--'].map(toBytes);
  const run = await runner.run({ argv, launcher, plan: { variables }, takesInput: true });
  const { exitCode = 128, signal } = run.ending;
  if (signal || exitCode > 128 || NOT_STARTED.includes(exitCode) || !existsSync(profile)) {
    refuse(`the program ${describeEnding(run)}, so it is not run again${runner.lastWords()}`);
  }
  const summary = summarizeProfiles([profile]);
  const creations = creationsOf(run.journal);
  const gap =
    monitoringGap(summary) ??
    journalGap(runner, run) ??
    unrecordedWrite(summary, run.journal, creations, toBytes(runner.scratch)) ??
    (creations.foreign.length > 0 ? `it is not known to have made ${shownList(creations.foreign)}` : undefined);
  if (gap) refuse(`the program ran once, and is not run again, since iofs could not see all of its I/O: ${gap}`);
  return { ...run, ...creations, summary, changed: changedBy(run.journal, run.startedMs) };
}
