// A real network filesystem with two clients. It imports nothing from vitest, so benchmarks and the corpus use it too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { REPO } from './need.ts';

export type NetworkFsKind = 'moosefs' | 'glusterfs';

export interface NetworkFs {
  /** The mount point of the first client. */
  path: string;
  /** The same files through a second client, as another node sees them. */
  otherPath: string;
  /** The TCP segments with data that both clients have sent so far, with a few each second to keep the connection. */
  requests(): number;
  setDelay(microseconds: number): void;
  stop(): Promise<void>;
}

const COMMON_NEEDS = ['root', 'fuse', '/dev/net/tun', 'gcc', 'ip', 'perl'];

/** For `need`. */
export const NETWORK_FS_NEEDS: Record<NetworkFsKind, string[]> = {
  moosefs: [...COMMON_NEEDS, 'mfsmaster', 'mfschunkserver', 'mfsmount'],
  glusterfs: [...COMMON_NEEDS, 'glusterd'],
};

/** Takes a few seconds. `delayUs` is added to each round trip. If this process dies, the filesystem is removed. */
export async function startNetworkFs(kind: NetworkFsKind, { delayUs = 0 } = {}): Promise<NetworkFs> {
  const untilInputEnds = ['sh', '-c', 'echo "$NETWORK_FS"; exec cat'];
  const script = join(REPO, 'test/support/network-fs/with');
  const child = spawn(script, [kind, String(delayUs), ...untilInputEnds], { detached: true });
  const ended = once(child, 'close');
  let errors = '';
  child.stderr.on('data', (text: Buffer) => (errors += text.toString()));
  const { value: root } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  if (!root) {
    await ended;
    throw new Error(`could not start ${kind}\n${errors}`);
  }
  // The control file is `struct control` of delay-line.c.
  const control = join(root, 'control');
  return {
    path: join(root, 'a'),
    otherPath: join(root, 'b'),
    requests: () => Number(readFileSync(control).readBigInt64LE(8)),
    setDelay: (microseconds) => writeFileSync(control, BigInt64Array.of(BigInt(microseconds)), { flag: 'r+' }),
    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}
