/**
 * Names the filesystems that a program uses. It reads only the kernel's table of mounts, and never calls `statfs`,
 * which would block on a mount whose server is down.
 */
import { describeFilesystem, type Filesystem } from '@iofs-ts/core/filesystems';
import { isWithin } from '@iofs-ts/linux/calls';
import { MOUNT_TYPE, type MountEntry, mountHolding, readMounts } from '@iofs-ts/linux/mountinfo';

/** A walk through a huge tree is looked up in parts of this many directories, so that they need not all be held. */
const MAX_PENDING = 10_000;
/** The most that a batch lists. An agent that runs for weeks may see more of them come and go. */
const MAX_FILESYSTEMS = 256;

/** A path inside `from`, moved to `to`. */
function rebase(path: string, from: string, to: string): string {
  return `${to}/${path.slice(from.length)}`.replace(/\/+/g, '/').replace(/(.)\/$/, '$1');
}

/** The filesystem of `path`, which the program reaches through a directory `point` that shows `source`. */
function storageOf(path: string, point: string, source: string, storage: MountEntry[]): Filesystem | undefined {
  const mount = mountHolding(rebase(path, point, source), storage);
  // An automounter's placeholder holds no files.
  if (!mount || mount.type === 'autofs') return undefined;
  const isInside = isWithin(mount.mountPoint, source);
  const mountPoint = point === source ? mount.mountPoint : isInside ? rebase(mount.mountPoint, source, point) : point;
  return describeFilesystem(mountPoint, mount.type, mount.source);
}

export class UsedFilesystems {
  readonly #found = new Map<string, Filesystem>();
  readonly #pending = new Set<string>();
  readonly #readMounts: () => MountEntry[];

  constructor(read: () => MountEntry[] = readMounts) {
    this.#readMounts = read;
  }

  /** Adds the filesystem of a directory, given by its canonical path. */
  addDirectory(path: string): void {
    this.#pending.add(path);
    if (this.#pending.size >= MAX_PENDING) this.#lookUpPending();
  }

  /** Adds every filesystem in the tree `source`, which the program sees at `point`. */
  addTree(point: string, source: string): void {
    const storage = this.#mounts().filter(({ type }) => type !== MOUNT_TYPE);
    const inside = storage.map(({ mountPoint }) => mountPoint).filter((path) => isWithin(path, source));
    for (const path of [source, ...inside])
      this.#add(storageOf(rebase(path, source, point), point, source, storage), storage);
  }

  /** All that have been added so far, or the latest of them. */
  list(): Filesystem[] {
    this.#lookUpPending();
    return [...this.#found.values()];
  }

  #lookUpPending(): void {
    if (this.#pending.size === 0) return;
    const mounts = this.#mounts();
    const storage = mounts.filter(({ type }) => type !== MOUNT_TYPE);
    const seen = new Set<MountEntry | undefined>();
    for (const path of this.#pending) {
      // The program may work in another agent's mount, whose entry names its source.
      const holder = mountHolding(path, mounts);
      if (holder?.type !== MOUNT_TYPE && seen.has(holder)) continue;
      seen.add(holder);
      const { mountPoint, source } = holder?.type === MOUNT_TYPE ? holder : { mountPoint: '/', source: '/' };
      this.#add(storageOf(path, mountPoint, source, storage), storage);
    }
    this.#pending.clear();
  }

  #add(filesystem: Filesystem | undefined, storage: MountEntry[]): void {
    if (!filesystem) return;
    this.#found.delete(filesystem.mountPoint);
    if (this.#found.size >= MAX_FILESYSTEMS) {
      // A directory is added only once, so the oldest filesystem may well be in use. One that is unmounted is not.
      const mounted = new Set(storage.flatMap(({ type, mountPoint }) => (type === 'autofs' ? [] : mountPoint)));
      const known = [...this.#found.keys()];
      this.#found.delete(known.find((mountPoint) => !mounted.has(mountPoint)) ?? known[0]!);
    }
    this.#found.set(filesystem.mountPoint, filesystem);
  }

  #mounts(): MountEntry[] {
    try {
      return this.#readMounts();
    } catch {
      // The agent has no descriptor to spare. A report without a filesystem's name is still true.
      return [];
    }
  }
}
