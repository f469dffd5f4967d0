/** Extended attributes, ACLs among them. */
import { setInt64 } from '@iofs-ts/linux/ffi';
import type { Context } from '../context.ts';
import { Opcode, SizeOut, XattrIn } from '../../fuse/protocol.ts';

/** GETXATTR and LISTXATTR. A size of 0 asks how much room the answer needs. */
export function readXattrs(context: Context): number {
  const { request, reply, backing } = context;
  const inode = context.inode();
  if (inode < 0) return inode;
  const size = request.int32(XattrIn.size);
  const result =
    request.opcode === Opcode.getxattr
      ? backing.getxattr(inode, request.address(XattrIn.bytes), reply.address, size)
      : backing.listxattr(inode, reply.address, size);
  if (result < 0 || size !== 0) return result;
  setInt64(reply.view, 0, result);
  return SizeOut.bytes;
}

export function setxattr(context: Context): number {
  const { request } = context;
  const inode = context.inode();
  if (inode < 0) return inode;
  const key = request.address(XattrIn.bytes);
  const value = request.address(request.afterName(XattrIn.bytes));
  return context.backing.setxattr(inode, key, value, request.int32(XattrIn.size), request.int32(XattrIn.flags));
}

export function removexattr(context: Context): number {
  const inode = context.inode();
  return inode < 0 ? inode : context.backing.removexattr(inode, context.request.address(0));
}
