/**
 * How long the kernel may trust a file's pages in cached mode. It drops them when it sees a new size or mtime.
 *
 * That is not enough after a lock: its last holder, on another node, may have written within one tick of the source's
 * clock. Telling the kernel to drop the pages could hang (see `Reply.expireAttributes`), so it is shown a new mtime.
 */
import { S_IFMT, S_IFREG } from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import type { Context } from './context.ts';
import { Attr, AttrOut, GETATTR_HAS_HANDLE, GetattrIn } from '../fuse/protocol.ts';
import { NodeField, NodeFlag } from './tables/node-table.ts';

const TRUSTED_SECONDS = 1;
const SECOND_NS = 1e9;

/** How long the kernel may keep a node's attributes. */
export function attributeSeconds({ tables, exact }: Context, node: number): number {
  const flags = tables.nodes.get(node, NodeField.flags);
  return !exact && (flags & (S_IFMT | NodeFlag.doubted)) === S_IFREG ? TRUSTED_SECONDS : 0;
}

/** A lock has been granted: the next read must ask for the file's attributes. */
export function doubtPages({ tables, reply, fuseFd, exact }: Context, node: number): void {
  if (exact) return;
  const { nodes, mutex } = tables;
  mutex.lock();
  nodes.set(node, NodeField.flags, nodes.get(node, NodeField.flags) | NodeFlag.doubted);
  mutex.unlock();
  reply.expireAttributes(fuseFd, node, nodes.get(node, NodeField.generation));
}

/**
 * Gives a doubted node another mtime in the answer to a GETATTR with a handle. No program sees that: such a request
 * comes from a read or a seek, never from `fstat`, and the kernel is told not to keep the answer.
 */
export function dropDoubtedPages({ tables, request, reply }: Context): void {
  const { nodes, mutex } = tables;
  const doubted = (nodes.get(request.node, NodeField.flags) & NodeFlag.doubted) !== 0;
  if (!doubted || (request.int32(GetattrIn.flags) & GETATTR_HAS_HANDLE) === 0) return;
  mutex.lock();
  nodes.set(request.node, NodeField.flags, nodes.get(request.node, NodeField.flags) & ~NodeFlag.doubted);
  mutex.unlock();
  // The false mtime must also differ from the last false one, so the shift comes from the request's id.
  const shift = 1 + ((request.uniqueLow >>> 0) % (SECOND_NS - 1));
  const at = AttrOut.attr + Attr.mtimeNs;
  reply.view.setUint32(at, (reply.view.getUint32(at, true) + shift) % SECOND_NS, true);
  setInt64(reply.view, AttrOut.seconds, 0);
}
