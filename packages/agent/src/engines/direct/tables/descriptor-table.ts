/**
 * The agent's descriptors on the source, indexed by their number. The caller holds the tables' lock.
 *
 * Each belongs to one node and is counted: its node holds one reference, and each request that uses it another. So
 * no thread closes a descriptor under another's feet. Whoever drops the last reference closes it, outside the lock.
 */
import { NodeField, type NodeTable } from './node-table.ts';

export const Kind = {
  /** Taken from its node, and closed when its last reference is dropped. */
  detached: 0,
  /** O_PATH, in a cache that is emptied within seconds, so that it does not keep removed files or mounts busy. */
  brief: 1,
  /** O_PATH, cached until others push it out. */
  lasting: 2,
  /** O_PATH, and the only way to its inode: the root, or a removed one. */
  kept: 3,
  /** An open file or directory. Its number is the FUSE handle. */
  handle: 4,
  /** Holds the `fcntl` locks of one owner. */
  owner: 5,
} as const;
const KINDS = 6;

export const DescriptorField = {
  kind: 0,
  node: 1,
  references: 2,
  next: 3,
  previous: 4,
  /** Cached descriptors: the number of the sweep in which it was last used. */
  used: 5,
  /** Who opened or removed the file: the kernel names no caller for the requests that it sends on its own. */
  threadId: 6,
  uid: 7,
  /** Handles: the open flags in force. */
  flags: 8,
  /** Directories: the position. Owners: the owner's id. Files: the size at `failedAt`. */
  low: 9,
  high: 10,
  /** Owners: the process, and the handle through which it last locked. */
  pid: 11,
  via: 12,
  /** Handles: the thread that last closed a descriptor of it, or -1 if that is unknown. Its release may follow. */
  closedBy: 13,
  /** Handles: the `OpenFlag`s that the kernel was given. */
  caching: 14,
  /** Files: when the last write failed, if it was with O_DIRECT; otherwise 0. */
  failedAt: 15,
} as const;
const STRIDE = 16;

/** Record 0 counts the descriptors of each kind. Records 1 and 2 head the two caches' circular lists. */
const SWEEPS = KINDS;

export function allocateDescriptors(limit: number): SharedArrayBuffer {
  return new SharedArrayBuffer(limit * STRIDE * 4);
}

export class DescriptorTable {
  readonly capacity: number;
  readonly #words: Int32Array;
  readonly #nodes: NodeTable;

  constructor(memory: SharedArrayBuffer, nodes: NodeTable) {
    this.#words = new Int32Array(memory);
    this.capacity = this.#words.length / STRIDE;
    this.#nodes = nodes;
  }

  get(fd: number, field: number): number {
    return this.#words[fd * STRIDE + field]!;
  }

  set(fd: number, field: number, value: number): void {
    this.#words[fd * STRIDE + field] = value;
  }

  count(kind: number): number {
    return this.#words[kind]!;
  }

  /** Gives a new descriptor to a node, with the node's reference. */
  add(fd: number, node: number, kind: number): void {
    for (let field = 0; field < STRIDE; field++) this.set(fd, field, 0);
    this.set(fd, DescriptorField.node, node);
    this.set(fd, DescriptorField.references, 1);
    this.#link(fd, kind);
  }

  /** Takes a descriptor from its node. The node's reference passes to the caller, who must `release` it. */
  detach(fd: number): void {
    this.#unlink(fd);
    this.set(fd, DescriptorField.kind, Kind.detached);
  }

  /** Takes a cached descriptor out of its cache, or puts it back. */
  setKind(fd: number, kind: number): void {
    this.#unlink(fd);
    this.#link(fd, kind);
  }

  retain(fd: number): void {
    this.#words[fd * STRIDE + DescriptorField.references]!++;
    const kind = this.get(fd, DescriptorField.kind);
    if (kind === Kind.brief || kind === Kind.lasting) this.setKind(fd, kind);
  }

  /** Drops a reference, and returns whether that was the last one. */
  release(fd: number): boolean {
    return --this.#words[fd * STRIDE + DescriptorField.references]! === 0;
  }

  /** The descriptor of a cache that was used longest ago, or 0. */
  oldest(kind: typeof Kind.brief | typeof Kind.lasting): number {
    return this.count(kind) === 0 ? 0 : this.get(kind, DescriptorField.previous);
  }

  startSweep(): void {
    this.#words[SWEEPS]!++;
  }

  /** Whether a cached descriptor has gone unused for a whole period between sweeps. */
  isStale(fd: number): boolean {
    return this.#words[SWEEPS]! - this.get(fd, DescriptorField.used) > 1;
  }

  #link(fd: number, kind: number): void {
    const node = this.get(fd, DescriptorField.node);
    this.set(fd, DescriptorField.kind, kind);
    if (kind >= Kind.handle) {
      const head = kind === Kind.handle ? NodeField.handles : NodeField.owners;
      this.#insert(fd, 0, this.#nodes.get(node, head));
      this.#nodes.set(node, head, fd);
    } else {
      this.#nodes.set(node, NodeField.cached, fd);
      this.set(fd, DescriptorField.used, this.#words[SWEEPS]!);
      if (kind !== Kind.kept)
        this.#insert(fd, kind, this.count(kind) === 0 ? kind : this.get(kind, DescriptorField.next));
    }
    this.#words[kind]!++;
  }

  #insert(fd: number, previous: number, next: number): void {
    this.#join(previous, fd);
    this.#join(fd, next);
  }

  #join(first: number, second: number): void {
    if (first !== 0) this.set(first, DescriptorField.next, second);
    if (second !== 0) this.set(second, DescriptorField.previous, first);
  }

  #unlink(fd: number): void {
    const kind = this.get(fd, DescriptorField.kind);
    const node = this.get(fd, DescriptorField.node);
    const previous = this.get(fd, DescriptorField.previous);
    const next = this.get(fd, DescriptorField.next);
    this.#words[kind]!--;
    if (kind !== Kind.kept) this.#join(previous, next);
    if (kind < Kind.handle) this.#nodes.set(node, NodeField.cached, 0);
    else if (previous === 0) this.#nodes.set(node, kind === Kind.handle ? NodeField.handles : NodeField.owners, next);
  }
}
