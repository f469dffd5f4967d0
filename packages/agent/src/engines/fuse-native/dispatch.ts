/** The table of libfuse's callbacks. One that is not in it gets ENOSYS from libfuse. */
import { Opcode } from '../fuse/protocol.ts';
import { EACCES, EIO, ENOSYS, EOPNOTSUPP } from '@iofs-ts/linux/constants';
import type { CallbackContext, CallbackHandler } from './context.ts';
import * as attributes from './operations/attributes.ts';
import * as data from './operations/data.ts';
import * as entries from './operations/entries.ts';
import * as handles from './operations/handles.ts';

/** libfuse ends each change of attributes with a `getattr`, and the whole change is made there. */
const later: CallbackHandler = () => 0;

export const CALLBACKS: Record<string, CallbackHandler> = {
  getattr: attributes.getattr,
  access: attributes.access,
  readlink: attributes.readlink,
  statfs: attributes.statfs,
  getxattr: attributes.getxattr,
  setxattr: attributes.setxattr,
  listxattr: attributes.listxattr,
  removexattr: attributes.removexattr,
  fgetattr: attributes.fgetattr,
  mknod: entries.mknod,
  mkdir: entries.mkdir,
  symlink: entries.symlink,
  link: entries.link,
  unlink: entries.unlink,
  rmdir: entries.rmdir,
  rename: entries.rename,
  open: handles.open,
  opendir: handles.opendir,
  create: handles.create,
  read: data.read,
  write: data.write,
  readdir: data.readdir,
  fsync: data.fsync,
  fsyncdir: data.fsync,
  flush: handles.flush,
  release: handles.release,
  releasedir: handles.release,
  chmod: later,
  chown: later,
  truncate: later,
  utimens: later,
};

const CREATIONS = new Set<number>([Opcode.mknod, Opcode.mkdir, Opcode.symlink, Opcode.create]);

function serveAsCaller(context: CallbackContext, handler: CallbackHandler): number | Promise<number> {
  const { request, credentials } = context;
  // Sizes and offsets come from the request, so one that is not this callback's must never reach a file.
  if (handler === data.read || handler === data.write) {
    context.call.expectTransfer(handler === data.read ? Opcode.read : Opcode.write);
  }
  context.recorder.caller(request.threadId, request.uid);
  // The new inode would belong to the agent's user.
  const foreign = context.allowOther && credentials.ownUid !== 0 && request.uid !== credentials.ownUid;
  if (foreign && CREATIONS.has(request.opcode)) return -EACCES;
  try {
    credentials.assume(request.uid, request.gid, request.threadId);
    const result = handler(context);
    // The kernel takes ENOSYS to mean that iofs lacks the operation, and never sends it again.
    return result === -ENOSYS && handler !== handles.create ? -EOPNOTSUPP : result;
  } finally {
    context.endCallback();
  }
}

/** Serves the callback whose arguments are in `locals`. It never throws. */
export function dispatch(
  context: CallbackContext,
  handler: CallbackHandler,
  locals: Buffer,
  log: (line: string) => void,
): ReturnType<CallbackHandler> {
  try {
    context.call.begin(locals);
    return serveAsCaller(context, handler);
  } catch (error) {
    context.recorder.fault();
    const cause = error instanceof Error ? (error.stack ?? error.message) : String(error);
    log(`a request failed and was answered with EIO: ${cause.replace(/\s+/g, ' ')}`);
    return -EIO;
  }
}
