/** The contents of open files and directories. */
import koffi from 'koffi';
import { CHANGEABLE_FLAGS } from '../../fuse/backing.ts';
import { FSYNC_DATA_ONLY, FsyncIn, TransferIn, WRITE_FROM_CACHE } from '../../fuse/protocol.ts';
import { copy64, deviceOf, inodeSalt } from '../../fuse/status.ts';
import * as C from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import { Locals, memcpy } from '../binding.ts';
import type { CallbackContext } from '../context.ts';
import type { OpenFile } from '../open-files.ts';
import { Stat } from './attributes.ts';
import { expectRollback } from './failed-writes.ts';

const ENTRIES_BYTES = 64 * 1024;
const TYPE_SHIFT = 12;
/** libfuse's `fuse_fill_dir_t`. The addon would call it with names that it has forced into UTF-8. */
const FILLER = koffi.proto('int', ['long', 'long', 'long', 'long']);

function setFlags(file: OpenFile, settable: number): number {
  const flags = (file.flags & ~CHANGEABLE_FLAGS) | (settable & CHANGEABLE_FLAGS);
  const result = flags === file.flags ? 0 : libc.fcntl(file.fd, C.F_SETFL, flags);
  if (result === 0) file.flags = flags;
  return result;
}

export function read(context: CallbackContext): number {
  const { request, backing, scratch, call } = context;
  const file = context.file();
  const refused = setFlags(file, request.int32(TransferIn.fileFlags));
  if (refused) return refused;
  const data = call.pointer(Locals.data);
  const target = (file.flags & C.O_DIRECT) === 0 ? data : scratch.address;
  const result = backing.read(file.fd, target, request.int32(TransferIn.size), request.int64(TransferIn.offset));
  if (result > 0 && target !== data) memcpy(data, target, result);
  return result;
}

export function write(context: CallbackContext): number | Promise<number> {
  const { request, backing, scratch, call } = context;
  const file = context.file();
  // The pages of a shared mapping belong at their offset, even if the kernel picks a handle that appends.
  const fromCache = (request.int32(TransferIn.transferFlags) & WRITE_FROM_CACHE) !== 0;
  const flags = fromCache ? 0 : request.int32(TransferIn.fileFlags);
  const size = request.int32(TransferIn.size);
  const data = call.pointer(Locals.data);
  const source = (flags & C.O_DIRECT) === 0 ? data : memcpy(scratch.address, data, size);
  const result = setFlags(file, flags) || backing.write(file.fd, source, size, request.int64(TransferIn.offset));
  if ((flags & C.O_DIRECT) !== 0 && result < size) return expectRollback(context, file, result);
  file.failedWrite = undefined;
  // `pwritev2` and asynchronous I/O can ask for one write to be synchronous. Only the page cache sees to that itself.
  const sync = flags & ~file.flags & C.O_SYNC;
  if (result < 0 || sync === 0 || !file.bypassesCache) return result;
  return backing.fsync(file.fd, sync === C.O_DSYNC ? 'data' : 'all') || result;
}

export function fsync(context: CallbackContext): number {
  const dataOnly = (context.request.int32(FsyncIn.flags) & FSYNC_DATA_ONLY) !== 0;
  return context.backing.fsync(context.file().fd, dataOnly ? 'data' : 'all');
}

/** Hands libfuse the whole directory. It keeps the list, and asks again only after a rewind. */
export function readdir(context: CallbackContext): number {
  const { backing, scratch, call } = context;
  const { fd } = context.file();
  const failure = backing.stat(fd) || libc.lseek(fd, 0, C.SEEK_SET);
  if (failure < 0) return failure;
  const salt = inodeSalt(deviceOf(backing.status.view), context.rootDevice);
  const [filler, list] = [BigInt(call.pointer(Locals.filler)), call.pointer(Locals.data)];
  const { view, address } = scratch;
  for (;;) {
    const length = backing.readdir(fd, address, ENTRIES_BYTES);
    if (length <= 0) return length;
    for (let at = 0; at < length; at += view.getUint16(at + C.Dirent.length, true)) {
      copy64(view, at + C.Dirent.inode, view, ENTRIES_BYTES + Stat.inode, salt);
      view.setInt32(ENTRIES_BYTES + Stat.mode, view.getUint8(at + C.Dirent.type) << TYPE_SHIFT, true);
      if (koffi.call(filler, FILLER, list, address + at + C.Dirent.name, address + ENTRIES_BYTES, 0)) return -C.ENOMEM;
    }
  }
}
