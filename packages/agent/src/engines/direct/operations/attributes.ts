/** Reading and changing what an inode says about itself. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import { changeAttributes } from '../../fuse/setattr.ts';
import type { Context } from '../context.ts';
import { attributeSeconds, dropDoubtedPages } from '../page-cache.ts';
import { AttrOut, StatfsOut, StatxIn, StatxOut } from '../../fuse/protocol.ts';
import { copy64, deviceOf, inodeSalt, writeAttr } from '../../fuse/status.ts';
import { isRollback } from './failed-writes.ts';

const STATX_SYNC_FLAGS = 0x6000;

function answerAttributes(context: Context): number {
  const { request, reply, backing, inodes } = context;
  setInt64(reply.view, AttrOut.seconds, attributeSeconds(context, request.node));
  setInt64(reply.view, AttrOut.ns, 0);
  writeAttr(backing.status.view, reply.view, AttrOut.attr, inodes.rootDevice);
  return AttrOut.bytes;
}

export function getattr(context: Context): number {
  const inode = context.inode();
  const result = inode < 0 ? inode : context.backing.getattr(inode);
  if (result < 0) return result;
  const length = answerAttributes(context);
  dropDoubtedPages(context);
  return length;
}

/** Sent instead of GETATTR when a program asks for the birth time. */
export function statx(context: Context): number {
  const { request, reply, backing } = context;
  const inode = context.inode();
  if (inode < 0) return inode;
  const mask = request.uint32(StatxIn.mask) | C.STATX_BASIC;
  const result = backing.getattr(inode, request.int32(StatxIn.flags) & STATX_SYNC_FLAGS, mask);
  if (result < 0) return result;
  reply.bytes.fill(0, 0, StatxOut.statx);
  reply.bytes.set(backing.status.bytes, StatxOut.statx);
  const salt = inodeSalt(deviceOf(backing.status.view), context.inodes.rootDevice);
  copy64(backing.status.view, C.Statx.inode, reply.view, StatxOut.statx + C.Statx.inode, salt);
  return StatxOut.bytes;
}

export function setattr(context: Context): number {
  const inode = context.inode();
  if (inode < 0) return inode;
  const result = (isRollback(context) ? 0 : changeAttributes(context, inode)) || context.backing.stat(inode);
  return result < 0 ? result : answerAttributes(context);
}

export function access(context: Context): number {
  const inode = context.inode();
  if (inode < 0) return inode;
  const mask = context.request.int32(0);
  return context.backing.timed(Op.access, performance.now(), context.credentials.access(inode, mask));
}

export function readlink(context: Context): number {
  const inode = context.inode();
  return inode < 0 ? inode : context.backing.readlink(inode, context.reply.address, C.PATH_MAX - 1);
}

export function statfs(context: Context): number {
  const { reply, scratch } = context;
  const inode = context.inode();
  const result = inode < 0 ? inode : context.backing.statfs(inode, scratch.address);
  if (result < 0) return result;
  reply.bytes.fill(0, 0, StatfsOut.bytes);
  // Both structures hold the five counts of blocks and files in the same order.
  scratch.bytes.copy(reply.bytes, 0, C.Statfs.blocks, C.Statfs.blocks + StatfsOut.countsBytes);
  reply.view.setInt32(StatfsOut.blockSize, scratch.view.getInt32(C.Statfs.blockSize, true), true);
  reply.view.setInt32(StatfsOut.nameLength, scratch.view.getInt32(C.Statfs.nameLength, true), true);
  reply.view.setInt32(StatfsOut.fragmentSize, scratch.view.getInt32(C.Statfs.fragmentSize, true), true);
  return StatfsOut.bytes;
}
