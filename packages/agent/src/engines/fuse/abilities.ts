/** What this machine lets this user do. */
import { spawnSync } from 'node:child_process';
import { accessSync, closeSync, constants, openSync, readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { describeError, errorCode } from '@iofs-ts/core/errors';

const CAP_SYS_ADMIN = 21n;
const PROBE_TIMEOUT_MS = 10_000;

/** Looks in the usual places too, since a job's PATH may be anything. */
export function findProgram(name: string): string | undefined {
  const directories = [...(process.env['PATH'] ?? '').split(':').filter(isAbsolute), '/usr/bin', '/bin'];
  return directories
    .map((directory) => join(directory, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** `fusermount` of libfuse 2 speaks the same protocol as `fusermount3`. */
export function findFusermount(): string | undefined {
  return findProgram('fusermount3') ?? findProgram('fusermount');
}

/** True for root, but not for root in most containers. */
export function canMountDirectly(): boolean {
  const effective = /^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1] ?? '0';
  return ((BigInt(`0x${effective}`) >> CAP_SYS_ADMIN) & 1n) === 1n;
}

/** Why /dev/fuse cannot be opened and what to do about it, or `undefined` if it can. */
export function fuseDeviceProblem(): string | undefined {
  try {
    closeSync(openSync('/dev/fuse', 'r+'));
    return undefined;
  } catch (error) {
    const cure =
      errorCode(error) === 'EACCES'
        ? 'ask an administrator to run `chmod 666 /dev/fuse`'
        : 'ask an administrator to run `modprobe fuse`, or give a container the device /dev/fuse';
    return `cannot open /dev/fuse: ${describeError(error)}; ${cure}`;
  }
}

/** The arguments of `unshare` that give a process a view of its own, and the right to mount in it. */
export function unshareArguments(): string[] {
  const user = canMountDirectly() ? [] : ['--user', '--map-current-user', '--keep-caps'];
  // As a slave, the view still receives what an automounter mounts later.
  return [...user, '--mount', '--propagation', 'slave'];
}

/** For util-linux before 2.35, which leaves the right to mount only to a user who appears as root. */
export const OLD_UNSHARE_ARGUMENTS = ['--user', '--map-root-user', '--mount', '--propagation', 'slave'];

/** Whether `unshare` is older than 2.35. In any language, its error message names the option that it lacks. */
export function isOldUnshare(complaint: string): boolean {
  return complaint.includes('--map-current-user');
}

/** Why private namespaces do not work here, or `undefined` if they do. */
export function probeNamespaces(): string | undefined {
  const unshare = findProgram('unshare');
  if (!unshare) return 'unshare (util-linux) is not installed';
  const attempt = (words: string[]): string | undefined => {
    const options = { encoding: 'utf8', timeout: PROBE_TIMEOUT_MS } as const;
    const { status, stderr, error } = spawnSync(unshare, [...words, '/bin/sh', '-c', ':'], options);
    if (status === 0) return undefined;
    return error ? describeError(error) : stderr.split('\n')[0] || 'unshare failed';
  };
  const problem = attempt(unshareArguments());
  return problem && isOldUnshare(problem) ? attempt([...OLD_UNSHARE_ARGUMENTS, unshare, '--user', '--mount']) : problem;
}
