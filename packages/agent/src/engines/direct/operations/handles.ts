/** Opening and closing files and directories. A handle is the number of the agent's descriptor. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import * as P from '../../fuse/protocol.ts';
import { Shared } from '../shared-state.ts';
import { DescriptorField, Kind } from '../tables/descriptor-table.ts';
import { wakeLockWaiters } from './locks.ts';
import { writeEntry } from './lookup.ts';
import { awaitReleases } from './releases.ts';

const FORWARDED_FLAGS = C.O_ACCMODE | C.O_TRUNC | C.O_APPEND | C.O_NONBLOCK | C.O_SYNC | C.O_DIRECT | C.O_NOATIME;

function cachingOf(context: Context, fd: number, flags: number): number {
  if (context.exact) return P.OpenFlag.directIo | P.OpenFlag.parallelDirectWrites;
  // The page cache splits a write at page bounds and guesses its offset, and neither suits an append.
  const appends = (flags & C.O_APPEND) !== 0;
  if (context.shared[Shared.directMmap] === 1) return appends ? P.OpenFlag.directIo : 0;
  // Before Linux 6.6 a direct write leaves stale pages behind, so all handles of a file must be alike.
  const { descriptors } = context.tables;
  const other = descriptors.get(fd, DescriptorField.next);
  if (other !== 0) return descriptors.get(other, DescriptorField.caching);
  return appends && (flags & C.O_ACCMODE) === C.O_WRONLY ? P.OpenFlag.directIo : 0;
}

function chooseCaching(context: Context, fd: number, flags: number): number {
  const { descriptors, mutex } = context.tables;
  const followsOthers = !context.exact && context.shared[Shared.directMmap] === 0;
  if (followsOthers) mutex.lock();
  const caching = context.request.opcode === P.Opcode.opendir ? 0 : cachingOf(context, fd, flags);
  descriptors.set(fd, DescriptorField.caching, caching);
  if (followsOthers) mutex.unlock();
  return caching;
}

function writeHandle(context: Context, fd: number, flags: number, at: number): number {
  const { request, reply } = context;
  const { descriptors } = context.tables;
  descriptors.set(fd, DescriptorField.flags, flags);
  descriptors.set(fd, DescriptorField.threadId, request.threadId);
  descriptors.set(fd, DescriptorField.uid, request.uid);
  setInt64(reply.view, at + P.OpenOut.handle, fd);
  setInt64(reply.view, at + P.OpenOut.flags, chooseCaching(context, fd, flags));
  return at + P.OpenOut.bytes;
}

function answerOpen(context: Context, fd: number, flags: number): number {
  const { descriptors, mutex } = context.tables;
  if (fd < 0) return fd;
  if (fd >= descriptors.capacity) {
    libc.close(fd);
    return -C.EMFILE;
  }
  mutex.lock();
  descriptors.add(fd, context.request.node, Kind.handle);
  mutex.unlock();
  return writeHandle(context, fd, flags, 0);
}

/** The kernel only checks that somebody may run a file, and running it takes no right to read it. */
function openToRun({ credentials, backing }: Context, inode: number): number {
  return credentials.access(inode, C.X_OK) || credentials.asAgent(() => backing.open(inode, C.O_RDONLY));
}

export function open(context: Context): number {
  const { request } = context;
  const inode = context.inode();
  if (inode < 0) return inode;
  if (!context.exact && context.shared[Shared.directMmap] === 0) awaitReleases(context, request.node);
  // GlusterFS serves a small file from its cache until two opens of it overlap once. From then on it sends every open,
  // read and close of that file to the server. So an open must not overtake the program's own close.
  else if (context.inodes.filesystemOf(request.node, inode) === 'fuse') awaitReleases(context, request.node, 'own');
  const asked = request.int32(P.OpenIn.flags);
  const flags = asked & FORWARDED_FLAGS;
  const fd = (asked & P.OPEN_FOR_EXEC) !== 0 ? openToRun(context, inode) : context.backing.open(inode, flags);
  const result = answerOpen(context, fd, flags);
  // The attributes of an open file must not come from the kernel's cache: see `writeEntry`.
  if (result > 0 && context.exact) context.reply.expireAttributes(context.fuseFd, request.node, request.generation);
  return result;
}

