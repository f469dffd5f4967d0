/**
 * The inodes that the kernel knows, in memory that all threads share. The caller holds the tables' lock.
 *
 * A node is found by its identity on the source, so all hard links to a file are one node, or by the parent and name
 * under which it was last seen. A rename changes one record, whatever lies below it. A node owns no descriptor for
 * good: it has 64 bytes and its name.
 */
import { S_IFLNK, S_IFMT, S_IFREG } from '@iofs-ts/linux/constants';
import { ROOT_NODE } from '../../fuse/protocol.ts';
import { NameHeap } from './name-heap.ts';

/** What tells one inode of the source from another. The type guards against reuse of an inode number. */
export interface Identity {
  inodeLow: number;
  inodeHigh: number;
  device: number;
  mount: number;
  type: number;
}

export const NodeField = {
  // Words 0 and 1 are one double: the kernel's lookup count, which can pass 2^32.
  generation: 2,
  children: 3,
  parent: 4,
  name: 5,
  /** The `S_IFMT` bits and `NodeFlag`s. 0 in a free record. */
  flags: 6,
  inodeLow: 7,
  inodeHigh: 8,
  device: 9,
  mount: 10,
  nextByIdentity: 11,
  nextByName: 12,
  /** The cached O_PATH descriptor, and the first of the open files and of the lock owners. 0 is none. */
  cached: 13,
  handles: 14,
  owners: 15,
} as const;
const STRIDE = 16;

export const NodeFlag = {
  /** The node's parent and name still lead to it. */
  named: 1,
  /** At its last lookup the inode had one name, so removing that name removes the inode. */
  lastLink: 2,
  /** At its last lookup the file was so large that a program may notice when its space is freed. */
  large: 4,
  /** Cached mode: a lock was taken, and the kernel's pages have not been dropped since. */
  doubted: 8,
} as const;

/** Record 0 is no node, and holds the table's own counters. */
const Counter = { count: 3, highest: 4, firstFree: 5, hand: 7, renames: 8 } as const;
const EVICTION_STEPS = 32;

export interface NodeMemory {
  nodes: SharedArrayBuffer;
  buckets: SharedArrayBuffer;
  names: SharedArrayBuffer;
  /** Past this many nodes, each new one pushes out a file that is not in use. A power of two. */
  softLimit: number;
}

/** The table's pages take memory only as it fills. */
export function allocateNodes(softLimit: number, capacity: number): NodeMemory {
  return {
    nodes: new SharedArrayBuffer(capacity * STRIDE * 4),
    buckets: new SharedArrayBuffer(2 * softLimit * 4),
    names: new SharedArrayBuffer(capacity * 64),
    softLimit,
  };
}

export class NodeTable {
  readonly names: NameHeap;
  readonly #words: Int32Array;
  readonly #lookups: Float64Array;
  /** Hash chains by identity, then by name. */
  readonly #buckets: Int32Array;
  readonly #softLimit: number;

  constructor(memory: NodeMemory) {
    this.names = new NameHeap(memory.names);
    this.#words = new Int32Array(memory.nodes);
    this.#lookups = new Float64Array(memory.nodes);
    this.#buckets = new Int32Array(memory.buckets);
    this.#softLimit = memory.softLimit;
  }

  get count(): number {
    return this.#words[Counter.count]!;
  }

  /** Changes whenever the path of any node may have. */
  get renames(): number {
    return this.#words[Counter.renames]!;
  }

  get(node: number, field: number): number {
    return this.#words[node * STRIDE + field]!;
  }

  set(node: number, field: number, value: number): void {
    this.#words[node * STRIDE + field] = value;
  }

  /** False for an id whose node has been pushed out. */
  isCurrent(node: number, generation: number): boolean {
    return this.get(node, NodeField.generation) === generation && this.get(node, NodeField.flags) !== 0;
  }

  matches(node: number, identity: Identity): boolean {
    return (
      this.get(node, NodeField.inodeLow) === identity.inodeLow &&
      this.get(node, NodeField.inodeHigh) === identity.inodeHigh &&
      this.get(node, NodeField.device) === identity.device &&
      this.get(node, NodeField.mount) === identity.mount &&
      (this.get(node, NodeField.flags) & S_IFMT) === identity.type
    );
  }

