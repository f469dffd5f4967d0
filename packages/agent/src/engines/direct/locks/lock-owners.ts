/**
 * Real locks on the source. All callers share the agent's process, so `fcntl` locks cannot be its own: each owner gets
 * a descriptor per file, and locks that belong to the descriptor (OFD locks). Those exclude each other, and the
 * ordinary locks of processes on the source side. No call here waits.
 */
import { readFileSync } from 'node:fs';
import * as C from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Backing } from '../../fuse/backing.ts';
import { FilesystemKinds } from '../filesystems.ts';
import { DescriptorField as Field, Kind } from '../tables/descriptor-table.ts';
import { NodeField } from '../tables/node-table.ts';
import type { Tables } from '../tables/tables.ts';
import { type LockRange, type LockRequest, TO_END } from './lock-request.ts';

export interface Conflict extends LockRange {
  /** The holder's pid, or 0 if that is unknown. */
  pid: number;
  /** Set where the holder locked through this mount. */
  holder?: { ownerLow: number; ownerHigh: number };
}

const UNLOCK_ALL: LockRange = { type: C.F_UNLCK, start: 0n, end: TO_END };

/** The kernel lists the locks that a descriptor holds, one a line, ending in their range. */
function locksOf(fd: number): string[] {
  const lines = readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1').split('\n');
  return lines.filter((line) => line.includes('OFDLCK'));
}

function holds(fd: number, lock: LockRange): boolean {
  return locksOf(fd).some((line) => line.endsWith(` ${lock.start} ${lock.end === TO_END ? 'EOF' : lock.end}`));
}

export class LockOwners {
  readonly #tables: Tables;
  readonly #backing: Backing;
  readonly #filesystems = new FilesystemKinds();
  readonly #lock = new Memory(C.Flock.bytes);

  constructor(tables: Tables, backing: Backing) {
    this.#tables = tables;
    this.#backing = backing;
  }

  /** Takes or drops a lock. EAGAIN means that somebody else holds it. */
  attempt(request: LockRequest): number {
    if (request.call === 'flock') {
      const kind = request.type === C.F_UNLCK ? C.LOCK_UN : request.type === C.F_WRLCK ? C.LOCK_EX : C.LOCK_SH;
      return libc.flock(request.handle, kind | C.LOCK_NB);
    }
    let fd = this.#retain(request.node, request.ownerLow, request.ownerHigh);
    if (fd === 0 && request.type !== C.F_UNLCK) fd = this.#add(request);
    if (fd <= 0) return fd;
    this.#tables.descriptors.set(fd, Field.via, request.handle);
    const result = this.#fcntl(fd, C.F_OFD_SETLK, request);
    this.#tables.release(fd);
    return result === -C.EACCES ? -C.EAGAIN : result;
  }

  /** The first lock in the way (of type F_UNLCK if there is none), or minus errno. */
  conflict(request: LockRequest): Conflict | number {
    const own = this.#retain(request.node, request.ownerLow, request.ownerHigh);
    const result = this.#fcntl(own || request.handle, C.F_OFD_GETLK, request);
    if (own !== 0) this.#tables.release(own);
    if (result < 0) return result;
    const { view } = this.#lock;
    const start = view.getBigInt64(C.Flock.start, true);
    const length = view.getBigInt64(C.Flock.length, true);
    const pid = view.getInt32(C.Flock.pid, true);
    const end = length === 0n ? TO_END : start + length - 1n;
    const conflict: Conflict = { type: view.getInt16(C.Flock.type, true), start, end, pid: Math.max(pid, 0) };
    if (conflict.type !== C.F_UNLCK && pid === -1) this.#nameHolder(request.node, own, conflict);
    return conflict;
  }

  /** Drops an owner's locks on a file. Returns whether it had a descriptor. */
  dropOwner(node: number, ownerLow: number, ownerHigh: number): boolean {
    if (this.#tables.nodes.get(node, NodeField.owners) === 0) return false;
    this.#tables.mutex.lock();
    return this.#drop(this.#find(node, ownerLow, ownerHigh));
  }

  /** Drops the OFD locks of an open file. The locks of a process were dropped when it closed the file. */
  dropHandle(node: number, handle: number): boolean {
    if (this.#tables.nodes.get(node, NodeField.owners) === 0) return false;
    const { nodes, descriptors, mutex } = this.#tables;
    for (let dropped = false; ; dropped = true) {
      mutex.lock();
      let fd = nodes.get(node, NodeField.owners);
      while (fd !== 0 && descriptors.get(fd, Field.via) !== handle) fd = descriptors.get(fd, Field.next);
      if (!this.#drop(fd)) return dropped;
    }
  }

  /** Drops the owners that last locked through a handle, as far as they hold nothing. */
  #dropIdle(node: number, handle: number): void {
    const { descriptors } = this.#tables;
    this.#withOwners(node, (owners) => {
      for (const fd of owners.filter((owner) => descriptors.get(owner, Field.via) === handle)) {
        if (locksOf(fd).length === 0)
          this.dropOwner(node, descriptors.get(fd, Field.low), descriptors.get(fd, Field.high));
      }
    });
  }

