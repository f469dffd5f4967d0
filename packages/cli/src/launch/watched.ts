/** Starts the agent for a command: of `iofs run`, of a batch script, or of the tasks of a job step. */
import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { fuseDeviceProblem } from '@iofs-ts/agent/mount/abilities';
import { type ByteString, toText } from '@iofs-ts/agent/mount/calls';
import type { Child } from '@iofs-ts/agent/mount/processes';
import type { ProfileWriter } from '@iofs-ts/agent/store/profile-writer';
import { IofsError } from '@iofs-ts/core/errors';
import { hasServers, hasSinks } from '@iofs-ts/delivery/options';
import { loadSettings, type Settings } from '../settings/load.ts';
import { openWatches } from './directories.ts';
import { Helper } from './helper.ts';
import { checkLogfile, createLog, defaultLogfile, type Log, surviveExceptions } from './log.ts';
import { chooseModel } from './model.ts';
import { type Origin, variableOf } from './origin.ts';
import { describeElsewhere, launchIn } from './place.ts';
import type { Relay } from './relay.ts';
import type { Session } from './session.ts';
import { clearStaleStaging } from './staging.ts';
import { openView, type View } from './view.ts';

export interface WatchOptions {
  command: Command;
  origin: Origin;
  /** The program's name. */
  name: string;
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

function settingsFor(command: Command, origin: Origin): Settings {
  const settings = loadSettings(command);
  const { delivery } = settings;
  if (hasServers(delivery))
    delivery.ca = [delivery.ca, extraAuthorities(origin)].filter(Boolean).join('\n') || undefined;
  return settings;
}

/** On failure it leaves no profile. What it has mounted by then ends with this process. */
export async function startWatching(options: WatchOptions): Promise<Watched> {
  const { command, origin, name, tell, part } = options;
  const settings = settingsFor(command, origin);
  if (part) settings.csvRwPath &&= settings.csvRwPath.replace(/(\.csv)?$/, (suffix) => `-${part.agent}${suffix}`);
  const watches = openWatches(command.opts<{ watch?: string[] }>().watch ?? []);
  const problem = fuseDeviceProblem();
  if (problem) throw new IofsError('no-fuse', problem);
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
    const reportsIdle = hasSinks(settings.delivery);
    const startSession = async (): Promise<Session> => {
      const { Session } = await import('./session.ts');
      session = await Session.start({
        settings,
        sources: watches,
        mounts,
        profile,
        model,
        log,
        command: name,
        reportsIdle,
      });
      return session;
    };
    const view = await openView({ watches, settings, origin, log, label: part?.step, startSession });
    surviveExceptions(log);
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
  const helper = watched.helper ?? new Helper({ origin });
  if (!watched.helper) {
    watched.log.notice(describeElsewhere(watched.place));
    await helper.ready();
  }
  relay.follow(helper.child);
  await helper.launch(launchIn(watched.place, argv, origin));
  return helper.child;
}

/** Resolves once no process uses the mounts any more, and their last event is recorded. */
export async function releaseMounts({ session, drop }: Watched): Promise<void> {
  await session.settle();
  await drop();
  await session.ended();
}
