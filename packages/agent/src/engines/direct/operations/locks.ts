/** `fcntl` and `flock` locks, and the interrupts that end a wait for one. */
import { performance } from 'node:perf_hooks';
import { Op } from '@iofs-ts/core/operations';
import { EAGAIN, F_UNLCK, F_WRLCK } from '@iofs-ts/linux/constants';
import { type Context, NO_REPLY } from '../context.ts';
import type { LockRequest } from '../locks/lock-request.ts';
import { doubtPages } from '../page-cache.ts';
import { FileLock, HANDLE, LOCK_IS_FLOCK, LockIn, Opcode } from '../../fuse/protocol.ts';
import { Shared } from '../shared-state.ts';
import { awaitReleases } from './releases.ts';

function readLock({ request }: Context): LockRequest {
  return {
    call: (request.int32(LockIn.flags) & LOCK_IS_FLOCK) === 0 ? 'fcntl' : 'flock',
    node: request.node,
    handle: request.int32(HANDLE),
    ownerLow: request.int32(LockIn.owner),
    ownerHigh: request.int32(LockIn.owner + 4),
    type: request.int32(LockIn.lock + FileLock.type),
    start: request.bigint(LockIn.lock + FileLock.start),
    end: request.bigint(LockIn.lock + FileLock.end),
    pid: request.int32(LockIn.lock + FileLock.pid),
  };
}

export function wakeLockWaiters({ shared, tell }: Context): void {
  if (Atomics.load(shared, Shared.lockWaits) > 0) tell({ kind: 'unlocked' });
}

export function getlk(context: Context): number {
  const start = performance.now();
  const conflict = context.owners.conflict(readLock(context));
  context.backing.timed(Op.lock, start, typeof conflict === 'number' ? conflict : 0);
  if (typeof conflict === 'number') return conflict;
  const { view } = context.reply;
  view.setBigInt64(FileLock.start, conflict.start, true);
  view.setBigInt64(FileLock.end, conflict.end, true);
  view.setInt32(FileLock.type, conflict.type, true);
  view.setInt32(FileLock.pid, conflict.pid, true);
  return FileLock.bytes;
}

/** SETLK and SETLKW. */
export function setlk(context: Context): number {
  const { request } = context;
  const lock = readLock(context);
  const start = performance.now();
  let result = context.owners.attempt(lock);
  if (result === -EAGAIN && request.opcode === Opcode.setlk && awaitReleases(context, request.node)) {
    result = context.owners.attempt(lock);
  }
  if (result === -EAGAIN && request.opcode === Opcode.setlkw) {
    const unique = (BigInt(request.uniqueHigh) << 32n) | BigInt(request.uniqueLow >>> 0);
    const caller = { threadId: request.threadId, uid: request.uid };
    Atomics.add(context.shared, Shared.lockWaits, 1);
    context.tell({ kind: 'wait', wait: { ...lock, ...caller, unique, since: process.hrtime.bigint() } });
    return NO_REPLY;
  }
  context.backing.timed(lock.call === 'flock' ? Op.flock : Op.lock, start, result);
  if (result < 0) return result;
  // A read lock may have replaced a write lock.
  if (lock.type !== F_WRLCK) wakeLockWaiters(context);
  if (lock.type !== F_UNLCK) doubtPages(context, request.node);
  return 0;
}

/** INTERRUPT ends only a wait for a lock. Any other request runs to its end, as a call on a local disk does. */
export function interrupt({ request, tell }: Context): number {
  tell({ kind: 'interrupt', unique: request.bigint(0) });
  return NO_REPLY;
}
