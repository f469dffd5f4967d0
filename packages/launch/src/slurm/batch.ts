/** What a job of `iofs-sbatch` runs: the user's script under an agent, and then the report of all its nodes. */
import { existsSync, fstatSync, readlinkSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fuseDeviceProblem, probeNamespaces } from '@iofs-ts/agent/engines/fuse/abilities';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { type Child, exitNow } from '@iofs-ts/linux/processes';
import { IofsError } from '@iofs-ts/core/errors';
import { EXIT_NOT_STARTED } from '../process/exec.ts';
import {
  closingOf,
  exitLikeCommand,
  exitCodeOfFailedStart,
  handOverDescriptors,
  happensWithin,
  runEachStep,
} from '../process/ending.ts';
import { toFailure } from '../process/failure.ts';
import { startChild } from '../process/start.ts';
import {
  lastArguments,
  type InheritedState,
  takeInheritedState,
  variableOf,
  withVariables,
} from '../process/inherited-state.ts';
import { commandName } from '../view/placement.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { SignalRelay } from '../process/signal-relay.ts';
import { releaseMounts, startCommand, startWatching, type Watched, withBackground } from '../run/watched.ts';
import { print, say } from '@iofs-ts/core/text/say';
import type { GivenFlag, LoadSettings } from '../setup/settings.ts';
import { binFile, createJobProfile, flagsOf, type MonitoredJob, withJob } from './job.ts';
import { watchForMissedSteps } from './missed-steps.ts';
import { fileSafe, jobDirectoryName, nodeName, spansNodes } from './step.ts';
import { OpenFileScanner } from '../run/unwatched/scanner.ts';

export interface BatchOptions {
  loadSettings: LoadSettings;
  flags: GivenFlag[];
  watch?: string[];
  strict?: boolean;
  profileDir?: string;
  remove?: string;
}

/** SLURM ends a script's background processes with it, so they get no longer than this. */
const BACKGROUND_MS = 2000;

function besideOutput(): string {
  return fstatSync(1).isFile() ? dirname(readlinkSync('/proc/self/fd/1')) : '.';
}

function describeJob({ profileDir, flags: given }: BatchOptions): MonitoredJob {
  const directory = resolve(profileDir ?? besideOutput(), jobDirectoryName(process.env) ?? 'iofs-batch');
  const flags = flagsOf(given, ({ flag, values }) => (['--profile-dir', '--remove'].includes(flag) ? [] : values));
  return { id: process.env['SLURM_JOB_ID'] ?? '', directory, flags: [...flags, `--output=${directory}`] };
}

function stepFlags({ watch }: BatchOptions, watched: Watched | undefined): string[] {
  // If the script runs under preload, its steps do too. Each would otherwise find out again that FUSE does not work,
  // and say so.
  if (watched?.placement.injection) return ['--engine=preload'];
  // A script often moves on to a scratch directory before it starts its steps.
  return watch ? [] : [`--watch=${process.cwd()}`, '--watch=.'];
}

function withShim(
  inherited: InheritedState,
  job: MonitoredJob,
  options: BatchOptions,
  watched: Watched | undefined,
): InheritedState {
  const path = `${toBytes(binFile('shims'))}:${variableOf(inherited.env, 'PATH') ?? '/usr/bin:/bin'}`;
  const flags = [...job.flags, ...stepFlags(options, watched)];
  return withJob(
    { ...inherited, env: withVariables(inherited.env, { PATH: path }) },
    { ...job, flags },
    watched?.placement,
  );
}

async function watchScript(
  options: BatchOptions,
  inherited: InheritedState,
  argv: ByteString[],
  job: MonitoredJob,
): Promise<Watched | undefined> {
  // Without namespaces the script would run in a directory that its other nodes lack.
  const needsNamespace =
    spansNodes(process.env) && ENGINE_TABLE[options.loadSettings().engine].needsView && !fuseDeviceProblem();
  const obstacle = needsNamespace ? probeNamespaces() : undefined;
  if (obstacle) {
    say(`namespaces do not work here (${obstacle}), so only the srun steps are monitored`);
    return undefined;
  }
  const agent = fileSafe(`${nodeName(process.env)}-batch`);
  return startWatching({
    ...options,
    inherited,
    name: process.env['SLURM_JOB_NAME'] ?? commandName(argv),
    createProfile: () => createJobProfile(job.directory, agent),
    tell: say,
    part: { step: fileSafe(`${job.id}-batch`), agent },
  });
}

async function report(directory: string): Promise<void> {
  const { summarizeProfiles, summaryText, writeHtml } = await import('../run/summary.ts');
  const summary = summarizeProfiles([directory]);
  const page = join(directory, 'report.html');
  const where = `iofs: for the full report: iofs report ${quoted(directory)}, or open ${page}`;
  await runEachStep([() => print(`\n${summaryText(summary, 1)}\n${where}\n`), () => writeHtml(summary, page)]);
}

export async function batch(words: string[], options: BatchOptions): Promise<never> {
  const { strict, remove } = options;
  const inherited = takeInheritedState();
  const argv = lastArguments(words.length);
  const job = describeJob(options);
  const cleanUp = (): void => (remove ? rmSync(remove, { force: true }) : undefined);
  const relay = new SignalRelay(inherited, (signal) => exitLikeCommand({ signal }));
  let watched: Watched | undefined, child: Child, startedMs: number, scanner: OpenFileScanner | undefined;
  try {
    watched = await watchScript(options, inherited, argv, job).catch((error: unknown) => {
      const { code, message } = toFailure(error);
      if (code === 'interrupted') throw error;
      if (strict) throw new IofsError(code, message, { exitCode: EXIT_NOT_STARTED });
      say(`running unmonitored: ${message}`);
      return undefined;
    });
    // A mount outside any namespace serves the steps of its one node too.
    const inner = watched?.placement.whyElsewhere ? inherited : withShim(inherited, job, options, watched);
    scanner =
      watched &&
      new OpenFileScanner({
        launcher: 'sbatch',
        placement: watched.placement,
        fds: inherited.fds,
        words: argv.slice(1),
      });
    startedMs = performance.now();
    child = await (watched ? startCommand(watched, argv, inner, relay) : startChild({ argv, inherited: inner }, relay));
  } catch (error) {
    say(toFailure(error).message);
    cleanUp();
    return exitNow(exitCodeOfFailedStart(error));
  }
  handOverDescriptors(inherited, [1, 2]);
  scanner?.follow(child);
  const firstMissedStep = watched?.placement.whyElsewhere ? undefined : watchForMissedSteps(child.pid);
  const ending = await child.ended;
  const missed = firstMissedStep?.();
  const closing = { ...closingOf(ending, startedMs), remoteLauncher: missed?.launcher };
  await runEachStep([
    cleanUp,
    () => watched && happensWithin(releaseMounts(watched), BACKGROUND_MS),
    async () => {
      const unwatched = watched && (await withBackground(watched, await scanner?.finish()));
      (await watched?.session.finish({ ...closing, unwatched }))?.forEach(say);
    },
    () =>
      existsSync(job.directory)
        ? report(job.directory)
        : watched && say(`the job has removed its profiles, ${job.directory}: use --profile-dir`),
    () => missed && say(missed.message),
    async () => (await watched?.session.drain())?.forEach(say),
  ]);
  return exitLikeCommand(ending);
}
