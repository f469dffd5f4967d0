/**
 * Answers INIT before libfuse does, whose own answer the kernel then turns down. libfuse 2.9 predates the flags that let
 * a read of 1 MiB arrive whole, and shared `mmap` work in exact mode. They change no message's layout.
 */
import type { Mode } from '@iofs-ts/core/batch';
import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import { InitFlag, InitFlag2, InitIn, InitOut, MAJOR, MAX_TRANSFER_BYTES } from '../../fuse/protocol.ts';
import { Reply } from '../../fuse/reply.ts';
import type { ServiceOptions } from '../../fuse/service.ts';
import { getpagesize } from '@iofs-ts/linux/libc';
import type { CallbackContext } from '../context.ts';

/** The version of the protocol that libfuse 2.9 speaks. */
const MINOR = 19;
/** Releases are background requests too, and one that had to queue would make a closed file seem open. */
const MAX_BACKGROUND = 1024;
const WANTED =
  InitFlag.asyncRead |
  InitFlag.atomicTruncate |
  InitFlag.bigWrites |
  InitFlag.dontMask |
  InitFlag.parallelDirectoryOperations |
  InitFlag.killPrivileges |
  InitFlag.killPrivilegesV2 |
  InitFlag.maxPages |
  InitFlag.extended;

export function init(context: CallbackContext, { mode, allowOther, notice }: ServiceOptions): Mode {
  const { request, fuseFd } = context;
  // The ACL flag makes the kernel check permissions too, which nothing else can do for FIFOs and sockets.
  const flags = request.int32(InitIn.flags) & (WANTED | (allowOther ? InitFlag.posixAcl : 0));
  const flags2 = (flags & InitFlag.extended) === 0 ? 0 : request.int32(InitIn.flags2) & InitFlag2.directIoAllowMmap;
  const reply = new Reply(InitOut.bytes);
  const fields = [
    [InitOut.major, MAJOR],
    [InitOut.minor, MINOR],
    [InitOut.readahead, request.int32(InitIn.readahead)],
    [InitOut.flags, flags],
    [InitOut.flags2, flags2],
    [InitOut.maxWrite, LIBFUSE_WRITE_BYTES],
  ] as const;
  for (const [at, value] of fields) reply.view.setInt32(at, value, true);
  for (const at of [InitOut.maxBackground, InitOut.congestion]) reply.view.setUint16(at, MAX_BACKGROUND, true);
  reply.view.setUint16(InitOut.maxPages, MAX_TRANSFER_BYTES / getpagesize(), true);
  const sent = reply.send(fuseFd, request.uniqueLow, request.uniqueHigh, InitOut.bytes);
  if (sent < 0) throw new IofsError('engine-failed', `the kernel refused the mount: ${describeErrno(-sent)}`);

  context.directMmap = flags2 !== 0;
  context.exact = mode === 'exact' || (mode === undefined && context.directMmap);
  if (!context.directMmap && mode !== 'cached') {
    const outcome = context.exact
      ? 'SQLite in WAL mode needs --mode cached'
      : 'using cached mode; --mode exact overrides';
    notice(`this kernel (before Linux 6.6) cannot combine exact mode with shared mmap: ${outcome}`);
  }
  return context.exact ? 'exact' : 'cached';
}