  /** The node with this identity, which is added if it is new; or 0 if the table is full. The first is the root. */
  intern(identity: Identity): number {
    const bucket = this.#identityBucket(identity.inodeLow, identity.device);
    let node = this.#buckets[bucket]!;
    while (node !== 0 && !this.matches(node, identity)) node = this.get(node, NodeField.nextByIdentity);
    if (node !== 0) return node;
    node = this.#allocate();
    if (node === 0) return 0;
    this.set(node, NodeField.inodeLow, identity.inodeLow);
    this.set(node, NodeField.inodeHigh, identity.inodeHigh);
    this.set(node, NodeField.device, identity.device);
    this.set(node, NodeField.mount, identity.mount);
    this.set(node, NodeField.flags, identity.type);
    this.set(node, NodeField.nextByIdentity, this.#buckets[bucket]!);
    this.#buckets[bucket] = node;
    return node;
  }

  /** The inode is gone, and the source may give its number to another. */
  dropIdentity(node: number): void {
    const bucket = this.#identityBucket(this.get(node, NodeField.inodeLow), this.get(node, NodeField.device));
    this.#unchain(bucket, node, NodeField.nextByIdentity);
  }

  /** Changes the kernel's count of references, and returns it. */
  addLookups(node: number, change: number): number {
    return (this.#lookups[(node * STRIDE) / 2]! += change);
  }

  findByName(parent: number, name: Uint8Array, start: number): number {
    let node = this.#buckets[this.#nameBucket(parent, name, start)]!;
    while (node !== 0) {
      if (this.get(node, NodeField.parent) === parent && this.names.equals(this.get(node, NodeField.name), name, start))
        break;
      node = this.get(node, NodeField.nextByName);
    }
    return node;
  }

  /** Gives a node its parent and name. Any other node of that name loses the name. */
  setName(node: number, parent: number, name: Uint8Array, start: number): void {
    const holder = this.findByName(parent, name, start);
    if (holder === node) return;
    if (holder !== 0) this.dropName(holder);
    // Renames on the source side can make it look as if a directory lay below itself.
    for (let above = parent; above !== 0; above = this.get(above, NodeField.parent)) if (above === node) return;
    const block = this.names.store(name, start);
    if (block === 0 || node === ROOT_NODE) return;
    this.#words[parent * STRIDE + NodeField.children]!++;
    const oldParent = this.#detach(node);
    const bucket = this.#nameBucket(parent, name, start);
    this.set(node, NodeField.parent, parent);
    this.set(node, NodeField.name, block);
    this.set(node, NodeField.flags, this.get(node, NodeField.flags) | NodeFlag.named);
    this.set(node, NodeField.nextByName, this.#buckets[bucket]!);
    this.#buckets[bucket] = node;
    if (oldParent === 0) return;
    this.#words[Counter.renames]!++;
    this.collect(oldParent);
  }

  /** The name no longer leads to the node. It is kept all the same, for the events of files that are still open. */
  dropName(node: number): void {
    const flags = this.get(node, NodeField.flags);
    if ((flags & NodeFlag.named) === 0) return;
    const bucket = this.#nameBucket(this.get(node, NodeField.parent), this.names.bytes, this.get(node, NodeField.name));
    this.#unchain(bucket, node, NodeField.nextByName);
    this.set(node, NodeField.flags, flags & ~NodeFlag.named);
  }

  /** Frees the node, and then its ancestors, as far as nothing refers to them. */
  collect(node: number): void {
    for (let next = node; next > ROOT_NODE && this.addLookups(next, 0) <= 0 && this.#isIdle(next);) {
      next = this.#free(next);
    }
  }

  #isIdle(node: number): boolean {
    const references = this.get(node, NodeField.children) | this.get(node, NodeField.cached);
    const open = this.get(node, NodeField.handles) | this.get(node, NodeField.owners);
    return (references | open) === 0 && this.get(node, NodeField.flags) !== 0;
  }

  #allocate(): number {
    const capacity = this.#words.length / STRIDE;
    if (this.count >= this.#softLimit) this.#evict(EVICTION_STEPS, 'files');
    if (this.count === capacity - 1) this.#evict(capacity, 'any');
    if (this.count === capacity - 1) return 0;
    this.#words[Counter.count]!++;
    const node = this.#words[Counter.firstFree]!;
    if (node === 0) return ++this.#words[Counter.highest]!;
    this.#words[Counter.firstFree] = this.get(node, NodeField.nextByIdentity);
    return node;
  }

  /**
   * The kernel keeps inodes for as long as it has memory. It looks a name up before each use, though, and takes a new
   * node id for a new file, so an idle file can go at any time. A directory may be somebody's working directory.
   */
  #evict(steps: number, kind: 'files' | 'any'): void {
    for (let step = 0; step < steps; step++) {
      const node = (this.#words[Counter.hand]! % this.#words[Counter.highest]!) + 1;
      this.#words[Counter.hand] = node;
      const type = this.get(node, NodeField.flags) & S_IFMT;
      if (node !== ROOT_NODE && this.#isIdle(node) && (kind === 'any' || type === S_IFREG || type === S_IFLNK)) {
        return this.collect(this.#free(node));
      }
    }
  }

  /** Returns the node's parent. */
  #free(node: number): number {
    const parent = this.#detach(node);
    this.dropIdentity(node);
    this.#lookups[(node * STRIDE) / 2] = 0;
    this.set(node, NodeField.flags, 0);
    this.set(node, NodeField.generation, this.get(node, NodeField.generation) + 1);
    this.set(node, NodeField.nextByIdentity, this.#words[Counter.firstFree]!);
    this.#words[Counter.firstFree] = node;
    this.#words[Counter.count]!--;
    return parent;
  }

  /** Returns the parent that the node had. */
  #detach(node: number): number {
    const parent = this.get(node, NodeField.parent);
    if (parent === 0) return 0;
    this.dropName(node);
    this.names.free(this.get(node, NodeField.name));
    this.set(node, NodeField.parent, 0);
    this.#words[parent * STRIDE + NodeField.children]!--;
    return parent;
  }

  #unchain(bucket: number, node: number, link: number): void {
    let before = this.#buckets[bucket]!;
    if (before === node) {
      this.#buckets[bucket] = this.get(node, link);
      return;
    }
    while (before !== 0 && this.get(before, link) !== node) before = this.get(before, link);
    if (before !== 0) this.set(before, link, this.get(node, link));
  }

  #identityBucket(inodeLow: number, device: number): number {
    // Neighbouring inode numbers stay neighbours, so a small table touches few pages.
    return (inodeLow + (inodeLow >>> 13) + Math.imul(device, 0x9e3779b1)) & (this.#softLimit - 1);
  }

  #nameBucket(parent: number, name: Uint8Array, start: number): number {
    let hash = Math.imul(parent, 0x9e3779b1);
    for (let at = start; name[at] !== 0; at++) hash = Math.imul(hash ^ name[at]!, 0x01000193);
    return this.#softLimit + ((hash ^ (hash >>> 15)) & (this.#softLimit - 1));
  }
}
