/** Checks what the kernel and the administrator allow. */
import { readFileSync, statSync } from 'node:fs';
import { release } from 'node:os';
import {
  canMountDirectly,
  findFusermount,
  fuseDeviceProblem,
  probeNamespaces,
} from '@iofs-ts/agent/engines/fuse/abilities';
import type { Mode } from '@iofs-ts/core/batch';
import { describeError } from '@iofs-ts/core/errors';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { byAdministrator, byUser, type Check, failure, ok, warning } from './check.ts';

const SETUID = 0o4000;

/** The switches by which distributions forbid user namespaces: the value that forbids, and one that allows. */
const NAMESPACE_SWITCHES = [
  ['user.max_user_namespaces', '0', '15000'],
  ['kernel.unprivileged_userns_clone', '0', '1'],
  ['kernel.apparmor_restrict_unprivileged_userns', '1', '0'],
] as const;

function contents(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export async function checkNativeCode(): Promise<Check> {
  try {
    await import('@iofs-ts/linux/ffi');
    return ok('Node', `${process.version} on ${process.arch}, and system calls work`);
  } catch (error) {
    const cure = byUser('use x86-64 or arm64 Linux with glibc, and a package of iofs that was built for it');
    return failure('Node', `cannot load native code: ${describeError(error).split('\n')[0]}`, cure);
  }
}

/** A missing /dev/fuse is a failure only if FUSE `isNeeded`. Otherwise `iofs run` falls back on preload. */
export function checkDevice(isNeeded: boolean): Check {
  const problem = fuseDeviceProblem();
  if (!problem) return ok('/dev/fuse', 'can be opened');
  const [cause, cure] = problem.split('; ');
  if (isNeeded) return failure('/dev/fuse', cause!, byAdministrator(cure!));
  return warning('/dev/fuse', `${cause}, so only the preload engine can work`, byAdministrator(cure!));
}

export function checkFusermount(): Check {
  const name = 'fusermount3';
  const path = findFusermount();
  if (canMountDirectly()) return ok(name, path ?? 'is missing, but this user can mount without it');
  const loss = 'so `iofs mount` cannot work, and `iofs run` cannot write to files of other users and groups';
  if (!path) return warning(name, `is not installed, ${loss}`, byAdministrator('install the package fuse3'));
  const { mode, uid } = statSync(path);
  if (!(mode & SETUID) || uid !== 0) {
    return warning(
      name,
      `${path} is not setuid root, ${loss}`,
      byAdministrator(`chown root ${path}; chmod u+s ${path}`),
    );
  }
  if (/^NoNewPrivs:\s*1/m.test(contents('/proc/self/status'))) {
    const cure = byUser('run iofs outside this container or sandboxed unit');
    return warning(name, `setuid programs are disabled for this process, ${loss}`, cure);
  }
  return ok(name, path);
}

export function checkNamespaces(): Check {
  const problem = probeNamespaces();
  if (!problem) return ok('namespaces', 'work, so programs keep their own paths under `iofs run`');
  const closed = NAMESPACE_SWITCHES.find(
    ([key, forbids]) => contents(`/proc/sys/${key.replace('.', '/')}`).trim() === forbids,
  );
  const cure = closed ? `sysctl -w ${closed[0]}=${closed[2]}` : 'allow user namespaces, and install util-linux';
  const detail = `${problem}; \`iofs run\` uses another directory, and absolute paths bypass the monitor`;
  return warning('namespaces', detail, byAdministrator(cure));
}

/** `offered` is the mode that the trial got when it asked for none. Distributions backport, so versions say little. */
export function checkKernel(offered: Mode | undefined): Check {
  const version = `Linux ${release()}`;
  if (offered === 'exact')
    return ok('kernel', `${version} has shared mmap with direct I/O, so the default mode is exact`);
  if (!offered)
    return warning(
      'kernel',
      `${version}: its FUSE features are unknown, since nothing could be mounted`,
      byUser('use --engine preload, which needs no mount'),
    );
  return warning(
    'kernel',
    `${version} lacks shared mmap with direct I/O, so the default mode is cached, which sees only readahead`,
    byUser(
      'use --engine preload, or give --mode exact for programs that use no shared mmap; Linux 6.6 lifts that limit',
    ),
  );
}

export function checkAllowOther(wanted: boolean): Check {
  const name = 'user_allow_other';
  if (canMountDirectly()) return ok(name, 'is not needed by this user');
  if (/^\s*user_allow_other\s*(#|$)/m.test(contents('/etc/fuse.conf'))) return ok(name, 'is set in /etc/fuse.conf');
  if (!wanted) return ok(name, 'is not set in /etc/fuse.conf; only --allow-other needs it');
  const cure = byAdministrator('add the line user_allow_other to /etc/fuse.conf');
  return failure(name, 'is not set in /etc/fuse.conf, but the settings ask for allow-other', cure);
}

export async function checkStaleMounts(): Promise<Check[]> {
  const stale = await (await import('@iofs-ts/agent/engines/fuse/stale')).findStaleMounts();
  if (stale.length === 0) return [ok('stale mounts', 'none')];
  return stale.map(({ mountPoint }) =>
    warning('stale mounts', `the agent of ${mountPoint} has died`, byUser(`iofs unmount ${quoted(mountPoint)}`)),
  );
}
