/** Finds the watched directory behind a name that the probe sent. Each directory on the way is looked at once. */
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { Memory } from '@iofs-ts/linux/ffi';
import { readlinkat } from '@iofs-ts/linux/libc';
import { UsedFilesystems } from '../used-filesystems.ts';
import { DATA_DIRECTORIES, SYSTEM_DIRECTORIES, watchedIndex } from './scope.ts';

const MAX_REMEMBERED = 20_000;
const MAX_LINKS = 40;
const PATH_BYTES = 4096;
const AT_FDCWD = -100;

export interface ResolvedPath {
  /** Canonical, but for its last component. */
  path: ByteString;
  /** The watched directory, or -1. */
  index: number;
  /** Relative to that directory. */
  name: ByteString;
}

/** In a directory, `path` is '' for the root. */
interface Directory extends ResolvedPath {
  /** One of its entries is a watched directory, or one of the system's. */
  borders: boolean;
}

const parentOf = (path: ByteString): ByteString => path.slice(0, Math.max(0, path.lastIndexOf('/')));

export class PathResolver {
  /** Of the watched directories that the program has used. */
  readonly filesystems = new UsedFilesystems();
  readonly #watched: readonly ByteString[];
  readonly #bordering: Set<ByteString>;
  readonly #directories = new Map<ByteString, Directory>();
  /** Where each path that was looked at leads. */
  readonly #targets = new Map<ByteString, ByteString>();
  readonly #memory = new Memory(2 * PATH_BYTES);

  constructor(watched: readonly ByteString[]) {
    this.#watched = watched;
    this.#bordering = new Set([...watched, ...SYSTEM_DIRECTORIES, ...DATA_DIRECTORIES].map(parentOf));
  }

  /** `text` is absolute. */
  find(text: ByteString, canonical: boolean): ResolvedPath {
    const slash = text.lastIndexOf('/');
    const last = text.slice(slash + 1);
    if (last === '' || last === '.' || last === '..') return this.#locateEntry(this.#resolve('', text, 0) || '/');
    const parent = text.slice(0, slash);
    let directory = this.#directories.get(parent);
    if (!directory || (canonical && directory.path !== parent)) directory = this.#addDirectory(parent, canonical);
    const path = directory.path === parent ? text : `${directory.path}/${last}`;
    if (directory.borders) return this.#locateEntry(path);
    const { index, name } = directory;
    return { path, index, name: index < 0 ? '' : path.slice(directory.path.length - name.length + (name ? 0 : 1)) };
  }

  /** The program has made, removed or renamed this name, which may be a link's. */
  changed(path: ByteString): void {
    if (this.#targets.has(path)) this.#forget();
  }

  #forget(): void {
    this.#directories.clear();
    this.#targets.clear();
  }

  #addDirectory(text: ByteString, canonical: boolean): Directory {
    if (this.#directories.size + this.#targets.size > MAX_REMEMBERED) this.#forget();
    const path = canonical ? text : this.#resolve('', text, 0);
    const directory = { ...this.#locate(path || '/'), path, borders: this.#bordering.has(path) };
    this.#directories.set(text, directory);
    if (directory.index >= 0 && !directory.borders) this.filesystems.addDirectory(toText(path) || '/');
    return directory;
  }

  #locateEntry(path: ByteString): ResolvedPath {
    const entry = this.#locate(path);
    if (entry.index >= 0) this.filesystems.addDirectory(toText(path));
    return entry;
  }

  #locate(path: ByteString): ResolvedPath {
    const index = watchedIndex(this.#watched, path);
    const root = this.#watched[index];
    return { path, index, name: root === undefined ? '' : path.slice(root === '/' ? 1 : root.length + 1) };
  }

  #resolve(start: ByteString, text: ByteString, depth: number): ByteString {
    let path = text.startsWith('/') ? '' : start;
    for (const part of text.split('/')) {
      if (part === '..') path = parentOf(path);
      else if (part !== '' && part !== '.') path = this.#follow(path, `${path}/${part}`, depth);
    }
    return path;
  }

  #follow(parent: ByteString, path: ByteString, depth: number): ByteString {
    let target = this.#targets.get(path);
    if (target !== undefined) return target;
    // This early entry ends a loop of links. In /proc, `self` would be the agent.
    this.#targets.set(path, path);
    if (depth >= MAX_LINKS || path.length >= PATH_BYTES || path.startsWith('/proc/')) return path;
    const { bytes, address } = this.#memory;
    bytes[bytes.write(path, 'latin1')] = 0;
    const length = readlinkat(AT_FDCWD, address, address + PATH_BYTES, PATH_BYTES);
    if (length <= 0) return path;
    target = this.#resolve(parent, bytes.toString('latin1', PATH_BYTES, PATH_BYTES + length), depth + 1);
    this.#targets.set(path, target);
    return target;
  }
}
