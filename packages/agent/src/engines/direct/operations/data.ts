/** Requests on the contents of open files: reading, writing, syncing, seeking, copying and ioctls. */
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import { CHANGEABLE_FLAGS } from '../../fuse/backing.ts';
import * as P from '../../fuse/protocol.ts';
import { TransferIn } from '../../fuse/protocol.ts';
import { DescriptorField } from '../tables/descriptor-table.ts';
import { expectRollback } from './failed-writes.ts';

/** The answer gives the bytes copied in 32 bits. A program must expect a short copy anyway. */
const MAX_COPY_BYTES = 2 ** 30;

/** Gives the descriptor the flags that the program's file has now. Returns 0 or minus errno. */
function followFlags({ request, tables }: Context, file: number): number {
  const current = tables.descriptors.get(file, DescriptorField.flags);
  const wanted = (current & ~CHANGEABLE_FLAGS) | (request.int32(TransferIn.fileFlags) & CHANGEABLE_FLAGS);
  if (wanted === current) return 0;
  const result = libc.fcntl(file, C.F_SETFL, wanted);
  if (result === 0) tables.descriptors.set(file, DescriptorField.flags, wanted);
  return result;
}

export function read(context: Context): number {
  const { request } = context;
  const file = request.int32(P.HANDLE);
  const size = request.int32(TransferIn.size);
  const offset = request.int64(TransferIn.offset);
  return followFlags(context, file) || context.backing.read(file, context.reply.address, size, offset);
}

function writeTo({ request, backing }: Context, file: number): number {
  const data = request.address(TransferIn.bytes);
  return backing.write(file, data, request.int32(TransferIn.size), request.int64(TransferIn.offset));
}

/** The pages of a shared mapping belong at their offset, whichever of the file's handles the kernel picks for them. */
function writeBack(context: Context, file: number): number {
  const flags = context.tables.descriptors.get(file, DescriptorField.flags);
  if ((flags & (C.O_APPEND | C.O_DIRECT)) === 0) return writeTo(context, file);
  const plain = context.backing.reopen(file, C.O_WRONLY);
  if (plain < 0) return plain;
  const result = writeTo(context, plain);
  libc.close(plain);
  return result;
}

function writeThrough(context: Context, file: number): number {
  const { request } = context;
  const { descriptors } = context.tables;
  const flags = request.int32(TransferIn.fileFlags);
  const result = followFlags(context, file) || writeTo(context, file);
  if ((flags & C.O_DIRECT) !== 0 && result < request.int32(TransferIn.size)) expectRollback(context, file);
  else if (descriptors.get(file, DescriptorField.failedAt) !== 0) descriptors.set(file, DescriptorField.failedAt, 0);
  // `pwritev2` and asynchronous I/O can ask for one write to be synchronous. The kernel syncs only cached writes.
  const sync = flags & ~descriptors.get(file, DescriptorField.flags) & C.O_SYNC;
  if (result < 0 || sync === 0 || descriptors.get(file, DescriptorField.caching) === 0) return result;
  return context.backing.fsync(file, sync === C.O_DSYNC ? 'data' : 'all') || result;
}

export function write(context: Context): number {
  const { request } = context;
  const file = request.int32(P.HANDLE);
  const cached = (request.int32(TransferIn.transferFlags) & P.WRITE_FROM_CACHE) !== 0;
  return answerSize(context, cached ? writeBack(context, file) : writeThrough(context, file));
}

function answerSize({ reply }: Context, result: number): number {
  if (result < 0) return result;
  setInt64(reply.view, 0, result);
  return P.SizeOut.bytes;
}

/** FSYNC and FSYNCDIR. */
export function fsync({ request, backing }: Context): number {
  const dataOnly = (request.int32(P.FsyncIn.flags) & P.FSYNC_DATA_ONLY) !== 0;
  return backing.fsync(request.int32(P.HANDLE), dataOnly ? 'data' : 'all');
}

export function fallocate({ request, backing }: Context): number {
  const { mode, offset, length } = P.FallocateIn;
  return backing.fallocate(request.int32(P.HANDLE), request.int32(mode), request.int64(offset), request.int64(length));
}

export function lseek({ request, reply, backing }: Context): number {
  const found = backing.lseek(
    request.int32(P.HANDLE),
    request.int64(P.LseekIn.offset),
    request.int32(P.LseekIn.whence),
  );
  if (found < 0) return Number(found);
  setInt64(reply.view, 0, found);
  return P.SizeOut.bytes;
}

export function copyFileRange(context: Context): number {
  const { request } = context;
  const { fromOffset, toNode, toHandle, toOffset, length } = P.CopyIn;
  const size = Math.min(Number(BigInt.asUintN(64, request.bigint(length))), MAX_COPY_BYTES);
  context.eventPath.node(request.int32(toNode));
  const from = request.int32(P.HANDLE);
  const to = request.int32(toHandle);
  return answerSize(
    context,
    context.backing.copy(from, request.address(fromOffset), to, request.address(toOffset), size),
  );
}

/** FS_IOC_GETFLAGS, SETFLAGS, GETVERSION, FSGETXATTR and FSSETXATTR. Others may hold pointers or descriptors. */
const PLAIN_IOCTLS = new Set([0x80086601, 0x40086602, 0x80087601, 0x801c581f, 0x401c5820]);
const PLAIN_IOCTL_BYTES = 32;

export function ioctl({ request, reply, backing }: Context): number {
  const command = request.uint32(P.IoctlIn.command);
  if (!PLAIN_IOCTLS.has(command)) return -C.ENOTTY;
  const data = request.position(P.IoctlIn.bytes);
  reply.bytes.fill(0, 0, P.IoctlOut.bytes + PLAIN_IOCTL_BYTES);
  request.bytes.copy(reply.bytes, P.IoctlOut.bytes, data, data + request.int32(P.IoctlIn.inSize));
  const result = backing.ioctl(request.int32(P.HANDLE), command, reply.address + P.IoctlOut.bytes);
  if (result < 0) return result;
  reply.view.setInt32(P.IoctlOut.result, result, true);
  return P.IoctlOut.bytes + request.int32(P.IoctlIn.outSize);
}
