/**
 * A view with util-linux before 2.35, as on RHEL 8. Its `unshare` leaves the right to mount only to a user who appears
 * as root. So the mounts are bound in such a namespace, and the command gets one inside it that maps root back.
 */
import { closeSync, openSync, read, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { findProgram, OLD_UNSHARE_ARGUMENTS } from '@iofs-ts/agent/engines/fuse/abilities';
import { IofsError } from '@iofs-ts/core/errors';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { anonymousFile, spawnProcess } from '@iofs-ts/linux/processes';
import { socketPair } from '@iofs-ts/linux/sockets';
import type { Namespaces } from '../process/helper.ts';

/** Prints the pid of a process in the inner namespaces, which lives until its input ends. Only the outer may map ids. */
const NEST = `unshare=$1 uid=$2 gid=$3; shift 3; cd /
while [ $# -gt 0 ]; do mount -nc --bind "$1" "$2" || exit; shift 2; done
"$unshare" --user --mount --propagation unchanged /bin/sh -c 'echo $$; read -r _' | {
  read -r pid && echo "$uid 0 1" >"/proc/$pid/uid_map" && echo "$gid 0 1" >"/proc/$pid/gid_map" || pid=; echo "$pid"
}`;
const PID_BYTES = 16;

/** `binds` are pairs of a mount point and the directory to cover with it. */
export async function nestNamespaces(binds: [ByteString, ByteString][]): Promise<Namespaces> {
  const unshare = findProgram('unshare')!;
  const ids = [process.getuid!(), process.getgid!()].map(String);
  const words = [unshare, ...OLD_UNSHARE_ARGUMENTS, '/bin/sh', '-c', NEST, 'iofs-nest', unshare, ...ids];
  const [ours, theirs] = socketPair();
  const complaints = anonymousFile();
  const standard = [theirs, theirs, complaints];
  try {
    spawnProcess([...words.map(toBytes), ...binds.flat()], ['PATH=/usr/bin:/bin'], { standard, inherit: [] });
    closeSync(theirs);
    const { buffer, bytesRead } = await promisify(read)(ours, Buffer.alloc(PID_BYTES), 0, PID_BYTES, null);
    const pid = Number(buffer.toString('latin1', 0, bytesRead));
    if (pid) return { mount: openSync(`/proc/${pid}/ns/mnt`, 'r'), user: openSync(`/proc/${pid}/ns/user`, 'r') };
    const [complaint] = readFileSync(`/proc/self/fd/${complaints}`, 'utf8').split('\n');
    throw new IofsError('helper-failed', complaint || 'unshare failed');
  } finally {
    for (const fd of [ours, complaints]) closeSync(fd);
  }
}
