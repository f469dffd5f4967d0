/** `iofs unmount`: detaches a mount, and waits until its agent has written the last interval. */
import { unmount as detach } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { MOUNT_TYPE, mountAt } from '@iofs-ts/linux/mountinfo';
import { isStale } from '@iofs-ts/agent/engines/fuse/stale';
import { IofsError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';
import { canonicalDirectory } from '../setup/directories.ts';
import { happensWithin } from '../process/ending.ts';
import { type AgentCall, callAgent } from './mount-registry.ts';

/** If a detached mount lives longer than this, a copy of it in another mount namespace keeps it alive. */
const LINGER_MS = 1000;

async function finalMessages({ pid, connection }: AgentCall, lazy: boolean): Promise<string[] | undefined> {
  const messages = connection.next<string[]>();
  if (!lazy && pid > 0 && !(await happensWithin(messages, LINGER_MS))) process.kill(pid, 'SIGTERM');
  await connection.closed;
  return messages;
}

export async function unmount(name: string, { lazy = false }: { lazy?: boolean }): Promise<void> {
  const path = canonicalDirectory(name, 'a mount point', 'check the path');
  const mount = mountAt(path);
  if (mount?.type !== MOUNT_TYPE) {
    throw new IofsError('not-mounted', `${path} is not an iofs mount: \`findmnt -t ${MOUNT_TYPE}\` lists them`);
  }
  const call = callAgent(mount);
  try {
    // An agent that has sent its description will send its final messages to this caller too.
    const answers = (await call?.connection.next()) !== undefined;
    const stale = !answers && (await isStale(mount));
    const cause = await detach(path, { lazy: lazy || stale });
    if (cause) {
      const cure = /busy/i.test(cause) ? '; end the programs that use it (see `fuser -vm`), or add --lazy' : '';
      throw new IofsError('unmount-failed', `cannot unmount ${path}: ${cause}${cure}`);
    }
    if (!call || !answers) {
      return say(stale ? `cleared a stale mount on ${path}` : `unmounted ${path}, but found no agent to wait for`);
    }
    const messages = await finalMessages(call, lazy);
    if (!messages)
      throw new IofsError('agent-died', `the agent of ${path} ended before it had written the last interval`);
    messages.forEach(say);
  } finally {
    call?.connection.close();
  }
}
