/**
 * The command's view of the watched directories. At best a private namespace has a mount on each of them. Where
 * namespaces are forbidden, the mounts lie on temporary directories instead.
 */
import { accessSync, close, closeSync, constants, fstatSync } from 'node:fs';
import { promisify } from 'node:util';
import { canMountDirectly, findProgram, isOldUnshare, unshareArguments } from '@iofs-ts/agent/engines/fuse/abilities';
import { toBytes } from '@iofs-ts/linux/calls';
import type { FuseEngine } from '@iofs-ts/agent/engines/fuse/fuse-engine';
import { mountFuse, type MountRequest, requestFor } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import type { Settings } from '../setup/settings.ts';
import type { OpenDirectory } from '../setup/directories.ts';
import { Helper, type Namespaces } from '../process/helper.ts';
import type { Log } from '../setup/log.ts';
import type { InheritedState } from '../process/inherited-state.ts';
import { joinView } from './join.ts';
import { nestNamespaces } from './old-unshare.ts';
import type { Placement } from './placement.ts';
import type { Session } from '@iofs-ts/agent/monitor/session';
import { clearStaleStaging, createStaging, type Staging } from './staging.ts';

export interface ViewOptions {
  watches: OpenDirectory[];
  settings: Settings;
  inherited: InheritedState;
  log: Log;
  /** Names the temporary directories. */
  label?: string;
  /** Starts the agent's session. It is called once the helper has been spawned, so that both start side by side. */
  startSession: () => Promise<Session>;
}

export interface View {
  session: Session;
  placement: Placement;
  /** The helper process that waits inside the namespace, if there is one. */
  helper?: Helper;
  /** Lets go of the mounts. Each ends once no process uses it. */
  drop: () => Promise<void>;
}

/** Mounts on temporary directories, served by the session or still to be attached to it. */
interface Staged extends Staging {
  connections?: number[];
}

interface Inside {
  helper: Helper;
  namespaces: Namespaces;
}

interface Prepared {
  session: Session;
  inside: Inside | string;
  staged?: Staged;
  /** Why staging failed. */
  refusal?: string;
}

/** The session's engine, which must be one whose row says that it needs a view. */
export function fuseEngineOf(session: Session): FuseEngine {
  return session.engine as FuseEngine;
}

async function stage(requests: MountRequest[], label: string | undefined): Promise<Staged> {
  const staging = createStaging(requests.length, label);
  try {
    return { ...staging, connections: requests.map((request, index) => mountFuse(staging.points[index]!, request)) };
  } catch (error) {
    await staging.remove();
    throw error;
  }
}

/** Starts a helper in a new namespace. Where namespaces do not work, it resolves with the cause. */
async function enterNamespace(inherited: InheritedState): Promise<Inside | string> {
  const unshare = findProgram('unshare');
  if (!unshare) return 'unshare is not installed';
  const helper = new Helper({
    inherited,
    through: [unshare, ...unshareArguments()],
    userNamespace: !canMountDirectly(),
  });
  try {
    return { helper, namespaces: await helper.ready() };
  } catch (error) {
    helper.dismiss();
    if (errorCode(error) === 'interrupted') throw error;
    return describeError(error);
  }
}

/** Enters a namespace by an `unshare` older than 2.35, and binds the staged mounts on the way in. */
async function enterWithOldUnshare(points: string[], { watches, inherited }: ViewOptions): Promise<Inside> {
  const covered = watches.map(({ bytes }) => bytes);
  const namespaces = await nestNamespaces(points.map((point, index) => [toBytes(point), covered[index]!]));
  const helper = await joinView({ pid: process.pid, ...namespaces }, covered, inherited).catch((error: unknown) => {
    closeSync(namespaces.mount);
    throw error;
  });
  return { helper, namespaces };
}