  /** Drops an owner's locks and its descriptor. Call it with the tables' lock held, which it releases. */
  #drop(fd: number): boolean {
    if (fd !== 0) this.#tables.detach(fd);
    this.#tables.mutex.unlock();
    if (fd === 0) return false;
    this.#fcntl(fd, C.F_OFD_SETLK, UNLOCK_ALL);
    this.#tables.release(fd);
    return true;
  }

  #find(node: number, low: number, high: number): number {
    const { nodes, descriptors } = this.#tables;
    let fd = nodes.get(node, NodeField.owners);
    while (fd !== 0 && (descriptors.get(fd, Field.low) !== low || descriptors.get(fd, Field.high) !== high)) {
      fd = descriptors.get(fd, Field.next);
    }
    return fd;
  }

  #retain(node: number, low: number, high: number): number {
    const { descriptors, mutex } = this.#tables;
    mutex.lock();
    const fd = this.#find(node, low, high);
    if (fd !== 0) descriptors.retain(fd);
    mutex.unlock();
    return fd;
  }

  /** The owner may go on to lock through another handle, for writing too, so the descriptor allows both if it can. */
  #open({ node, handle }: LockRequest): number {
    const access = this.#tables.descriptors.get(handle, Field.flags) & C.O_ACCMODE;
    let fd = this.#backing.reopen(handle, C.O_RDWR | C.O_NONBLOCK);
    if (fd < 0) fd = this.#backing.reopen(handle, access | C.O_NONBLOCK);
    if (fd >= 0) return fd;
    // The file's mode no longer allows what the handle does. Processes that share the handle must take turns with it.
    if (this.#mayHoldLocks(node, handle)) return -C.EAGAIN;
    this.#dropIdle(node, handle);
    return libc.fcntl(handle, C.F_DUPFD_CLOEXEC, 0);
  }

  /** The kernel does not list the locks of some filesystems, such as FUSE. There any lock may be the handle's. */
  #mayHoldLocks(node: number, handle: number): boolean {
    const device = this.#tables.nodes.get(node, NodeField.device);
    const kind = this.#filesystems.kindOf(device, handle);
    if (kind === 'local' || kind === 'nfs') return locksOf(handle).length > 0;
    const result = this.#fcntl(handle, C.F_GETLK, { ...UNLOCK_ALL, type: C.F_WRLCK });
    return result < 0 || this.#lock.view.getInt16(C.Flock.type, true) !== C.F_UNLCK;
  }

  #add(request: LockRequest): number {
    const { descriptors, mutex } = this.#tables;
    const opened = this.#open(request);
    if (opened < 0) return opened;
    mutex.lock();
    // Another thread of the same process may have been quicker.
    let fd = this.#find(request.node, request.ownerLow, request.ownerHigh);
    if (fd === 0 && opened < descriptors.capacity) {
      fd = opened;
      descriptors.add(fd, request.node, Kind.owner);
      descriptors.set(fd, Field.low, request.ownerLow);
      descriptors.set(fd, Field.high, request.ownerHigh);
      descriptors.set(fd, Field.pid, request.pid);
      descriptors.set(fd, Field.via, request.handle);
    }
    if (fd !== 0) descriptors.retain(fd);
    mutex.unlock();
    if (fd !== opened) libc.close(opened);
    return fd || -C.EMFILE;
  }

  /** The source knows no process for an OFD lock, so our own descriptors are asked who has it. */
  #nameHolder(node: number, own: number, conflict: Conflict): void {
    const { descriptors } = this.#tables;
    this.#withOwners(node, (owners) => {
      const fd = owners.find((owner) => owner !== own && holds(owner, conflict));
      if (fd === undefined) return;
      conflict.pid = descriptors.get(fd, Field.pid);
      conflict.holder = { ownerLow: descriptors.get(fd, Field.low), ownerHigh: descriptors.get(fd, Field.high) };
    });
  }

  #withOwners(node: number, visit: (owners: number[]) => void): void {
    const { nodes, descriptors, mutex } = this.#tables;
    const owners: number[] = [];
    mutex.lock();
    for (let fd = nodes.get(node, NodeField.owners); fd !== 0; fd = descriptors.get(fd, Field.next)) {
      descriptors.retain(fd);
      owners.push(fd);
    }
    mutex.unlock();
    try {
      visit(owners);
    } finally {
      for (const fd of owners) this.#tables.release(fd);
    }
  }

  #fcntl(fd: number, command: number, range: LockRange): number {
    const { view, address } = this.#lock;
    view.setInt32(C.Flock.type, range.type, true);
    view.setBigInt64(C.Flock.start, range.start, true);
    view.setBigInt64(C.Flock.length, range.end === TO_END ? 0n : range.end - range.start + 1n, true);
    view.setInt32(C.Flock.pid, 0, true);
    return libc.fcntl(fd, command, address);
  }
}
