/** Names to nodes and back: LOOKUP and FORGET, and the answer that every new entry gets. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { type Context, NO_REPLY } from '../context.ts';
import { attributeSeconds } from '../page-cache.ts';
import { BatchForgetIn, EntryOut, ForgetOne, ROOT_NODE } from '../../fuse/protocol.ts';
import { Shared } from '../shared-state.ts';
import { deviceOf, writeAttr } from '../../fuse/status.ts';
import { DescriptorField, Kind } from '../tables/descriptor-table.ts';
import { NodeField } from '../tables/node-table.ts';

/**
 * Answers with a node and `Backing.status`. The kernel may not keep the name, so each use of a path is looked up and
 * sees the source as it is. That makes it safe to keep the attributes of a file that nobody has open for one clock
 * tick, which lets the lookup answer `stat` too.
 */
export function writeEntry(context: Context, node: number): number {
  const { view } = context.reply;
  const { nodes } = context.tables;
  const type = nodes.get(node, NodeField.flags) & C.S_IFMT;
  const entrySeconds = type === C.S_IFDIR ? context.setup.directoryCacheSeconds : 0;
  const closed = (type === C.S_IFREG || type === C.S_IFLNK) && nodes.get(node, NodeField.handles) === 0;
  view.setInt32(EntryOut.node, node, true);
  view.setInt32(EntryOut.node + 4, nodes.get(node, NodeField.generation), true);
  setInt64(view, EntryOut.generation, 0);
  setInt64(view, EntryOut.entrySeconds, Math.floor(entrySeconds));
  view.setInt32(EntryOut.entryNs, (entrySeconds % 1) * 1e9, true);
  setInt64(view, EntryOut.attrSeconds, attributeSeconds(context, node));
  view.setInt32(EntryOut.attrNs, closed ? 1 : 0, true);
  writeAttr(context.backing.status.view, view, EntryOut.attr, context.inodes.rootDevice);
  return EntryOut.bytes;
}

/** Asking the agent's own mount for attributes could deadlock, so the device is taken from the kernel's cache. */
function isOwnMount({ backing, shared }: Context, fd: number): boolean {
  const count = shared[Shared.ownMounts]!;
  if (count === 0 || backing.stat(fd, C.AT_STATX_DONT_SYNC) < 0) return false;
  return shared.subarray(Shared.ownDevices, Shared.ownDevices + count).includes(deviceOf(backing.status.view));
}

/** Opens a name with O_PATH and fills `Backing.status`. */
function openEntry(context: Context, directory: number, nameAt: number): number {
  const fd = context.backing.openAt(directory, context.request.address(nameAt), C.O_PATH | C.O_NOFOLLOW);
  if (fd < 0) return fd;
  const result = isOwnMount(context, fd) ? -C.ELOOP : context.backing.stat(fd);
  if (result < 0) libc.close(fd);
  return result < 0 ? result : fd;
}

function enter(context: Context, nameAt: number, fd: number): number {
  if (fd < 0) return fd;
  const { request } = context;
  const node = context.inodes.enter(request.node, request.bytes, request.position(nameAt), fd, 'path');
  return node < 0 ? node : writeEntry(context, node);
}

/** Answers with the entry that a request has just made. */
export function answerNewEntry(context: Context, directory: number, nameAt: number): number {
  return enter(context, nameAt, openEntry(context, directory, nameAt));
}

const FAULTY_NAME = process.env['IOFS_TEST_FAULT'];

export function lookup(context: Context): number {
  const { request, backing, inodes } = context;
  const directory = context.directory(0);
  if (directory < 0) return directory;
  if (
    FAULTY_NAME &&
    request.bytes.toString('utf8', request.position(0), request.position(request.afterName(0) - 1)) === FAULTY_NAME
  ) {
    throw new Error('IOFS_TEST_FAULT asks for this failure');
  }
  const known = inodes.named(request.node, request.bytes, request.position(0));
  const cached = known !== 0 && context.tables.nodes.get(known, NodeField.cached) !== 0;
  if (cached && context.shared[Shared.ownMounts] === 0) {
    // One system call instead of three, for the directories that every path leads through.
    const result = backing.lookup(directory, request.address(0));
    if (result < 0) return result;
    return inodes.confirm(known) ? writeEntry(context, known) : answerNewEntry(context, directory, 0);
  }
  return enter(context, 0, backing.timed(Op.lookup, performance.now(), openEntry(context, directory, 0)));
}

function forgetNode(context: Context, node: number, generation: number, lookups: number): void {
  const { tables } = context;
  const { nodes, descriptors, mutex } = tables;
  const kept = nodes.get(node, NodeField.cached);
  // The path of the `reclaim` event is set while the node still has its name. A stale read here only wastes that.
  if (kept !== 0 && descriptors.get(kept, DescriptorField.kind) === Kind.kept) context.eventPath.node(node);
  mutex.lock();
  const forgotten = node !== ROOT_NODE && nodes.isCurrent(node, generation) && nodes.addLookups(node, -lookups) <= 0;
  const fd = forgotten ? nodes.get(node, NodeField.cached) : 0;
  const removed = fd !== 0 && descriptors.get(fd, DescriptorField.kind) === Kind.kept;
  if (fd !== 0) tables.detach(fd);
  else if (forgotten) nodes.collect(node);
  mutex.unlock();
  if (removed) {
    context.recorder.caller(
      descriptors.get(fd, DescriptorField.threadId),
      descriptors.get(fd, DescriptorField.uid) >>> 0,
    );
    tables.releaseAs(Op.reclaim, fd, context.backing);
  } else if (fd !== 0) {
    tables.release(fd);
  }
}

export function forget(context: Context): number {
  const { request } = context;
  forgetNode(context, request.node, request.generation, Number(request.int64(0)));
  return NO_REPLY;
}

export function batchForget(context: Context): number {
  const { request } = context;
  for (let index = 0; index < request.int32(BatchForgetIn.count); index++) {
    const at = BatchForgetIn.bytes + index * ForgetOne.bytes;
    const lookups = Number(request.int64(at + ForgetOne.lookups));
    forgetNode(context, request.int32(at + ForgetOne.node), request.int32(at + ForgetOne.node + 4), lookups);
  }
  return NO_REPLY;
}
