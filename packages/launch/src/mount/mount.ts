/** `iofs mount`: a standing, monitored view of a directory. */
import { fuseDeviceProblem } from '@iofs-ts/agent/engines/fuse/abilities';
import { requestFor, unmount } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { type MountEntry, MOUNT_TYPE, mountAt } from '@iofs-ts/linux/mountinfo';
import { exitNow } from '@iofs-ts/linux/processes';
import { isStale } from '@iofs-ts/agent/engines/fuse/stale';
import { IofsError } from '@iofs-ts/core/errors';
import { hasSinks } from '@iofs-ts/delivery/options';
import { say } from '@iofs-ts/core/text/say';
import { forMount, type LoadSettings } from '../setup/settings.ts';
import { isDaemon, notifySystemd, reportStart, restartUnderneath, startDaemon } from './daemon.ts';
import { canonicalDirectory, openDirectory, refuseSystemDirectory } from '../setup/directories.ts';
import { closingOf, happensWithin } from '../process/ending.ts';
import { toFailure } from '../process/failure.ts';
import { checkLogfile, createLog, type Log, surviveExceptions } from '../setup/log.ts';
import { chooseModel } from '../setup/model.ts';
import { chooseFiles } from './mount-files.ts';
import { register, type Registration } from './mount-registry.ts';
import { type InheritedState, takeInheritedState } from '../process/inherited-state.ts';
import { openProfile, profileOutput } from '../setup/profile.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { stopRequest } from '../process/stop-request.ts';
import { fuseEngineOf } from '../view/view.ts';
import { Session } from '@iofs-ts/agent/monitor/session';
import { withPlainPaths } from '../process/under-mounts.ts';
import { guardAgentOutputs } from '../setup/outputs.ts';
import { checkLimits, describeCpuLimit } from '../run/limits.ts';

/** How long programs may go on using a mount that was told to stop. */
const GRACE_MS = 3000;
const MOUNT_POINT_CURE = 'create it, or see `iofs --help` if you meant a command';

export interface MountOptions {
  loadSettings: LoadSettings;
  foreground?: boolean;
  output?: string;
  force?: boolean;
}

interface Mounted {
  path: string;
  device: number | undefined;
  session: Session;
  registration: Registration | undefined;
  log: Log;
  plain: (text: string) => string;
}

/** Returns the canonical path, with no stale mount on it. */
async function freeMountPoint(name: string, tell: (message: string) => void): Promise<string> {
  const path = canonicalDirectory(name, 'a mount point', MOUNT_POINT_CURE);
  refuseSystemDirectory(path, 'choose another mount point');
  for (let mount = mountAt(path); mount?.type.startsWith('fuse'); mount = mountAt(path)) {
    if (!(await isStale(mount))) {
      if (mount.type !== MOUNT_TYPE) break;
      throw new IofsError('already-mounted', `${path} is mounted already: run \`iofs unmount ${quoted(path)}\` first`);
    }
    const cause = await unmount(path, { lazy: true });
    if (cause) throw new IofsError('stale-mount', `cannot clear the stale mount on ${path}: ${cause}; ask its owner`);
    tell(`cleared a stale mount on ${path}`);
  }
  return path;
}

