/** Making, removing and renaming directory entries. */
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MkdirIn, MknodIn, Opcode } from '../../fuse/protocol.ts';
import { ESTALE } from '@iofs-ts/linux/constants';
import { Locals } from '../binding.ts';
import type { CallbackContext } from '../context.ts';
import type { CallbackPath } from '../paths.ts';

const RELEASE_WAIT_MS = 250;

export function mknod(context: CallbackContext): number {
  const { request, backing, path } = context;
  const directory = context.parent();
  if (directory < 0) return directory;
  const [mode, device] = [request.int32(MknodIn.mode), request.uint32(MknodIn.device)];
  return context.withUmask(MknodIn.umask, () => backing.mknod(directory, path.name, mode, device));
}

export function mkdir(context: CallbackContext): number {
  const { request, backing, path } = context;
  const directory = context.parent();
  if (directory < 0) return directory;
  return context.withUmask(MkdirIn.umask, () => backing.mkdir(directory, path.name, request.int32(MkdirIn.mode)));
}

export function symlink(context: CallbackContext): number {
  const { call, backing, path } = context;
  const directory = context.parent(context.loadPath(Locals.destination));
  return directory < 0 ? directory : backing.symlink(call.pointer(Locals.path), directory, path.name);
}

export function link(context: CallbackContext): number {
  const { call, backing, path, destination } = context;
  const inode = context.inode(destination.load(call.pointer(Locals.path)));
  const directory = inode < 0 ? inode : context.parent(context.loadPath(Locals.destination));
  return directory < 0 ? directory : backing.link(inode, directory, path.name);
}

export function unlink(context: CallbackContext): number {
  // At its last release libfuse removes a hidden name, which the source never had.
  if (context.request.opcode !== Opcode.unlink) return 0;
  const directory = context.parent();
  return directory < 0 ? directory : context.backing.unlink(directory, context.path.name);
}

/**
 * Refuses to remove a directory that libfuse sees an open file in: that file would have no path, so each call on it
 * would fail, and closing it would crash the addon. The file may be closed already, though, as the kernel sends releases
 * in the background. ESTALE makes the kernel look the name up and try once more, and that lookup can wait for them.
 */
function refuseInUse({ files, retries, request }: CallbackContext, path: CallbackPath): number {
  const directory = path.toString();
  const retried = retries.get(request.threadId) === directory;
  retries.delete(request.threadId);
  if (!files.hasFileUnder(directory)) return 0;
  if (retried) return -constants.errno.ENOTEMPTY;
  retries.set(request.threadId, directory);
  return -ESTALE;
}

/** Holds back the `result` of the lookup that follows a refusal by `refuseInUse`. */
export function afterReleases(
  { files, retries, request, path }: CallbackContext,
  result: number,
): number | Promise<number> {
  const directory = retries.get(request.threadId);
  if (directory === undefined || directory !== path.toString()) return result;
  const deadline = performance.now() + RELEASE_WAIT_MS;
  return (async () => {
    while (files.hasFileUnder(directory) && performance.now() < deadline) await sleep(1);
    return result;
  })();
}

export function rmdir(context: CallbackContext): number {
  const { backing, path } = context;
  const directory = context.parent();
  return directory < 0 ? directory : refuseInUse(context, path) || backing.rmdir(directory, path.name);
}

/**
 * Where an open file is removed or renamed over, libfuse renames it to a hidden name instead. That name is only noted
 * here, and the source gets the call that the program made. Calls that use the name then find the open file.
 */
function hide(context: CallbackContext): number {
  const { call, files, path, destination } = context;
  call.thread.hiding = false;
  const result = unlink(context);
  if (result === 0) files.hide(path.load(call.pointer(Locals.path)).toString(), destination.toString());
  return result;
}

export function rename(context: CallbackContext): number {
  const { call, backing, files, path, recorder } = context;
  const destination = context.destination.load(call.pointer(Locals.destination));
  if (call.thread.hiding) return hide(context);
  const from = context.parent();
  const to = from < 0 ? from : context.parent(destination);
  if (to < 0) return to;
  const result = refuseInUse(context, destination) || backing.rename(from, path.name, to, destination.name, 0);
  if (result < 0) return result;
  files.rename(path.toString(), destination.toString());
  recorder.setPath(destination.bytes, 0, destination.length);
  recorder.replaced(true);
  return 0;
}
