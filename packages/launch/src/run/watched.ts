/** Starts the agent for a command: of `iofs run`, of a batch script, or of the tasks of a job step. */
import { readFileSync } from 'node:fs';
import { fuseDeviceProblem } from '@iofs-ts/agent/engines/fuse/abilities';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import type { Child } from '@iofs-ts/linux/processes';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import { IofsError } from '@iofs-ts/core/errors';
import { hasServers, hasSinks } from '@iofs-ts/delivery/options';
import type { LoadSettings, Settings } from '../setup/settings.ts';
import { openWatches } from '../setup/directories.ts';
import { startChild } from '../process/start.ts';
import { checkLogfile, createLog, defaultLogfile, type Log, surviveExceptions } from '../setup/log.ts';
import { chooseModel } from '../setup/model.ts';
import { type Origin, variableOf } from '../process/inherited-state.ts';
import { describeElsewhere, launchIn } from '../view/placement.ts';
import type { Relay } from '../process/signal-relay.ts';
import type { Session } from '@iofs-ts/agent/monitor/session';
import type { Output } from '@iofs-ts/core/output/guard';
import { clearStaleStaging } from '../view/staging.ts';
import { openView, type View } from '../view/view.ts';
import { guardAgentOutputs } from '../setup/outputs.ts';
import { checkLimits, describeCpuLimit, threadsWithinLimits } from './limits.ts';

export interface WatchOptions {
  loadSettings: LoadSettings;
  /** The directories, as the user named them. */
  watch?: string[];
  origin: Origin;
  /** The program's name. */
  name: string;
  /** For the guard: the outputs that no setting names, and the command's words. */
  outputs?: Output[];
  inputs?: string[];
  createProfile: () => ProfileWriter;
  tell: (message: string) => void;
  /** Tells the agents of one job apart: in temporary directories, and in the name of the trace. */
  part?: { step: string; agent: string };
}

export interface Watched extends View {
  profile: ProfileWriter;
  log: Log;
}

/** The launcher hides NODE_EXTRA_CA_CERTS from the agent, since Node reads it at every start, needed or not. */
function extraAuthorities(origin: Origin): string {
  try {
    return readFileSync(toText(variableOf(origin.env, 'NODE_EXTRA_CA_CERTS') ?? ''), 'utf8');
  } catch {
    // Node, too, goes on without them.
    return '';
  }
}

function settingsFor(loadSettings: LoadSettings, origin: Origin): Settings {
  const settings = loadSettings();
  const { delivery } = settings;
  if (hasServers(delivery))
    delivery.ca = [delivery.ca, extraAuthorities(origin)].filter(Boolean).join('\n') || undefined;
  return settings;
}

/** On failure it leaves no profile. What it has mounted by then ends with this process. */
export async function startWatching(options: WatchOptions): Promise<Watched> {
  const { origin, name, tell, part } = options;
  const settings = settingsFor(options.loadSettings, origin);
  if (part) settings.csvRwPath &&= settings.csvRwPath.replace(/(\.csv)?$/, (suffix) => `-${part.agent}${suffix}`);
  guardAgentOutputs(settings, options.outputs, options.inputs);
  const watches = openWatches(options.watch ?? []);
  const problem = fuseDeviceProblem();
  if (problem) throw new IofsError('no-fuse', problem);
  checkLimits(watches.length);
  settings.maxThreads = Math.min(settings.maxThreads, threadsWithinLimits(origin, watches.length));
  if (settings.logfile) checkLogfile(settings.logfile);
  // A command's own start and end are not worth a line in the shared log.
  const verbosity = settings.logfile ? settings.verbosity : settings.verbosity - 1;
  const echo = settings.verbosity > 1 ? tell : undefined;
  const log = createLog({ path: settings.logfile ?? defaultLogfile(), verbosity, tell, echo });
  const model = await chooseModel(settings, watches, log);
  const profile = options.createProfile();
  let session: Session | undefined;
  try {
    const mounts = watches.map(({ path }) => path);
    const joinIdle = !hasSinks(settings.delivery);
    const startSession = async (): Promise<Session> => {
      const { Session } = await import('@iofs-ts/agent/monitor/session');
      session = await Session.start({
        settings,
        sources: watches,
        mounts,
        profile,
        model,
        log,
        command: name,
        joinIdle,
      });
      return session;
    };
    const view = await openView({ watches, settings, origin, log, label: part?.step, startSession });
    surviveExceptions(log);
    const cpuLimit = ENGINE_TABLE[settings.engine].needsView && describeCpuLimit();
    if (cpuLimit) log.notice(`${cpuLimit}: set only the soft one, or use --engine preload`);
    log.info(`watching ${mounts.join(', ')} for ${name}; the profile is ${profile.path}`);
    void clearStaleStaging();
    return { ...view, profile, log };
  } catch (error) {
    session?.abandon();
    profile.discard();
    throw error;
  }
}

/** Resolves once the command runs, as a child of this process. */
export async function startCommand(watched: Watched, argv: ByteString[], origin: Origin, relay: Relay): Promise<Child> {
  if (watched.place.whyElsewhere) watched.log.notice(describeElsewhere(watched.place));
  const child = await startChild(launchIn(watched.place, argv, origin), relay, watched.helper);
  watched.profile.keep();
  return child;
}

/** Resolves once no process uses the mounts any more, and their last event is recorded. */
export async function releaseMounts({ session, drop }: Watched): Promise<void> {
  await session.engine.settle();
  await drop();
  await session.engine.ended();
}