export function opendir(context: Context): number {
  const inode = context.inode();
  if (inode < 0) return inode;
  const flags = context.request.int32(P.OpenIn.flags) & C.O_NOATIME;
  return answerOpen(context, context.backing.opendir(inode, flags), flags);
}

/** CREATE and TMPFILE. */
export function create(context: Context): number {
  const { request, backing, scratch } = context;
  const unnamed = request.opcode === P.Opcode.tmpfile;
  const name = unnamed ? scratch.bytes : request.bytes;
  const start = unnamed ? 0 : request.position(P.CreateIn.bytes);
  const directory = unnamed ? context.inode() : context.directory(P.CreateIn.bytes);
  if (directory < 0) return directory;
  context.setUmask(request.int32(P.CreateIn.umask));
  if (unnamed) scratch.bytes.write('.\0');
  const flags = request.int32(P.CreateIn.flags) & (FORWARDED_FLAGS | C.O_EXCL);
  const address = unnamed ? scratch.address : request.address(P.CreateIn.bytes);
  const mode = request.int32(P.CreateIn.mode);
  const fd = backing.create(directory, address, flags | (unnamed ? C.O_TMPFILE : C.O_CREAT), mode);
  // Somebody on the source side has put a link or a special file there since the lookup: the kernel must look again.
  if (fd < 0) return fd === -C.ELOOP ? -C.ESTALE : fd;
  const result = backing.stat(fd);
  if (result < 0 || (backing.status.view.getUint16(C.Statx.mode, true) & C.S_IFMT) !== C.S_IFREG) {
    libc.close(fd);
    return result || -C.ESTALE;
  }
  // An O_TMPFILE file has no name, so it gets the one under which /proc shows it.
  if (unnamed) scratch.bytes.write(`#${backing.status.view.getBigUint64(C.Statx.inode, true)}\0`);
  const node = context.inodes.enter(request.node, name, start, fd, unnamed ? 'tmpfile' : 'file');
  return node < 0 ? node : writeHandle(context, fd, flags, writeEntry(context, node));
}

/** Sent for every `close`, which drops all of its process's `fcntl` locks on the file. */
export function flush(context: Context): number {
  const { request, backing } = context;
  const file = request.int32(P.HANDLE);
  const ownerLow = request.int32(P.FlushIn.owner);
  const writable = (context.tables.descriptors.get(file, DescriptorField.flags) & C.O_ACCMODE) !== C.O_RDONLY;
  const matters = writable && context.inodes.filesystemOf(request.node, file) !== 'local';
  context.tables.descriptors.set(file, DescriptorField.closedBy, request.threadId || -1);
  const result = matters ? backing.flush(file) : backing.timed(Op.flush, performance.now(), 0);
  if (context.owners.dropOwner(request.node, ownerLow, request.int32(P.FlushIn.owner + 4))) wakeLockWaiters(context);
  return result;
}

/** RELEASE and RELEASEDIR. */
export function release(context: Context): number {
  const { request, tables } = context;
  const file = request.int32(P.HANDLE);
  const flocked = (request.int32(P.ReleaseIn.releaseFlags) & P.RELEASE_FLOCK) !== 0;
  // Closing would drop the lock too, but another request may hold the descriptor open for a moment.
  if (flocked) libc.flock(file, C.LOCK_UN);
  if (context.owners.dropHandle(request.node, file) || flocked) wakeLockWaiters(context);
  Atomics.store(context.shared, Shared.closing, request.node);
  tables.mutex.lock();
  tables.detach(file);
  tables.mutex.unlock();
  tables.releaseAs(request.opcode === P.Opcode.release ? Op.release : Op.releasedir, file, context.backing);
  Atomics.compareExchange(context.shared, Shared.closing, request.node, 0);
  return 0;
}
