/** Temporary, node-local mount points. A mount made here is bound into the namespace, or else used where it is. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { canMountDirectly, findFusermount } from '@iofs-ts/agent/engines/fuse/abilities';
import { unmount } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { claimDirectory, findStaleMounts } from '@iofs-ts/agent/engines/fuse/stale';
import { describeError, IofsError } from '@iofs-ts/core/errors';

/** $TMPDIR comes late: on a cluster it is often a shared filesystem, which `fusermount3` may refuse. */
const PARENTS = ['/tmp', '/dev/shm', process.env['TMPDIR']];
const PREFIX = 'iofs-view-';

/**
 * Unmounts and removes the mount points when its input ends, which it does with the agent, however that ends. Removing
 * a mount point frees its copies in other namespaces.
 */
const CLEANUP_SCRIPT =
  'read -r _; top=$1; shift; for point in "$top"/*; do "$@" "$point"; rmdir "$point"; done; rmdir "$top"';

export interface Staging {
  points: string[];
  /** Detaches the mounts: they last for as long as anything still uses them. */
  remove: () => Promise<void>;
}

function makeTop(label: string | undefined): string {
  const makers = PARENTS.flatMap((parent) => (parent ? [parent] : [])).flatMap((parent) =>
    [
      (): string => {
        const path = join(parent, PREFIX + label);
        mkdirSync(path, 0o700);
        return path;
      },
      (): string => mkdtempSync(join(parent, PREFIX)),
    ].slice(label === undefined ? 1 : 0),
  );
  let cause: unknown;
  for (const make of makers) {
    try {
      return realpathSync(make());
    } catch (error) {
      cause = error;
    }
  }
  throw new IofsError('no-temporary', `cannot create a temporary directory: ${describeError(cause)}; set TMPDIR`);
}

/**
 * Makes `count` mount points. With the same `label`, their paths are the same on every node, so ranks can pass them to
 * each other.
 */
export function createStaging(count: number, label?: string): Staging {
  const top = makeTop(label);
  // The claim is held for as long as this process lives, and tells other starts that the mounts are not abandoned.
  claimDirectory(top);
  const detach = canMountDirectly() ? ['umount', '-lc'] : [findFusermount() ?? 'fusermount3', '-uz'];
  // In a session of its own, the cleaner outlives a SIGKILL to the job's process group.
  const cleaner = spawn('/bin/sh', ['-c', CLEANUP_SCRIPT, 'iofs-janitor', top, ...detach], {
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: `/usr/bin:/bin:${process.env['PATH']}` },
    cwd: '/',
    detached: true,
  });
  const gone = once(cleaner, 'exit').catch(() => {});
  const points = Array.from({ length: count }, (_, index) => join(top, String(index + 1)));
  for (const point of points) mkdirSync(point, 0o700);
  return {
    points,
    async remove() {
      cleaner.stdin.end();
      await gone;
    },
  };
}

/**
 * Whether no agent claims this mount point. Asking a live mount whether it is stale would count as a call in another
 * job's profile.
 */
function isAbandoned(point: string): boolean {
  const fd = claimDirectory(dirname(point));
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

/** Clears the mounts that are left where an agent was killed together with its cleaner. */
export async function clearStaleStaging(): Promise<void> {
  const staged = new RegExp(`/${PREFIX}[^/]+/\\d+$`);
  const stale = await findStaleMounts(({ mountPoint }) => staged.test(mountPoint) && isAbandoned(mountPoint));
  for (const { mountPoint } of stale) {
    await unmount(mountPoint, { lazy: true });
    // Another start may be clearing the same ones.
    for (const path of [mountPoint, dirname(mountPoint)]) await rmdir(path).catch(() => {});
  }
}
