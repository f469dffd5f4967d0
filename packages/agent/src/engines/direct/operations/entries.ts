/** Making, removing and renaming directory entries. */
import { RENAME_EXCHANGE, S_IFDIR, S_IFMT } from '@iofs-ts/linux/constants';
import type { Context } from '../context.ts';
import { LinkIn, MkdirIn, MknodIn, Opcode, Rename2In, RenameIn } from '../../fuse/protocol.ts';
import { NodeField, NodeFlag } from '../tables/node-table.ts';
import { answerNewEntry } from './lookup.ts';
import { awaitReleases } from './releases.ts';

export function mknod(context: Context): number {
  const { request } = context;
  const directory = context.directory(MknodIn.bytes);
  if (directory < 0) return directory;
  context.setUmask(request.int32(MknodIn.umask));
  const name = request.address(MknodIn.bytes);
  const result = context.backing.mknod(directory, name, request.int32(MknodIn.mode), request.uint32(MknodIn.device));
  return result < 0 ? result : answerNewEntry(context, directory, MknodIn.bytes);
}

export function mkdir(context: Context): number {
  const { request } = context;
  const directory = context.directory(MkdirIn.bytes);
  if (directory < 0) return directory;
  context.setUmask(request.int32(MkdirIn.umask));
  const result = context.backing.mkdir(directory, request.address(MkdirIn.bytes), request.int32(MkdirIn.mode));
  return result < 0 ? result : answerNewEntry(context, directory, MkdirIn.bytes);
}

export function symlink(context: Context): number {
  const { request } = context;
  const directory = context.directory(0);
  if (directory < 0) return directory;
  const result = context.backing.symlink(request.address(request.afterName(0)), directory, request.address(0));
  return result < 0 ? result : answerNewEntry(context, directory, 0);
}

export function link(context: Context): number {
  const { request } = context;
  const inode = context.inodes.reach(request.int32(LinkIn.node), request.int32(LinkIn.node + 4));
  if (inode < 0) return inode;
  const directory = context.directory(LinkIn.bytes);
  if (directory < 0) return directory;
  const result = context.backing.link(inode, directory, request.address(LinkIn.bytes));
  return result < 0 ? result : answerNewEntry(context, directory, LinkIn.bytes);
}

/**
 * The agent normally keeps its descriptor of a removed file, for whoever holds the file with O_PATH. It must close it
 * first on NFS, which would rename the file to `.nfs…`, and for a large file, whose space may be needed at once.
 */
function prepareRemoval(context: Context, directory: number, parent: number, nameAt: number): void {
  const { request, inodes, tables } = context;
  const node = inodes.named(parent, request.bytes, request.position(nameAt));
  const flags = node === 0 ? S_IFDIR : tables.nodes.get(node, NodeField.flags);
  if ((flags & S_IFMT) === S_IFDIR) return;
  const freesSpace = (flags & NodeFlag.large) !== 0 && request.opcode === Opcode.unlink;
  if (!freesSpace && inodes.filesystemOf(parent, directory) !== 'nfs') return;
  awaitReleases(context, node);
  tables.uncache(node);
}

/** UNLINK and RMDIR. */
export function remove(context: Context): number {
  const { request, backing, inodes } = context;
  const { nodes, mutex } = context.tables;
  const directory = context.directory(0);
  if (directory < 0) return directory;
  prepareRemoval(context, directory, request.node, 0);
  const name = request.address(0);
  const result = request.opcode === Opcode.rmdir ? backing.rmdir(directory, name) : backing.unlink(directory, name);
  if (result < 0) return result;
  mutex.lock();
  const node = nodes.findByName(request.node, request.bytes, request.position(0));
  if (node !== 0) inodes.removed(node, request.threadId, request.uid);
  mutex.unlock();
  return 0;
}

/** RENAME and RENAME2. The kernel holds both directories locked meanwhile. */
export function rename(context: Context): number {
  const { request, inodes } = context;
  const { nodes, mutex } = context.tables;
  const flags = request.opcode === Opcode.rename2 ? request.int32(Rename2In.flags) : 0;
  const nameAt = request.opcode === Opcode.rename2 ? Rename2In.bytes : RenameIn.bytes;
  const newNameAt = request.afterName(nameAt);
  const newParent = request.int32(RenameIn.directory);
  const newDirectory = inodes.reach(newParent, request.int32(RenameIn.directory + 4));
  if (newDirectory < 0) return newDirectory;
  const directory = context.directory(nameAt);
  if (directory < 0) return directory;

  const exchange = (flags & RENAME_EXCHANGE) !== 0;
  if (!exchange) prepareRemoval(context, newDirectory, newParent, newNameAt);
  const newName = request.address(newNameAt);
  const result = context.backing.rename(directory, request.address(nameAt), newDirectory, newName, flags);
  if (result < 0) return result;
  context.eventPath.entry(newParent, request.bytes, request.position(newNameAt));
  context.recorder.replaced(!exchange);

  mutex.lock();
  const moved = nodes.findByName(request.node, request.bytes, request.position(nameAt));
  const other = nodes.findByName(newParent, request.bytes, request.position(newNameAt));
  if (other !== 0 && !exchange) inodes.removed(other, request.threadId, request.uid);
  if (moved !== 0) nodes.setName(moved, newParent, request.bytes, request.position(newNameAt));
  if (other !== 0 && exchange) nodes.setName(other, request.node, request.bytes, request.position(nameAt));
  mutex.unlock();
  return 0;
}