async function start(
  names: [string, string],
  { loadSettings, foreground, output, force }: MountOptions,
  inherited: InheritedState,
  tell: (message: string) => void,
): Promise<Mounted> {
  const given = forMount(loadSettings());
  const path = await freeMountPoint(names[0], tell);
  const cover = openDirectory(path, 'a mount point', MOUNT_POINT_CURE);
  restartUnderneath(cover, inherited.fds);
  // The source is opened only now: it may be the mount point itself, which was stale a moment ago.
  const source = openDirectory(names[1], 'the source', 'name an existing directory');
  const problem = fuseDeviceProblem();
  if (problem) throw new IofsError('no-fuse', problem);
  checkLimits(1);
  const cpuLimit = describeCpuLimit();
  if (cpuLimit) tell(cpuLimit);
  guardAgentOutputs(given, [profileOutput(output, force)]);
  const { settings, logfile, ...files } = chooseFiles(cover, given, output);
  checkLogfile(logfile);
  const plain = (text: string): string => withPlainPaths(text, [cover]);
  const log = createLog({
    path: logfile,
    verbosity: settings.verbosity,
    tell,
    echo: foreground ? say : undefined,
    reword: plain,
  });
  const model = await chooseModel(settings, [source], log);
  const profile = openProfile(files.profileUnderneath, { overwrite: force, maxBytes: settings.maxProfileBytes });
  // As this agent's working directory, the caller's would keep its filesystem busy.
  process.chdir('/');
  try {
    const session = await Session.start({
      settings,
      sources: [source],
      mounts: [path],
      profile,
      model,
      log,
      joinIdle: !hasSinks(given.delivery),
    });
    let mount: MountEntry | undefined, registration: Registration | undefined;
    // The agent registers before it serves a call, since whoever has used the mount may unmount it at once.
    await fuseEngineOf(session).mountOn([path], [requestFor(source, settings.allowOther)], async () => {
      mount = mountAt(path);
      const description = { mountPoint: path, source: source.path, profile: files.profile, pid: process.pid };
      registration = mount && (await register(mount, description));
    });
    await session.ready();
    profile.keep();
    log.info(`${path} shows ${source.path}; the profile is ${files.profile}`);
    return { path, device: mount?.device, session, registration, log, plain };
  } catch (error) {
    profile.discard();
    if (mountAt(path)?.type === MOUNT_TYPE) await unmount(path, { lazy: true });
    throw error;
  }
}

async function serveUntilStopped(
  { path, device, session, registration, log, plain }: Mounted,
  stop: Promise<void>,
): Promise<void> {
  const startedMs = performance.now();
  const ended = session.engine.ended().then(() => true);
  const gone = await Promise.race([ended, stop]);
  notifySystemd('STOPPING=1', log);
  if (!gone) {
    await happensWithin(session.engine.settle(), GRACE_MS);
    const cause = mountAt(path)?.device === device ? await unmount(path, { lazy: true }) : undefined;
    if (cause) log.notice(`cannot unmount ${path}: ${cause}`);
    if (!(await happensWithin(ended, GRACE_MS))) log.warn(`whatever still uses ${path} will now get errors`);
  }
  registration?.withdraw();
  const messages = [...(await session.finish(closingOf({}, startedMs))), ...(await session.drain())];
  messages.forEach(log.notice);
  log.info(`${path} is unmounted`);
  await registration?.sendFinalMessages(messages.map(plain));
}

export async function mount(mountPoint: string, source: string, options: MountOptions): Promise<void> {
  const inherited = takeInheritedState();
  if (!options.foreground && !isDaemon()) return startDaemon(inherited.fds);
  const stop = stopRequest(inherited);
  let notices: string[] | undefined = isDaemon() ? [] : undefined;
  const tell = (message: string): void => (notices ? void notices.push(message) : say(message));
  const mounted = await start([mountPoint, source], options, inherited, tell).catch((error: unknown) => {
    const failure = toFailure(error);
    if (notices) reportStart({ notices, failure });
    else say(failure.message);
    return exitNow(failure.exitCode);
  });
  surviveExceptions(mounted.log);
  process.on('SIGUSR2', () => mounted.session.engine.resources().forEach(mounted.log.warn));
  // If the command that started this daemon was interrupted, its user expects no mount.
  const isWanted = !notices || reportStart({ notices });
  notices = undefined;
  notifySystemd('READY=1', mounted.log);
  try {
    await serveUntilStopped(mounted, isWanted ? stop : Promise.resolve());
  } catch (error) {
    mounted.log.notice(toFailure(error).message);
    exitNow(1);
  }
  exitNow(0);
}
