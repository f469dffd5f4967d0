/** Makes and removes mounts: by system call where that is allowed, and otherwise through `fusermount3`. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { canMountDirectly, findFusermount } from './abilities.ts';
import { type ByteString, checked, cString, isWithin, toBytes, toText } from '@iofs-ts/linux/calls';
import { MOUNT_TYPE, mountOf, readMounts } from '@iofs-ts/linux/mountinfo';
import { receiveDescriptors, socketPair } from '@iofs-ts/linux/sockets';

const mount = bindTyped('int mount(void *, void *, str, ulong, str)');
const umount2 = bindTyped('int umount2(str, int)');

const RESTRICTIONS = { ro: 1, nosuid: 2, nodev: 4, noexec: 8 };
const MS_BIND = 0x1000;
const MNT_DETACH = 2;
const UMOUNT_NOFOLLOW = 8;
const FUSERMOUNT_TIMEOUT_MS = 30_000;

type Restriction = keyof typeof RESTRICTIONS;

export interface MountRequest {
  /** The source's path, which `df` shows. */
  source: string;
  restrictions: Restriction[];
  allowOther: boolean;
}

/** One mount stands for the source and all that is mounted below it, so it forbids only what each of them forbids. */
export function requestFor(source: { path: string; fd: number }, allowOther: boolean): MountRequest {
  const mounts = readMounts();
  const below = mounts.filter(({ mountPoint }) => mountPoint !== source.path && isWithin(mountPoint, source.path));
  const covered = [mountOf(source.fd, mounts), ...below];
  const restrictions = (Object.keys(RESTRICTIONS) as Restriction[]).filter((flag) =>
    covered.every((entry) => entry?.flags.includes(flag)),
  );
  return { source: source.path, restrictions, allowOther };
}

/** Needs the right to mount. Returns the connection: a descriptor of /dev/fuse. */
export function mountBySystemCall(target: ByteString, request: MountRequest): number {
  const fd = openSync('/dev/fuse', 'r+');
  const options = [`fd=${fd}`, 'rootmode=40000', `user_id=${process.getuid!()}`, `group_id=${process.getgid!()}`];
  if (request.allowOther) options.push('allow_other');
  const flags = request.restrictions.reduce((all, flag) => all | RESTRICTIONS[flag], 0);
  const result = mount(cString(toBytes(request.source)), cString(target), MOUNT_TYPE, flags, options.join(','));
  if (result >= 0) return fd;
  closeSync(fd);
  throw new IofsError('mount-refused', `cannot mount on ${toText(target)}: ${describeErrno(-result)}`);
}

export function bindMount(from: ByteString, target: ByteString): void {
  checked(mount(cString(from), cString(target), null, MS_BIND, null), `mount on ${toText(target)}`);
}

function fusermount(): string {
  const path = findFusermount();
  if (path) return path;
  throw new IofsError('no-fusermount', 'fusermount3 is not installed: ask an administrator for the fuse3 package');
}

function firstLine(complaint: string): string {
  return complaint.trim().split('\n')[0] || 'fusermount3 failed';
}

function mountByFusermount(target: string, request: MountRequest): number {
  const options = ['subtype=iofs', `fsname=${request.source.replace(/[,\\]/g, '_')}`, ...request.restrictions];
  if (request.allowOther) options.push('allow_other');
  const program = fusermount();
  const [ours, theirs] = socketPair();
  const { stderr } = spawnSync(program, ['-o', options.join(','), '--', target], {
    stdio: ['ignore', 'ignore', 'pipe', theirs],
    env: { _FUSE_COMMFD: '3' },
    encoding: 'utf8',
    timeout: FUSERMOUNT_TIMEOUT_MS,
  });
  closeSync(theirs);
  const [fd] = receiveDescriptors(ours);
  closeSync(ours);
  if (fd !== undefined) return fd;
  const cause = stderr?.includes('user_allow_other')
    ? '--allow-other needs the line `user_allow_other` in /etc/fuse.conf: ask an administrator, or leave the flag out'
    : firstLine(stderr ?? '');
  throw new IofsError('mount-refused', `cannot mount on ${target}: ${cause}`);
}

/** Returns the connection. It is close-on-exec: were another process to hold it, a killed agent would hang the program. */
export function mountFuse(target: string, request: MountRequest): number {
  return canMountDirectly() ? mountBySystemCall(toBytes(target), request) : mountByFusermount(target, request);
}

/** Resolves with the cause if it fails. A lazy unmount leaves the mount to the programs that still use it. */
export async function unmount(target: string, { lazy }: { lazy: boolean }): Promise<string | undefined> {
  if (canMountDirectly()) {
    const result = umount2(target, UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0));
    return result < 0 ? describeErrno(-result) : undefined;
  }
  const child = spawn(fusermount(), [lazy ? '-uz' : '-u', '--', target], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: {},
  });
  const [complaint] = await Promise.all([text(child.stderr), once(child, 'close')]);
  return child.exitCode === 0 ? undefined : firstLine(complaint);
}
