/** Opening and closing files and directories. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import { CreateIn, Opcode, OPEN_FOR_EXEC, OpenIn } from '../../fuse/protocol.ts';
import * as C from '@iofs-ts/linux/constants';
import { FILE_INFO_DIRECT_IO } from '../binding.ts';
import type { CallbackContext } from '../context.ts';

const FORWARDED_FLAGS = C.O_ACCMODE | C.O_TRUNC | C.O_APPEND | C.O_NONBLOCK | C.O_SYNC | C.O_DIRECT | C.O_NOATIME;

/** The page cache splits an append at page bounds and guesses its offset, so appends go round it where they can. */
function mustBypassCache({ exact, directMmap }: CallbackContext, flags: number): boolean {
  return exact || (directMmap && (flags & C.O_APPEND) !== 0);
}

function answerOpen(context: CallbackContext, fd: number, flags: number, hidden = false): number {
  if (fd < 0) return fd;
  const { path, files, call } = context;
  const { opcode, threadId, uid } = context.request;
  const isDirectory = opcode === Opcode.opendir;
  const eventPath = Buffer.from(path.bytes.subarray(0, path.length));
  const bypassesCache = !isDirectory && mustBypassCache(context, flags);
  files.byFd.set(fd, {
    fd,
    path: path.toString(),
    eventPath,
    flags,
    hidden,
    isDirectory,
    bypassesCache,
    failedWrite: undefined,
    threadId,
    uid,
  });
  call.setFile(fd, bypassesCache ? FILE_INFO_DIRECT_IO : 0);
  return 0;
}

export function open(context: CallbackContext): number {
  const { request, backing, credentials, files } = context;
  const inode = context.inode();
  // The file has gone since the lookup. The kernel then looks again, and finds its successor or creates one.
  if (inode < 0) return inode === -C.ENOENT ? -C.ESTALE : inode;
  const asked = request.int32(OpenIn.flags);
  const flags = asked & FORWARDED_FLAGS;
  // Running a file takes the right to run it, and no right to read it.
  const fd =
    (asked & OPEN_FOR_EXEC) === 0
      ? backing.open(inode, flags)
      : credentials.access(inode, C.X_OK) || credentials.asAgent(() => backing.open(inode, C.O_RDONLY));
  return answerOpen(context, fd, flags, files.byFd.get(inode)?.hidden);
}

export function opendir(context: CallbackContext): number {
  const inode = context.inode();
  const flags = context.request.int32(OpenIn.flags) & C.O_NOATIME;
  return answerOpen(context, inode < 0 ? inode : context.backing.opendir(inode, flags), flags);
}

export function create(context: CallbackContext): number {
  const { request, backing, path } = context;
  // libfuse tries this callback first for `mknod` of a regular file.
  if (request.opcode !== Opcode.create) return -C.ENOSYS;
  const directory = context.parent();
  if (directory < 0) return directory;
  const flags = request.int32(CreateIn.flags) & (FORWARDED_FLAGS | C.O_EXCL);
  const mode = request.int32(CreateIn.mode);
  const fd = context.withUmask(CreateIn.umask, () => backing.create(directory, path.name, flags | C.O_CREAT, mode));
  // A link has appeared on the source since the lookup: the kernel must look again.
  return fd === -C.ELOOP ? -C.ESTALE : answerOpen(context, fd, flags);
}

export function flush(context: CallbackContext): number {
  const { backing } = context;
  const { fd, flags } = context.file();
  return (flags & C.O_ACCMODE) === C.O_RDONLY ? backing.timed(Op.flush, performance.now(), 0) : backing.flush(fd);
}

export function release(context: CallbackContext): number {
  const { fd, isDirectory } = context.file();
  context.files.byFd.delete(fd);
  context.backing.close(isDirectory ? Op.releasedir : Op.release, fd);
  return 0;
}
