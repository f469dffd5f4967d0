/** One SETATTR request as the calls on the source that it stands for. Both engines use it. */
import { SetattrIn, SetattrValid as Valid } from './protocol.ts';
import * as C from '@iofs-ts/linux/constants';
import { setInt64 } from '@iofs-ts/linux/ffi';
import type { RequestTools } from './request-tools.ts';

const TIMESPEC_BYTES = 16;

function setTimes({ request, scratch, backing }: RequestTools, inode: number, valid: number): number {
  const atimeNs = (valid & Valid.atimeNow) !== 0 ? C.UTIME_NOW : request.uint32(SetattrIn.atimeNs);
  const mtimeNs = (valid & Valid.mtimeNow) !== 0 ? C.UTIME_NOW : request.uint32(SetattrIn.mtimeNs);
  setInt64(scratch.view, 0, request.int64(SetattrIn.atime));
  setInt64(scratch.view, 8, (valid & Valid.atime) !== 0 ? atimeNs : C.UTIME_OMIT);
  setInt64(scratch.view, TIMESPEC_BYTES, request.int64(SetattrIn.mtime));
  setInt64(scratch.view, TIMESPEC_BYTES + 8, (valid & Valid.mtime) !== 0 ? mtimeNs : C.UTIME_OMIT);
  return backing.utimens(inode, scratch.address);
}

/** Makes the changes that a SETATTR request asks for. Returns 0 or minus errno. */
export function changeAttributes(context: RequestTools, inode: number): number {
  const { request, backing } = context;
  const valid = request.int32(SetattrIn.valid);
  if ((valid & Valid.size) !== 0) {
    // The times that come with it are the truncation's own, which the source sets.
    const size = request.int64(SetattrIn.size);
    const open = (valid & Valid.handle) !== 0;
    return open ? backing.ftruncate(request.int32(SetattrIn.handle), size) : backing.truncate(inode, size);
  }
  let result = 0;
  if ((valid & (Valid.uid | Valid.gid)) !== 0) {
    const uid = (valid & Valid.uid) !== 0 ? request.uint32(SetattrIn.uid) : -1;
    result = backing.chown(inode, uid, (valid & Valid.gid) !== 0 ? request.uint32(SetattrIn.gid) : -1);
  }
  if (result === 0 && (valid & Valid.mode) !== 0) result = backing.chmod(inode, request.int32(SetattrIn.mode) & 0o7777);
  if (result === 0 && (valid & (Valid.atime | Valid.mtime)) !== 0) result = setTimes(context, inode, valid);
  // Nothing to change is chown(-1, -1), or the kernel's notice before a write to a set-id file, which must not fail.
  if ((valid & ~Valid.handle) === 0) backing.chown(inode, -1, -1);
  return result;
}
