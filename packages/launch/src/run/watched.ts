/** Starts the agent for a command: of `iofs run`, of a batch script, or of the tasks of a job step. */
import { readFileSync } from 'node:fs';
import { fuseDeviceProblem } from '@iofs-ts/agent/engines/fuse/abilities';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import type { Child } from '@iofs-ts/linux/processes';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { hasServers, hasSinks } from '@iofs-ts/delivery/options';
import { type LoadSettings, namedEngine, type Settings } from '../setup/settings.ts';
import { type OpenDirectory, openWatches } from '../setup/directories.ts';
import { startChild } from '../process/start.ts';
import { checkLogfile, createLog, defaultLogfile, type Log, surviveExceptions } from '../setup/log.ts';
import { chooseModel } from '../setup/model.ts';
import { type InheritedState, variableOf } from '../process/inherited-state.ts';
import { siteInboxOf } from '../process/injection.ts';
import { describeElsewhere, launchIn } from '../view/placement.ts';
import type { SignalRelay } from '../process/signal-relay.ts';
import type { Session } from '@iofs-ts/agent/monitor/session';
import type { Unwatched } from '@iofs-ts/core/unwatched';
import type { Output } from '@iofs-ts/core/output/guard';
import type { View } from '../view/view.ts';
import { guardAgentOutputs } from '../setup/outputs.ts';
import { outlivingProcesses } from './background.ts';
import { checkLimits, describeCpuLimit, threadsWithinLimits } from './limits.ts';
import { handOverTo } from './site-inbox.ts';

const FUSE_REFUSALS = new Set<unknown>([
  'no-fuse',
  'no-fusermount',
  'needs-fusermount',
  'cannot-mount',
  'mount-refused',
]);

