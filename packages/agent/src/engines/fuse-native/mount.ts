/** Has libfuse mount a directory and start its threads, which call back into this one. */
import { opendirSync } from 'node:fs';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { bind, getInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { canMountDirectly } from '../fuse/abilities.ts';
import type { MountRequest } from '../fuse/fuse-mount.ts';
import { type Binding, CALLBACK_SLOTS, Session } from './binding.ts';
import { checkProc } from './request-buffer.ts';

// The pthread functions moved into libc in glibc 2.34, but libpthread still leads to them.
const tryJoin = bind('pthread_tryjoin_np', 'int', 2, 'libpthread.so.0');

const F_SETFD = 2;
const FD_CLOEXEC = 1;
/** The addon cuts a longer mount point short, and would mount somewhere else. */
const MAX_MOUNT_POINT_BYTES = 1023;
/** The addon cuts the options short too. */
const MAX_SOURCE_NAME_BYTES = 768;
/** With no caching of names and attributes, a change on the source side is seen at once. */
const OPTIONS = ['subtype=iofs', 'use_ino', 'entry_timeout=0', 'attr_timeout=0'];

export interface Connection {
  fd: number;
  /** Whether the kernel has closed the connection and libfuse's threads are gone. Not to be called again once true. */
  hasEnded: () => boolean;
}

function isEmpty(directory: string): boolean {
  const entries = opendirSync(directory);
  try {
    return entries.readSync() === null;
  } finally {
    entries.closeSync();
  }
}

function optionsFor({ source, restrictions, allowOther }: MountRequest): string[] {
  const name = Buffer.byteLength(source) > MAX_SOURCE_NAME_BYTES ? 'iofs' : source.replace(/[,\\]/g, '_');
  // libfuse mounts with `nosuid` and `nodev` unless told otherwise. A later option overrides an earlier one.
  const allowed = canMountDirectly() ? ['suid', 'dev'] : [];
  return [`fsname=${name}`, ...OPTIONS, ...allowed, ...restrictions, ...(allowOther ? ['allow_other'] : [])];
}

function attempt<Result>(action: () => Result, failure: (cause: string) => string): Result {
  try {
    return action();
  } catch (error) {
    throw new IofsError('mount-refused', failure(describeError(error)), { cause: error });
  }
}

export function mount(
  { addon, channelFd }: Binding,
  mountPoint: string,
  request: MountRequest,
  callbacks: Record<string, (locals: Buffer) => void>,
): Connection {
  const cannot = `the fuse-native engine cannot mount ${mountPoint}`;
  if (Buffer.byteLength(mountPoint) > MAX_MOUNT_POINT_BYTES) {
    throw new IofsError(
      'mount-refused',
      `${cannot}: the path is over ${MAX_MOUNT_POINT_BYTES} bytes; use --engine direct`,
    );
  }
  attempt(checkProc, (cause) => `${cannot}: it needs to read /proc/self (${cause}); use --engine direct`);
  // Some releases of fusermount3 refuse `nonempty`, so it is given only where it is needed.
  const empty = attempt(
    () => isEmpty(mountPoint),
    (cause) => `${cannot}: ${cause}`,
  );
  const options = [...optionsFor(request), ...(empty ? [] : ['nonempty'])];

  const slots = Array.from({ length: CALLBACK_SLOTS }, () => (_locals: Buffer): void => {});
  const implemented = new Uint32Array(CALLBACK_SLOTS);
  for (const [name, callback] of Object.entries(callbacks)) {
    slots[addon[`op_${name}`]!] = callback;
    implemented[addon[`op_${name}`]!] = 1;
  }
  const session = Buffer.alloc(addon.sizeof_fuse_thread_t);
  const allocate = (bytes: number): Buffer => Buffer.alloc(bytes);
  // The addon keeps its receiver for ever, and with it the session, which the event loop points into.
  const start = (): void =>
    addon.fuse_native_mount(mountPoint, `-o${options.join(',')}`, session, { session }, allocate, slots, implemented);
  const needs = request.allowOther ? ', and `user_allow_other` in /etc/fuse.conf' : '';
  attempt(start, () => `${cannot}: without root it needs \`fusermount\` on the PATH${needs}; try --engine direct`);

  const view = new DataView(session.buffer, session.byteOffset);
  const fd = channelFd(Number(getInt64(view, Session.channel)));
  // A program that inherited the connection would keep it alive, and hang, if the agent were killed.
  libc.fcntl(fd, F_SETFD, FD_CLOEXEC);
  return {
    fd,
    hasEnded() {
      if (tryJoin(getInt64(view, Session.thread), 0) !== 0) return false;
      addon.fuse_native_unmount(mountPoint, session);
      return true;
    },
  };
}
