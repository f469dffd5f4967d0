/** System V shared memory, and waiting on a word of it from another process. */
import { bind, bindNumber, Memory, setInt64 } from './ffi.ts';

const shmget = bind('shmget', 'int', 3);
const shmat = bind('shmat', 'long', 3);
const shmctl = bind('shmctl', 'int', 3);
const shmdt = bind('shmdt', 'int', 1);
const madvise = bind('madvise', 'int', 3);
const futex = bindNumber({ x64: 202, arm64: 98 }, 4);

const [IPC_PRIVATE, IPC_RMID, IPC_STAT, SHM_NORESERVE] = [0, 0, 2, 0o10000];
const MADV_REMOVE = 9;
/** Offsets in `struct shmid_ds`, which is the same on x86-64 and arm64. */
const SegmentStatus = { creatorUid: 12, segmentBytes: 48, creatorPid: 80, bytes: 112 } as const;
const [FUTEX_WAIT, FUTEX_WAKE] = [0, 1];

/** An attached segment. Its address is valid in every thread of this process. */
export interface Segment {
  id: number;
  address: number;
  bytes: number;
}

/**
 * Creates a zeroed segment for this user alone, or returns minus errno. The segment is marked as removed at once, so
 * that it goes with the last process that has it attached. Linux still lets others attach it by its id.
 */
export function createSegment(bytes: number): Segment | number {
  const id = shmget(IPC_PRIVATE, bytes, SHM_NORESERVE | 0o600);
  if (id < 0) return id;
  const address = shmat(id, 0, 0);
  shmctl(id, IPC_RMID, 0);
  return address < 0 ? address : { id, address, bytes };
}

export interface FoundSegment extends Segment {
  /** The pid of the process that made it. */
  creator: number;
}

/** Attaches a segment, if it exists and this user made it. */
export function attachOwnSegment(id: number): FoundSegment | undefined {
  const { address: status, view } = new Memory(SegmentStatus.bytes);
  if (shmctl(id, IPC_STAT, status) < 0) return undefined;
  if (view.getUint32(SegmentStatus.creatorUid, true) !== process.geteuid!()) return undefined;
  const address = shmat(id, 0, 0);
  const bytes = Number(view.getBigUint64(SegmentStatus.segmentBytes, true));
  return address < 0 ? undefined : { id, address, bytes, creator: view.getInt32(SegmentStatus.creatorPid, true) };
}

export function detachSegment({ address }: Segment): void {
  shmdt(address);
}

/** Gives whole pages of a segment back to the system. Every process then reads zeroes there. */
export function releasePages(address: number, bytes: number): void {
  madvise(address, bytes, MADV_REMOVE);
}

let timeout: Memory | undefined;

/** Sleeps until woken, or for `timeoutMs`. Returns at once unless the word at `address` holds `value`. */
export function waitOn(address: number, value: number, timeoutMs: number): void {
  timeout ??= new Memory(16);
  const nanoseconds = Math.max(0, Math.ceil(timeoutMs * 1e6));
  setInt64(timeout.view, 0, Math.floor(nanoseconds / 1e9));
  setInt64(timeout.view, 8, nanoseconds % 1e9);
  futex(address, FUTEX_WAIT, value, timeout.address);
}

export function wakeOn(address: number): void {
  futex(address, FUTEX_WAKE, 1, 0);
}
