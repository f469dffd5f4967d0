/**
 * Finds the agent of a standing mount. Each agent listens on an abstract socket named after its mount, so nothing is
 * left behind, and a caller needs to know no state directory. An agent sends its description first, and its final
 * messages when it ends.
 */
import { createHash } from 'node:crypto';
import { closeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { MOUNT_TYPE, mountAt, type MountEntry, readMounts } from '@iofs-ts/linux/mountinfo';
import { connectTo, listenOn, peerOf } from '@iofs-ts/linux/sockets';
import { canonicalDirectory } from '../setup/directories.ts';
import { JsonConnection, serveConnections } from '../process/json-connection.ts';

const LISTEN_ATTEMPTS = 40;
const LISTEN_PAUSE_MS = 50;

export interface MountDescription {
  mountPoint: string;
  source: string;
  profile: string;
  pid: number;
}

export interface Registration {
  /** Frees the socket's name for the next mount. Callers stay connected. */
  withdraw: () => void;
  sendFinalMessages: (messages: string[]) => Promise<void>;
}

export interface AgentCall {
  pid: number;
  /** Yields a `MountDescription`, and then the agent's final messages as an array of lines. */
  connection: JsonConnection;
}

function socketName({ mountPoint, device }: MountEntry): string {
  return `@iofs-mount-${device}-${createHash('sha256').update(mountPoint).digest('hex').slice(0, 32)}`;
}

/** Listens on the mount's socket. Resolves with `undefined` if another process keeps holding its name. */
export async function register(mount: MountEntry, description: MountDescription): Promise<Registration | undefined> {
  let fd = listenOn(socketName(mount));
  // The agent of an earlier mount in this place may not have noticed yet that its mount is gone.
  for (let attempt = 1; fd === undefined && attempt < LISTEN_ATTEMPTS; attempt++) {
    await sleep(LISTEN_PAUSE_MS);
    fd = listenOn(socketName(mount));
  }
  if (fd === undefined) return undefined;
  const callers = new Set<JsonConnection>();
  const server = serveConnections(fd, (connection) => {
    callers.add(connection);
    void connection.closed.then(() => callers.delete(connection));
    void connection.send(description);
  });
  return {
    withdraw: () => server.close(),
    async sendFinalMessages(messages) {
      await Promise.all([...callers].map((connection) => connection.send(messages)));
    },
  };
}

/** Connects to a mount's agent. `undefined` if that has died, or if the listener is not the mount's owner. */
export function callAgent(mount: MountEntry): AgentCall | undefined {
  const fd = connectTo(socketName(mount));
  if (fd === undefined) return undefined;
  const { pid, uid } = peerOf(fd);
  if (uid === mount.owner) return { pid, connection: JsonConnection.on(fd) };
  closeSync(fd);
  return undefined;
}

async function describe(mount: MountEntry | undefined): Promise<MountDescription | undefined> {
  const call = mount?.type === MOUNT_TYPE ? callAgent(mount) : undefined;
  const description = await call?.connection.next<MountDescription>();
  call?.connection.close();
  return description;
}

/** Asks a mount's agent for its description. `undefined` unless the directory is a live mount of `iofs mount`. */
export function describeMount(directory: string): Promise<MountDescription | undefined> {
  return describe(mountAt(canonicalDirectory(directory, 'a mount point', 'check the path')));
}

/** The live mounts of this user. */
export async function listMounts(): Promise<MountDescription[]> {
  const own = readMounts().filter(({ owner }) => owner === process.getuid!());
  return (await Promise.all(own.map(describe))).filter((description) => description !== undefined);
}
