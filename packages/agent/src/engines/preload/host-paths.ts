/** Finds the path on the host of a file that a program in a container has named. */
import { type ByteString, isWithin, toBytes } from '@iofs-ts/linux/calls';
import { type MountEntry, mountHolding, readMounts } from '@iofs-ts/linux/mountinfo';

const MAX_BINDS = 1024;

/** Both are without a slash at their end, so the root is empty. */
interface Bind {
  inside: ByteString;
  outside: ByteString;
}

const trimmed = (directory: string): string => (directory === '/' ? '' : directory);

/** A mount of which the host shows no part, such as an image or a private tmpfs, keeps the container's names. */
function bindOf({ device, root, mountPoint }: MountEntry, host: MountEntry[]): Bind {
  const places = host
    .filter((mount) => mount.device === device && isWithin(root, mount.root))
    .toSorted((a, b) => a.root.length - b.root.length)
    .map((mount) => ({ mount, path: trimmed(mount.mountPoint) + trimmed(root).slice(trimmed(mount.root).length) }))
    .filter(({ mount, path }) => mountHolding(path || '/', host) === mount)
    .map(({ path }) => path);
  const inside = trimmed(mountPoint);
  // The files of an image that is a directory are its system's, as those of any other image are.
  const keepsName = inside === '' || places.length === 0 || places.includes(inside);
  return { inside: toBytes(inside), outside: toBytes(keepsName ? inside : places[0]!) };
}

export class HostPaths {
  readonly #binds = new Map<ByteString, Bind>();

  /** In a container, the probe follows a path with a NUL and three fields of its line in the table of mounts. */
  of(name: ByteString): ByteString {
    const end = name.indexOf('\0');
    if (end < 0) return name;
    const fields = name.slice(end + 1);
    if (!this.#binds.has(fields)) {
      if (this.#binds.size >= MAX_BINDS) this.#binds.clear();
      this.#binds.set(fields, bindOf(readMounts(`0 0 ${fields}`)[0]!, readMounts()));
    }
    const { inside, outside } = this.#binds.get(fields)!;
    return outside + name.slice(inside.length, end) || '/';
  }
}
