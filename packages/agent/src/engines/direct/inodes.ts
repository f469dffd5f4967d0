/** Maps the kernel's node ids to the source's inodes: adds nodes, finds their descriptors, and notes removals. */
import {
  EMFILE,
  ENOMEM,
  ESTALE,
  O_NOFOLLOW,
  O_PATH,
  PATH_MAX,
  S_IFLNK,
  S_IFMT,
  S_IFREG,
} from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Backing } from '../fuse/backing.ts';
import type { Credentials } from '../fuse/credentials.ts';
import { type FilesystemKind, FilesystemKinds } from './filesystems.ts';
import { ROOT_NODE } from '../fuse/protocol.ts';
import { emptyIdentity, readIdentity, removalFlags } from './identity.ts';
import { DescriptorField, Kind } from './tables/descriptor-table.ts';
import { NodeField, NodeFlag } from './tables/node-table.ts';
import type { Tables } from './tables/tables.ts';

/** How often a node is looked for by its names, since a rename may change them during the search. */
const REOPEN_ATTEMPTS = 4;

export class Inodes {
  readonly rootDevice: number;
  readonly #tables: Tables;
  readonly #backing: Backing;
  readonly #credentials: Credentials;
  readonly #filesystems = new FilesystemKinds();
  readonly #identity = emptyIdentity();
  readonly #name = new Memory(PATH_MAX + 1);
  /** The references that the current request holds. */
  readonly #held = new Int32Array(8);
  #heldCount = 0;

  constructor(tables: Tables, backing: Backing, credentials: Credentials) {
    this.#tables = tables;
    this.#backing = backing;
    this.#credentials = credentials;
    this.rootDevice = tables.nodes.get(ROOT_NODE, NodeField.device);
  }

  /** `fd` is any descriptor of the node. */
  filesystemOf(node: number, fd: number): FilesystemKind {
    return this.#filesystems.kindOf(this.#tables.nodes.get(node, NodeField.device), fd);
  }

  /** A descriptor of the node that stays open until `finish`, or minus errno. */
  reach(node: number, generation: number): number {
    let fd = this.#retain(node, generation);
    // The caller was allowed to get here, and may since have lost the right to pass through a directory above.
    if (fd === 0) fd = this.#credentials.asAgent(() => this.#reopen(node, generation));
    if (fd > 0) this.#held[this.#heldCount++] = fd;
    return fd;
  }

