/** The table of FUSE operations. One that is not in it gets ENOSYS, and the kernel then does without it. */
import { EACCES, EIO, ENOSYS, EOPNOTSUPP } from '@iofs-ts/linux/constants';
import type { Context, Handler } from './context.ts';
import * as attributes from './operations/attributes.ts';
import * as data from './operations/data.ts';
import * as entries from './operations/entries.ts';
import * as handles from './operations/handles.ts';
import { init } from './operations/init.ts';
import * as locks from './operations/locks.ts';
import { batchForget, forget, lookup } from './operations/lookup.ts';
import { readdir } from './operations/readdir.ts';
import * as xattrs from './operations/xattrs.ts';
import { HANDLE, Opcode } from '../fuse/protocol.ts';
import { DescriptorField } from './tables/descriptor-table.ts';

/** What a request is about, which decides what is done before its handler runs. */
const About = {
  /** The connection: no caller. */
  connection: 0,
  /** An inode or a name, with the caller's rights. */
  inode: 1,
  /** A new inode, which must belong to the caller. */
  creation: 2,
  /** An open file, whose rights were checked when it was opened. */
  handle: 3,
} as const;

const ROWS: Record<keyof typeof Opcode, [about: number, handler: Handler]> = {
  init: [About.connection, init],
  interrupt: [About.connection, locks.interrupt],
  forget: [About.connection, forget],
  batchForget: [About.connection, batchForget],
  lookup: [About.inode, lookup],
  getattr: [About.inode, attributes.getattr],
  statx: [About.inode, attributes.statx],
  setattr: [About.inode, attributes.setattr],
  access: [About.inode, attributes.access],
  readlink: [About.inode, attributes.readlink],
  statfs: [About.inode, attributes.statfs],
  getxattr: [About.inode, xattrs.readXattrs],
  listxattr: [About.inode, xattrs.readXattrs],
  setxattr: [About.inode, xattrs.setxattr],
  removexattr: [About.inode, xattrs.removexattr],
  link: [About.inode, entries.link],
  unlink: [About.inode, entries.remove],
  rmdir: [About.inode, entries.remove],
  rename: [About.inode, entries.rename],
  rename2: [About.inode, entries.rename],
  open: [About.inode, handles.open],
  opendir: [About.inode, handles.opendir],
  mknod: [About.creation, entries.mknod],
  mkdir: [About.creation, entries.mkdir],
  symlink: [About.creation, entries.symlink],
  create: [About.creation, handles.create],
  tmpfile: [About.creation, handles.create],
  read: [About.handle, data.read],
  write: [About.handle, data.write],
  fsync: [About.handle, data.fsync],
  fsyncdir: [About.handle, data.fsync],
  fallocate: [About.handle, data.fallocate],
  lseek: [About.handle, data.lseek],
  copyFileRange: [About.handle, data.copyFileRange],
  ioctl: [About.handle, data.ioctl],
  readdir: [About.handle, readdir],
  getlk: [About.handle, locks.getlk],
  setlk: [About.handle, locks.setlk],
  setlkw: [About.handle, locks.setlk],
  flush: [About.handle, handles.flush],
  release: [About.handle, handles.release],
  releasedir: [About.handle, handles.release],
};

const BY_OPCODE = Array.from<[number, Handler] | undefined>({ length: 64 });
for (const [name, opcode] of Object.entries(Opcode)) BY_OPCODE[opcode] = ROWS[name as keyof typeof Opcode];

function prepareHandle({ request, recorder, credentials, eventPath, tables }: Context): void {
  eventPath.node(request.node);
  if (request.threadId !== 0 || request.uid !== 0) {
    recorder.caller(request.threadId, request.uid);
  } else {
    // A release, or the writing back of a mapping: the kernel sends them for whoever opened the file.
    const file = request.int32(HANDLE);
    const { descriptors } = tables;
    recorder.caller(descriptors.get(file, DescriptorField.threadId), descriptors.get(file, DescriptorField.uid) >>> 0);
  }
  credentials.assumeIds(request.uid, request.gid, request.threadId);
}

function serve(context: Context): number {
  const { request, credentials } = context;
  const row = BY_OPCODE[request.opcode];
  if (!row) return -ENOSYS;
  const about = row[0];
  if (about === About.handle) {
    prepareHandle(context);
  } else if (about !== About.connection) {
    context.recorder.caller(request.threadId, request.uid);
    credentials.assume(request.uid, request.gid, request.threadId);
    const foreign = credentials.ownUid !== 0 && request.uid !== credentials.ownUid && context.setup.allowOther;
    if (about === About.creation && foreign) return -EACCES;
  }
  const result = row[1](context);
  // The kernel takes ENOSYS to mean that iofs lacks the operation, and never sends it again. Locks are exempt.
  return result === -ENOSYS && row[1] !== locks.setlk && row[1] !== locks.getlk ? -EOPNOTSUPP : result;
}

/** Serves the request that `context` has received. Returns what a `Handler` does, and never throws. */
export function dispatch(context: Context): number {
  try {
    return serve(context);
  } catch (error) {
    context.fail(error);
    return -EIO;
  }
}
