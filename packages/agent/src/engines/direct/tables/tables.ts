import { Op } from '@iofs-ts/core/operations';
import * as libc from '@iofs-ts/linux/libc';
import type { Backing } from '../../fuse/backing.ts';
import { allocateDescriptors, DescriptorField, DescriptorTable, Kind } from './descriptor-table.ts';
import { Mutex } from './mutex.ts';
import { allocateNodes, NodeField, type NodeMemory, NodeTable } from './node-table.ts';

const NODE_CAPACITY = { least: 2 ** 16, most: 2 ** 22 };
/** Nodes are pushed out once they fill this share of the table. */
const NODE_SOFT_SHARE = 1 / 8;
/** Under `ulimit -v`, the tables get one record for this many bytes of free address space, and use a small part. */
const ROOM_PER_RECORD = 1024;
const BRIEF_DESCRIPTORS = 128;
const LASTING_DESCRIPTORS = 4096;

export interface TableMemory {
  mutex: SharedArrayBuffer;
  nodes: NodeMemory;
  descriptors: SharedArrayBuffer;
}

/** `descriptorLimit` is the process's limit on open files, and `room` the bytes that it may still map. */
export function allocateTables(descriptorLimit: number, room = Infinity): TableMemory {
  const records = Math.max(NODE_CAPACITY.least, 2 ** Math.floor(Math.log2(Math.max(1, room) / ROOM_PER_RECORD)));
  const nodes = Math.min(records, NODE_CAPACITY.most);
  return {
    mutex: new SharedArrayBuffer(4),
    nodes: allocateNodes(nodes * NODE_SOFT_SHARE, nodes),
    descriptors: allocateDescriptors(Math.min(descriptorLimit, records)),
  };
}

/** One thread's view of a mount's shared tables, and the closing of what they let go. Its methods take the lock. */
export class Tables {
  readonly mutex: Mutex;
  readonly nodes: NodeTable;
  readonly descriptors: DescriptorTable;
  readonly #briefLimit: number;
  readonly #lastingLimit: number;

  constructor(memory: TableMemory) {
    this.mutex = new Mutex(memory.mutex);
    this.nodes = new NodeTable(memory.nodes);
    this.descriptors = new DescriptorTable(memory.descriptors, this.nodes);
    // The caches leave most of a low `ulimit -n` to the program's open files.
    const share = Math.ceil(this.descriptors.capacity / 8);
    this.#briefLimit = Math.min(BRIEF_DESCRIPTORS, share);
    this.#lastingLimit = Math.min(LASTING_DESCRIPTORS, share);
  }

  /** Drops a reference, and closes the descriptor with the last one. */
  release(fd: number): void {
    if (this.#releaseLast(fd)) libc.close(fd);
  }

  /** As `release`, for a close that the program caused, and that is therefore recorded. */
  releaseAs(operation: number, fd: number, backing: Backing): void {
    if (this.#releaseLast(fd)) backing.close(operation, fd);
    else if (operation !== Op.reclaim) backing.timed(operation, performance.now(), 0);
  }

  /** Takes a descriptor from its node, which goes too if nothing else refers to it. The caller holds the lock. */
  detach(fd: number): void {
    const node = this.descriptors.get(fd, DescriptorField.node);
    this.descriptors.detach(fd);
    this.nodes.collect(node);
  }

  /** Closes a node's cached descriptor, if it has one. */
  uncache(node: number): void {
    this.mutex.lock();
    const fd = this.nodes.get(node, NodeField.cached);
    if (fd !== 0) this.detach(fd);
    this.mutex.unlock();
    if (fd !== 0) this.release(fd);
  }

  /** Brings the caches back within their limits. */
  trim(): void {
    while (this.descriptors.count(Kind.brief) > this.#briefLimit) this.#closeOldest(Kind.brief, 'any');
    while (this.descriptors.count(Kind.lasting) > this.#lastingLimit) this.#closeOldest(Kind.lasting, 'any');
  }

  /** Empties the caches. Returns whether they held anything. */
  shed(): boolean {
    let closed = false;
    while (this.#closeOldest(Kind.brief, 'any') || this.#closeOldest(Kind.lasting, 'any')) closed = true;
    return closed;
  }

  /** Closes the `brief` descriptors that have not been used since the last sweep. Call it at intervals. */
  sweep(): void {
    this.descriptors.startSweep();
    while (this.#closeOldest(Kind.brief, 'stale'));
  }

  /** What is held, for finding leaks. The root's descriptor is the caller's, and is not counted. */
  describe(): string {
    const { descriptors, nodes } = this;
    const cached = descriptors.count(Kind.brief) + descriptors.count(Kind.lasting) + descriptors.count(Kind.kept) - 1;
    const open = `handles=${descriptors.count(Kind.handle)} locks=${descriptors.count(Kind.owner)}`;
    return `resources: nodes=${nodes.count} descriptors=${cached} ${open}`;
  }

  #releaseLast(fd: number): boolean {
    this.mutex.lock();
    const last = this.descriptors.release(fd);
    this.mutex.unlock();
    return last;
  }

  #closeOldest(kind: typeof Kind.brief | typeof Kind.lasting, which: 'any' | 'stale'): boolean {
    this.mutex.lock();
    const fd = this.descriptors.oldest(kind);
    const due = fd !== 0 && (which === 'any' || this.descriptors.isStale(fd));
    if (due) this.detach(fd);
    this.mutex.unlock();
    if (due) this.release(fd);
    return due;
  }
}
