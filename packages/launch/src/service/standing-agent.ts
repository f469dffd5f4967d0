/** `iofs service run`: the preload agent for all programs that have the variables of `iofs env`. */
import { openSync, rmSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { PROBE_LIBRARY, probeProblem } from '@iofs-ts/agent/engines/preload/libraries';
import { addressAt, addressOf, publishAddress, retireAgent } from '@iofs-ts/agent/engines/preload/standing';
import { Session } from '@iofs-ts/agent/monitor/session';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, EXIT_USAGE, IofsError, orNone } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { say } from '@iofs-ts/core/text/say';
import { bind } from '@iofs-ts/linux/ffi';
import { exitNow } from '@iofs-ts/linux/processes';
import { notifySystemd } from '../mount/daemon.ts';
import { pruneProfiles } from '../mount/mount-files.ts';
import { closingOf } from '../process/ending.ts';
import { takeInheritedState } from '../process/inherited-state.ts';
import { stopRequest } from '../process/stop-request.ts';
import { openWatches } from '../setup/directories.ts';
import { checkLogfile, createLog, type Log, surviveExceptions } from '../setup/log.ts';
import { chooseModel } from '../setup/model.ts';
import { guardAgentOutputs } from '../setup/outputs.ts';
import { openProfile, profileName } from '../setup/profile.ts';
import { type LoadSettings, namedEngine, type Settings } from '../setup/settings.ts';
import { agentLink, serviceDirectory } from './places.ts';

const flock = bind('flock', 'int', 2);
const EXCLUSIVE_WITHOUT_WAITING = 2 | 4;
const UPKEEP_EVERY_MS = 10_000;
/** `EX_TEMPFAIL`. systemd starts the agent again, as after any failure. */
const EXIT_REPLACED = 75;

export interface StandingOptions {
  loadSettings: LoadSettings;
  watch?: string[];
}

/** Refuses what a standing preload agent cannot do. */
export function forStandingAgent(settings: Settings): Settings {
  if ((namedEngine(settings) ?? 'preload') !== 'preload' || settings.allowOther) {
    const message = 'a service without a mount needs --engine preload, and serves its own user alone';
    throw new IofsError('engine-needs-mount', message, { exitCode: EXIT_USAGE });
  }
  const problem = probeProblem();
  if (problem) throw new IofsError('engine-missing', problem);
  return { ...settings, engine: 'preload' };
}

function makePrivateDirectory(path: string): void {
  try {
    makeDirectoriesSync(path, 0o700);
  } catch (error) {
    throw new IofsError('state-unwritable', `cannot create ${path}: ${describeError(error)}`);
  }
  if (statSync(path).uid === process.geteuid!()) return;
  const cure = 'log in as yourself, or set HOME and XDG_STATE_HOME to your own';
  throw new IofsError('state-foreign', `${path} belongs to another user: ${cure}`, { exitCode: EXIT_USAGE });
}

/** Takes the link from an agent that has died, or returns false if one runs. The lock ends with this process. */
function claimLink(link: string): boolean {
  makePrivateDirectory(dirname(link));
  if (flock(openSync(`${link}.lock`, 'w', 0o600), EXCLUSIVE_WITHOUT_WAITING) === -constants.errno.EAGAIN) return false;
  retireAgent(addressAt(link) ?? '');
  rmSync(link, { force: true });
  return true;
}

/** Frees the memory of an agent that was killed, where no other will follow it. */
export function clearDeadAgent(): void {
  if (addressAt(agentLink()) !== undefined) claimLink(agentLink());
}

async function startSession(settings: Settings, watch: string[], log: Log): Promise<Session> {
  const sources = openWatches(watch, { needsView: false });
  const model = await chooseModel(settings, sources, log);
  // Half of the budget is for this start, and half for the earlier ones.
  const maxBytes = settings.maxProfileBytes / 2;
  pruneProfiles(serviceDirectory(), maxBytes);
  const profile = openProfile(join(serviceDirectory(), profileName()), { maxBytes });
  process.chdir('/');
  try {
    const mounts = sources.map(({ path }) => path);
    const session = await Session.start({ settings, sources, mounts, profile, model, log, joinIdle: true });
    await session.ready();
    log.info(`watching ${mounts.join(', ')}; the profile is ${profile.path}`);
    return session;
  } catch (error) {
    profile.discard();
    throw error;
  }
}

/** Changes when the probe's file is replaced. `undefined` while there is none, as in the midst of an upgrade. */
function probeVersion(): string | undefined {
  const [stats] = orNone(() => [statSync(builtFile(PROBE_LIBRARY))]);
  return stats && `${stats.ino} ${stats.birthtimeMs} ${stats.mtimeMs}`;
}

/**
 * Keeps the link in place, which a cleaner of old files may remove. Resolves with the exit code once the agent is to
 * stop: when it is told to, or when an upgrade has replaced the probe, since a new probe may not speak to it.
 */
async function serveUntil(stop: Promise<void>, link: string, address: string): Promise<number> {
  const started = probeVersion();
  let timer: NodeJS.Timeout | undefined;
  const exitCode = await new Promise<number>((resolve) => {
    void stop.then(() => resolve(0));
    timer = setInterval(() => {
      if ((probeVersion() ?? started) !== started) resolve(EXIT_REPLACED);
      if (addressAt(link) !== address) orNone(() => [publishAddress(link, address)]);
    }, UPKEEP_EVERY_MS);
  });
  clearInterval(timer);
  return exitCode;
}

export async function runStandingAgent({ loadSettings, watch = [] }: StandingOptions): Promise<never> {
  const stop = stopRequest(takeInheritedState());
  const settings = forStandingAgent(loadSettings());
  const link = agentLink();
  if (!claimLink(link)) {
    throw new IofsError('service-running', 'your preload agent runs on this host already: see `iofs service status`');
  }
  makePrivateDirectory(serviceDirectory());
  guardAgentOutputs(settings);
  const path = settings.logfile ?? join(serviceDirectory(), 'iofs.log');
  checkLogfile(path);
  const log = createLog({ path, verbosity: settings.verbosity, tell: say, echo: say });
  const session = await startSession(settings, watch, log);
  const startedMs = performance.now();
  const address = addressOf(session.engine.injection!);
  publishAddress(link, address);
  surviveExceptions(log);
  notifySystemd('READY=1', log);

  const exitCode = await serveUntil(stop, link, address);
  notifySystemd('STOPPING=1', log);
  if (exitCode === EXIT_REPLACED) log.warn('iofs was replaced by another release, so its agent must start again');
  orNone(() => [rmSync(link)]);
  (await session.finish(closingOf({}, startedMs))).forEach(log.notice);
  retireAgent(address);
  (await session.drain()).forEach(log.notice);
  return exitNow(exitCode);
}
