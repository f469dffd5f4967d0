/** READDIR. Positions are the source's own, so `seekdir` and `rewinddir` mean what they mean there. */
import { Dirent, SEEK_SET } from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import { FuseDirent, HANDLE, TransferIn } from '../../fuse/protocol.ts';
import { copy64, inodeSalt } from '../../fuse/status.ts';
import { DescriptorField } from '../tables/descriptor-table.ts';
import { NodeField } from '../tables/node-table.ts';

/** A FUSE entry is up to a third larger than the source's, so only this share of the answer's size is read. */
const SHARE_OF_ROOM = 3 / 4;

export function readdir({ request, reply, scratch, backing, tables, inodes }: Context): number {
  const { descriptors, nodes } = tables;
  const file = request.int32(HANDLE);
  const low = request.int32(TransferIn.offset);
  const high = request.int32(TransferIn.offset + 4);
  // The kernel drops the entries that the program had no room for, and asks for them again.
  if (low !== descriptors.get(file, DescriptorField.low) || high !== descriptors.get(file, DescriptorField.high)) {
    const result = libc.lseek(file, request.int64(TransferIn.offset), SEEK_SET);
    if (result < 0) return result;
    descriptors.set(file, DescriptorField.low, low);
    descriptors.set(file, DescriptorField.high, high);
  }
  const room = Math.min(Math.floor(request.int32(TransferIn.size) * SHARE_OF_ROOM), scratch.bytes.length);
  const length = backing.readdir(file, scratch.address, room);
  if (length < 0) return length;
  // An empty answer may have moved the position too.
  descriptors.set(file, DescriptorField.high, -1);

  const salt = inodeSalt(nodes.get(request.node, NodeField.device), inodes.rootDevice);
  const entries = scratch.view;
  let out = 0;
  for (let at = 0; at < length; at += entries.getUint16(at + Dirent.length, true)) {
    let end = out + FuseDirent.name;
    for (let from = at + Dirent.name; scratch.bytes[from] !== 0; from++) reply.bytes[end++] = scratch.bytes[from]!;
    copy64(entries, at + Dirent.inode, reply.view, out + FuseDirent.inode, salt);
    copy64(entries, at + Dirent.offset, reply.view, out + FuseDirent.offset);
    reply.view.setInt32(out + FuseDirent.nameLength, end - out - FuseDirent.name, true);
    reply.view.setInt32(out + FuseDirent.type, entries.getUint8(at + Dirent.type), true);
    descriptors.set(file, DescriptorField.low, entries.getInt32(at + Dirent.offset, true));
    descriptors.set(file, DescriptorField.high, entries.getInt32(at + Dirent.offset + 4, true));
    while (end % 8 !== 0) reply.bytes[end++] = 0;
    out = end;
  }
  return out;
}
