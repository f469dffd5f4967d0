/** Looking names up, and reading and changing what an inode says about itself. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import { changeAttributes } from '../../fuse/setattr.ts';
import { Opcode, SetattrIn, SetattrValid, XattrIn } from '../../fuse/protocol.ts';
import { copy64, deviceOf, inodeSalt } from '../../fuse/status.ts';
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import { Locals, memcpy } from '../binding.ts';
import type { CallbackContext } from '../context.ts';
import { afterReleases } from './entries.ts';
import { isRollback } from './failed-writes.ts';

/** `struct stat` and `struct statvfs` on x86-64. */
export const Stat = {
  inode: 8,
  links: 16,
  mode: 24,
  uid: 28,
  gid: 32,
  rdev: 40,
  size: 48,
  blockSize: 56,
  blocks: 64,
  atime: 72,
  mtime: 88,
  ctime: 104,
  bytes: 120,
} as const;
const Statvfs = { blockSize: 0, fragmentSize: 8, countsEnd: 56, nameLength: 80, bytes: 88 } as const;
const NANOSECONDS = 8;

function copyTime(status: DataView, from: number, out: DataView, to: number): void {
  copy64(status, from, out, to);
  setInt64(out, to + NANOSECONDS, status.getUint32(from + NANOSECONDS, true));
}

function answerStat({ backing, scratch, call, rootDevice }: CallbackContext, extraLinks = 0): number {
  const status = backing.status.view;
  const out = scratch.view;
  copy64(status, C.Statx.inode, out, Stat.inode, inodeSalt(deviceOf(status), rootDevice));
  setInt64(out, Stat.links, status.getUint32(C.Statx.links, true) + extraLinks);
  out.setInt32(Stat.mode, status.getUint16(C.Statx.mode, true), true);
  out.setInt32(Stat.uid, status.getInt32(C.Statx.uid, true), true);
  out.setInt32(Stat.gid, status.getInt32(C.Statx.gid, true), true);
  const rdev = C.packDevice(status.getInt32(C.Statx.rdevMajor, true), status.getInt32(C.Statx.rdevMinor, true));
  setInt64(out, Stat.rdev, rdev >>> 0);
  copy64(status, C.Statx.size, out, Stat.size);
  setInt64(out, Stat.blockSize, status.getUint32(C.Statx.blockSize, true));
  copy64(status, C.Statx.blocks, out, Stat.blocks);
  copyTime(status, C.Statx.atime, out, Stat.atime);
  copyTime(status, C.Statx.mtime, out, Stat.mtime);
  copyTime(status, C.Statx.ctime, out, Stat.ctime);
  memcpy(call.pointer(Locals.stat) + Stat.inode, scratch.address + Stat.inode, Stat.bytes - Stat.inode);
  return 0;
}

function describe(context: CallbackContext, inode: number): number {
  const { request, backing, files } = context;
  if (request.opcode === Opcode.getattr) {
    // libfuse takes one link off a file that it has hidden, but here the source has done that already.
    return backing.getattr(inode) || answerStat(context, files.byFd.get(inode)?.hidden ? 1 : 0);
  }
  // libfuse drops a change of only one time, and the addon drops nanoseconds, so the kernel's own request is used.
  const changed = request.opcode === Opcode.setattr ? changeAttributes(context, inode) : 0;
  return changed || backing.stat(inode) || answerStat(context);
}

function lookup(context: CallbackContext): number | Promise<number> {
  const { backing } = context;
  const path = context.loadPath();
  const start = performance.now();
  const inode = context.inode(path);
  const result = backing.timed(Op.lookup, start, inode < 0 ? inode : backing.stat(inode)) || answerStat(context);
  return afterReleases(context, result);
}

export function getattr(context: CallbackContext): number | Promise<number> {
  const { opcode } = context.request;
  if (opcode === Opcode.lookup) return lookup(context);
  if (opcode === Opcode.unlink || opcode === Opcode.rename) {
    // libfuse looks for a free name under which to hide an open file: see `rename`.
    context.call.thread.hiding = true;
    return -C.ENOENT;
  }
  const inode = context.inode();
  return inode < 0 ? inode : describe(context, inode);
}

export function fgetattr(context: CallbackContext): number {
  const { request } = context;
  // libfuse has cleared this bit in the kernel's request. Without it `ftruncate` would need the right to open the file.
  if (request.opcode === Opcode.setattr) request.bytes[request.position(SetattrIn.valid)]! |= SetattrValid.handle;
  const file = context.file();
  if (request.opcode === Opcode.setattr && isRollback(context, file))
    return context.backing.stat(file.fd) || answerStat(context);
  return describe(context, file.fd);
}

export function access(context: CallbackContext): number {
  const { backing, credentials, request } = context;
  const inode = context.inode();
  return inode < 0 ? inode : backing.timed(Op.access, performance.now(), credentials.access(inode, request.int32(0)));
}

export function readlink(context: CallbackContext): number {
  const { backing, scratch, call } = context;
  const inode = context.inode();
  const length = inode < 0 ? inode : backing.readlink(inode, scratch.address, C.PATH_MAX - 1);
  if (length < 0) return length;
  scratch.bytes[length] = 0;
  memcpy(call.pointer(Locals.linkTarget), scratch.address, length + 1);
  return 0;
}

export function statfs(context: CallbackContext): number {
  const { backing, scratch, call } = context;
  const inode = context.inode();
  const result = inode < 0 ? inode : backing.statfs(inode, scratch.address);
  if (result < 0) return result;
  // The five counts of blocks and files lie at the same offsets in both structures.
  const { view } = scratch;
  copy64(view, C.Statfs.blockSize, view, Statvfs.blockSize);
  copy64(view, C.Statfs.fragmentSize, view, Statvfs.fragmentSize);
  copy64(view, C.Statfs.nameLength, view, Statvfs.nameLength);
  scratch.bytes.fill(0, Statvfs.countsEnd, Statvfs.nameLength);
  memcpy(call.pointer(Locals.statvfs), scratch.address, Statvfs.bytes);
  return 0;
}

/** Calls `use` with the callback's inode and the size of its extended attribute, or of the room for it. */
function xattr(
  use: (context: CallbackContext, inode: number, size: number) => number,
): (context: CallbackContext) => number {
  return (context) => {
    const inode = context.inode();
    return inode < 0 ? inode : use(context, inode, context.request.int32(XattrIn.size));
  };
}

export const getxattr = xattr(({ backing, call }, inode, size) =>
  backing.getxattr(inode, call.pointer(Locals.key), call.pointer(Locals.value), size),
);
export const setxattr = xattr(({ backing, call, request }, inode, size) =>
  backing.setxattr(inode, call.pointer(Locals.key), call.pointer(Locals.value), size, request.int32(XattrIn.flags)),
);
export const listxattr = xattr(({ backing, call }, inode, size) =>
  backing.listxattr(inode, call.pointer(Locals.keys), size),
);
export const removexattr = xattr(({ backing, call }, inode) => backing.removexattr(inode, call.pointer(Locals.key)));