export interface WatchOptions {
  loadSettings: LoadSettings;
  /** The directories, as the user named them. */
  watch?: string[];
  inherited: InheritedState;
  /** The program's name. */
  name: string;
  /** For `guardAgentOutputs`: the outputs that no setting names, and the command's words, which may name its inputs. */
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

/**
 * The certificates that NODE_EXTRA_CA_CERTS names. The launcher hides it from the agent, since Node would read the file
 * at every start.
 */
function extraAuthorities(inherited: InheritedState): string {
  try {
    return readFileSync(toText(variableOf(inherited.env, 'NODE_EXTRA_CA_CERTS') ?? ''), 'utf8');
  } catch {
    // Node, too, goes on if it cannot read that file.
    return '';
  }
}

function settingsFor(loadSettings: LoadSettings, inherited: InheritedState): Settings {
  const settings = loadSettings();
  const { delivery } = settings;
  if (hasServers(delivery))
    delivery.ca = [delivery.ca, extraAuthorities(inherited)].filter(Boolean).join('\n') || undefined;
  // The site's agent sends the same batches under the cluster's name, and a collector must know them for the same.
  const cluster = variableOf(inherited.env, 'SLURM_CLUSTER_NAME');
  if (!cluster || !siteInboxOf(inherited)) return settings;
  if (delivery.collector) settings.tags = { cluster, ...settings.tags };
  return { ...settings, siteCluster: settings.tags['cluster'] ?? cluster };
}

function logFor({ logfile, verbosity }: Settings, tell: (message: string) => void): Log {
  if (logfile) checkLogfile(logfile);
  const echo = verbosity > 1 ? tell : undefined;
  // A command's own start and end are not worth a line in the shared log.
  return createLog({ path: logfile ?? defaultLogfile(), verbosity: logfile ? verbosity : verbosity - 1, tell, echo });
}

/**
 * The view of an engine that mounts nothing. The program need not wait for the worker, since its events wait in their
 * rings.
 */
function withoutView(session: Session, watches: OpenDirectory[]): View {
  const mounts = watches.map(({ bytes }) => ({ source: bytes, point: bytes }));
  void session.ready();
  return { session, placement: { mounts, injection: session.engine.injection }, drop: () => Promise.resolve() };
}

async function startEngine(settings: Settings, options: WatchOptions): Promise<Watched> {
  const { inherited, name, tell, part } = options;
  const row = ENGINE_TABLE[settings.engine];
  const problem = row.needsView ? fuseDeviceProblem() : row.problem?.();
  if (problem) throw new IofsError(row.needsView ? 'no-fuse' : 'engine-missing', problem);
  const watches = openWatches(options.watch ?? [], row);
  checkLimits(row.needsView ? watches.length : 0);
  settings.maxThreads = Math.min(settings.maxThreads, threadsWithinLimits(inherited, watches.length));
  const log = logFor(settings, tell);
  const model = await chooseModel(settings, watches, log);
  const profile = options.createProfile();
  let starting: Promise<Session> | undefined;
  try {
    const mounts = watches.map(({ path }) => path);
    const joinIdle = !hasSinks(settings.delivery);
    const inbox = siteInboxOf(inherited);
    const onBatch = inbox === undefined ? undefined : handOverTo(inbox);
    const startSession = (): Promise<Session> =>
      (starting = import('@iofs-ts/agent/monitor/session').then(({ Session }) =>
        Session.start({ settings, sources: watches, mounts, profile, model, log, command: name, joinIdle, onBatch }),
      ));
    const view = row.needsView
      ? await (
          await import('../view/view.ts')
        ).openView({ watches, settings, inherited, log, label: part?.step, startSession })
      : withoutView(await startSession(), watches);
    surviveExceptions(log);
    const cpuLimit = row.needsView && describeCpuLimit();
    if (cpuLimit) log.notice(`${cpuLimit}: set only the soft one, or use --engine preload`);
    log.info(`watching ${mounts.join(', ')} for ${name}; the profile is ${profile.path}`);
    return { ...view, profile, log };
  } catch (error) {
    (await starting?.catch(() => undefined))?.abandon();
    profile.discard();
    throw error;
  }
}

/**
 * Starts the agent, falling back on preload where FUSE does not work. A failure leaves no profile, and its mounts end
 * with this process.
 */
export async function startWatching(options: WatchOptions): Promise<Watched> {
  const { inherited, tell, part } = options;
  const settings = settingsFor(options.loadSettings, inherited);
  if (part) settings.csvRwPath &&= settings.csvRwPath.replace(/(\.csv)?$/, (suffix) => `-${part.agent}${suffix}`);
  guardAgentOutputs(settings, options.outputs, options.inputs);
  const usePreload = async (why: string): Promise<Watched> => {
    const watched = await startEngine({ ...settings, engine: 'preload' }, options);
    tell(`using --engine preload, since ${why}`);
    return watched;
  };
  const cpuLimit = !namedEngine(settings) && describeCpuLimit();
  if (cpuLimit && !ENGINE_TABLE.preload.problem?.()) return usePreload(cpuLimit);
  try {
    return await startEngine(settings, options);
  } catch (error) {
    if (namedEngine(settings) || !FUSE_REFUSALS.has(errorCode(error))) throw error;
    const lack = ENGINE_TABLE.preload.problem?.();
    if (lack) throw new IofsError('no-engine', `${describeError(error)}. Besides, ${lack}`);
    return usePreload(`FUSE does not work here (${describeError(error).split('; ')[0]})`);
  }
}

/** Resolves once the command runs, as a child of this process. */
export async function startCommand(
  watched: Watched,
  argv: ByteString[],
  inherited: InheritedState,
  relay: SignalRelay,
): Promise<Child> {
  if (watched.placement.whyElsewhere) watched.log.notice(describeElsewhere(watched.placement));
  const child = await startChild(launchIn(watched.placement, argv, inherited), relay, watched.helper);
  watched.session.follow(child.pid);
  watched.profile.keep();
  return child;
}

/** Resolves once no process uses the mounts any more, and their last event is recorded. */
export async function releaseMounts({ session, drop }: Watched): Promise<void> {
  await session.engine.settle();
  await drop();
  await session.engine.ended();
}

/**
 * Adds the processes that outlive the command under preload, whose further calls will not be counted. Call it once the
 * command has ended.
 */
export async function withBackground(
  { placement }: Watched,
  unwatched: Unwatched | undefined,
): Promise<Unwatched | undefined> {
  const background = placement.injection && unwatched ? await outlivingProcesses(placement.injection) : [];
  return background.length > 0 ? { ...unwatched!, background } : unwatched;
}