function isWritable({ fd }: OpenDirectory): boolean {
  try {
    accessSync(`/proc/self/fd/${fd}`, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** A mount made inside a user namespace refuses to change a file whose owner or group is not the user's own. */
function checkOwnership(watches: OpenDirectory[], cause: string, log: Log): void {
  const shared = watches.find((watch) => {
    const { uid, gid } = fstatSync(watch.fd);
    return (uid !== process.getuid!() || gid !== process.getgid!()) && isWritable(watch);
  });
  if (shared) {
    const message = `${shared.path} belongs to another user or group, so watching it needs fusermount3 (${cause})`;
    throw new IofsError('needs-fusermount', message);
  }
  log.notice(`without fusermount3, files of another owner or group are read-only (${cause})`);
}

/**
 * Has the helper mount inside its namespace, and resolves with the FUSE connections. `refusal` is why they could not be
 * staged.
 */
async function mountInside(
  helper: Helper,
  requests: MountRequest[],
  refusal: string | undefined,
  { watches, log }: ViewOptions,
): Promise<number[]> {
  try {
    if (refusal) checkOwnership(watches, refusal, log);
    const connections = [];
    for (const [index, request] of requests.entries())
      connections.push(await helper.mount(watches[index]!.bytes, request));
    return connections;
  } catch (error) {
    // The helper holds the command's descriptors, and the command may yet run with another engine.
    helper.dismiss();
    throw error;
  }
}

/** A namespace sees only the mounts that were there when it was made, so staging comes first. */
async function prepare(options: ViewOptions, requests: MountRequest[]): Promise<Prepared> {
  const { settings, inherited, label, startSession } = options;
  if (settings.engine === 'fuse-native') {
    const session = await startSession();
    const staged: Staged = createStaging(requests.length, label);
    await fuseEngineOf(session).mountOn(staged.points, requests);
    return { session, staged, inside: await enterNamespace(inherited) };
  }
  const attempt = canMountDirectly() ? undefined : await stage(requests, label).catch(describeError);
  // A mount made inside a user namespace cannot let other users in.
  if (typeof attempt === 'string' && settings.allowOther) throw new IofsError('mount-refused', attempt);
  const [inside, session] = await Promise.all([enterNamespace(inherited), startSession()]);
  return { session, inside, ...(typeof attempt === 'string' ? { refusal: attempt } : { staged: attempt }) };
}

export async function openView(options: ViewOptions): Promise<View> {
  const { watches, settings, label } = options;
  // Root's command may change its user, and must not be locked out for it.
  const requests = watches.map((watch) => requestFor(watch, settings.allowOther || canMountDirectly()));
  const prepared = await prepare(options, requests);
  const { session, inside, refusal } = prepared;
  void clearStaleStaging();
  const engine = fuseEngineOf(session);
  const serve = ({ points, connections }: Staged): void => {
    engine.avoid(points);
    if (connections) engine.attach?.(connections);
  };

  const viewInside = async ({ helper, namespaces }: Inside): Promise<View> => {
    await session.ready();
    const mounts = watches.map(({ bytes }) => ({ source: bytes, point: bytes }));
    // The last close unmounts, which takes the kernel a while.
    const drop = (): Promise<void> => promisify(close)(namespaces.mount);
    return { session, helper, placement: { mounts, holder: { pid: process.pid, ...namespaces } }, drop };
  };

  if (typeof inside === 'string') {
    if (refusal) throw new IofsError('cannot-mount', `neither a namespace (${inside}) nor a mount works: ${refusal}`);
    const staged = prepared.staged ?? (await stage(requests, label));
    serve(staged);
    const nested = isOldUnshare(inside)
      ? await enterWithOldUnshare(staged.points, options).catch(describeError)
      : inside;
    if (typeof nested !== 'string') {
      await staged.remove();
      return viewInside(nested);
    }
    await session.ready();
    const mounts = watches.map(({ bytes }, index) => ({ source: bytes, point: toBytes(staged.points[index]!) }));
    return { session, placement: { mounts, whyElsewhere: nested }, drop: staged.remove };
  }

  const { helper } = inside;
  const { staged } = prepared;
  if (staged) {
    serve(staged);
    for (const [index, point] of staged.points.entries()) await helper.bind(toBytes(point), watches[index]!.bytes);
    await staged.remove();
  } else {
    engine.attach?.(await mountInside(helper, requests, refusal, options));
  }
  return viewInside(inside);
}