  /** Drops the descriptors that the request held. */
  finish(): void {
    while (this.#heldCount > 0) this.#tables.release(this.#held[--this.#heldCount]!);
    this.#tables.trim();
  }

  /** The node that was last seen under a name, or 0. */
  named(parent: number, name: Uint8Array, start: number): number {
    const { nodes, mutex } = this.#tables;
    mutex.lock();
    const node = nodes.findByName(parent, name, start);
    mutex.unlock();
    return node;
  }

  /** Counts a lookup of `node`, if that is what `Backing.status` describes and its descriptor is still cached. */
  confirm(node: number): boolean {
    const { nodes, descriptors, mutex } = this.#tables;
    mutex.lock();
    const fd = nodes.get(node, NodeField.cached);
    const same = fd !== 0 && nodes.matches(node, readIdentity(this.#backing.status.view, this.#identity));
    if (same) {
      this.#countLookup(node);
      descriptors.setKind(fd, this.#cacheFor(node));
    }
    mutex.unlock();
    return same;
  }

  /**
   * Counts a lookup of the inode that `Backing.status` describes, and takes over its descriptor: an open file if
   * `kind` says so, otherwise O_PATH. Returns the node, or minus errno.
   */
  enter(parent: number, name: Uint8Array, start: number, fd: number, kind: 'path' | 'file' | 'tmpfile'): number {
    const { nodes, descriptors, mutex } = this.#tables;
    mutex.lock();
    const fits = fd < descriptors.capacity;
    const node = fits ? nodes.intern(readIdentity(this.#backing.status.view, this.#identity)) : 0;
    const wanted = node !== 0 && (kind !== 'path' || nodes.get(node, NodeField.cached) === 0);
    if (node !== 0) {
      this.#countLookup(node);
      nodes.setName(node, parent, name, start);
      if (kind === 'tmpfile') nodes.dropName(node);
    }
    if (wanted) descriptors.add(fd, node, kind === 'path' ? this.#cacheFor(node) : Kind.handle);
    mutex.unlock();
    if (!wanted) libc.close(fd);
    return node !== 0 ? node : fits ? -ENOMEM : -EMFILE;
  }

  /** Notes that the program's thread `threadId` has removed a node's name. Call it with the tables' lock held. */
  removed(node: number, threadId: number, uid: number): void {
    const { nodes, descriptors } = this.#tables;
    nodes.dropName(node);
    if ((nodes.get(node, NodeField.flags) & NodeFlag.lastLink) === 0) return;
    const fd = nodes.get(node, NodeField.cached);
    if (fd !== 0) {
      descriptors.setKind(fd, Kind.kept);
      descriptors.set(fd, DescriptorField.threadId, threadId);
      descriptors.set(fd, DescriptorField.uid, uid);
    } else if (nodes.get(node, NodeField.handles) === 0) {
      nodes.dropIdentity(node);
    }
  }

  #countLookup(node: number): void {
    const { nodes } = this.#tables;
    const lasting = nodes.get(node, NodeField.flags) & ~(NodeFlag.lastLink | NodeFlag.large);
    nodes.set(node, NodeField.flags, lasting | removalFlags(this.#backing.status.view));
    nodes.addLookups(node, 1);
  }

  /** Directories, FIFOs and the like are used with no open handle, and must be followed when they move. */
  #cacheFor(node: number): number {
    const { nodes } = this.#tables;
    if (node === ROOT_NODE) return Kind.kept;
    const type = nodes.get(node, NodeField.flags) & S_IFMT;
    const elsewhere =
      nodes.get(node, NodeField.device) !== this.rootDevice ||
      nodes.get(node, NodeField.mount) !== nodes.get(ROOT_NODE, NodeField.mount);
    return type === S_IFREG || type === S_IFLNK || elsewhere ? Kind.brief : Kind.lasting;
  }

  /** A new reference to any descriptor of the node; 0 if it has none; ESTALE if the node is gone. */
  #retain(node: number, generation: number): number {
    const { nodes, descriptors, mutex } = this.#tables;
    mutex.lock();
    const current = nodes.isCurrent(node, generation);
    const fd = current ? nodes.get(node, NodeField.cached) || nodes.get(node, NodeField.handles) : -ESTALE;
    if (fd > 0) descriptors.retain(fd);
    mutex.unlock();
    return fd;
  }

  /** Finds a node again by its names. ESTALE makes the kernel walk the caller's path anew. */
  #reopen(node: number, generation: number): number {
    const { nodes, mutex } = this.#tables;
    let result = -ESTALE;
    for (let attempt = 0; attempt < REOPEN_ATTEMPTS && result === -ESTALE; attempt++) {
      const path: [node: number, generation: number][] = [];
      mutex.lock();
      for (let at = node; at !== 0; at = nodes.get(at, NodeField.parent)) {
        path.push([at, at === node ? generation : nodes.get(at, NodeField.generation)]);
        if (nodes.get(at, NodeField.cached) !== 0) break;
      }
      mutex.unlock();
      result = this.#retain(...path.pop()!) || -ESTALE;
      for (let step = path.pop(); step && result > 0; step = path.pop()) {
        const directory = result;
        result = this.#retain(...step) || this.#openByName(directory, ...step);
        this.#tables.release(directory);
      }
    }
    return result;
  }

  #openByName(directory: number, node: number, generation: number): number {
    const { nodes, descriptors, mutex } = this.#tables;
    mutex.lock();
    const named = nodes.isCurrent(node, generation) && (nodes.get(node, NodeField.flags) & NodeFlag.named) !== 0;
    const name = nodes.get(node, NodeField.name);
    if (named) this.#name.bytes.set(nodes.names.bytes.subarray(name, name + nodes.names.length(name) + 1));
    mutex.unlock();
    const fd = named ? this.#backing.openAt(directory, this.#name.address, O_PATH | O_NOFOLLOW) : -ESTALE;
    if (fd < 0) return fd === -EMFILE ? fd : -ESTALE;

    const known = this.#backing.stat(fd) === 0 && fd < descriptors.capacity;
    mutex.lock();
    const identity = readIdentity(this.#backing.status.view, this.#identity);
    const same = known && nodes.isCurrent(node, generation) && nodes.matches(node, identity);
    if (same && nodes.get(node, NodeField.cached) === 0) descriptors.add(fd, node, this.#cacheFor(node));
    const cached = same ? nodes.get(node, NodeField.cached) : -ESTALE;
    if (same) descriptors.retain(cached);
    mutex.unlock();
    if (cached !== fd) libc.close(fd);
    return cached;
  }
}
