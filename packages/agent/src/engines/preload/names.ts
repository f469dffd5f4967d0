/**
 * The names that the probe has sent, by their hash. The probe resolves links while they exist, so a name means the same
 * whenever it comes, and it is made a string and placed in its watched directory only the first time.
 */
import type { OutsideRow } from '@iofs-ts/core/uncounted';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { KeyIndex } from '../../events/key-index.ts';
import { Path } from '../../events/path.ts';
import { UsedFilesystems } from '../used-filesystems.ts';
import { HostPaths } from './host-paths.ts';
import { DATA_DIRECTORIES, SYSTEM_DIRECTORIES, watchedIndex } from './scope.ts';

const MAX_NAMES = 32_768;
const MAX_DIRECTORIES = 4096;

const parentOf = (path: ByteString): ByteString => path.slice(0, path.lastIndexOf('/'));

export class Name {
  /** The index of its watched directory, or -1. */
  readonly mount: number;
  readonly path: Path | undefined;
  /** For a file that is not watched, once it has been read or written. `null` if it holds no data. */
  outside: OutsideRow | null | undefined;
  bytesSinceStripes = 0;
  readonly #absolute: ByteString | undefined;
  #text: string | undefined;

  constructor(absolute: ByteString | undefined, mount: number, path: Path | undefined) {
    this.#absolute = absolute;
    this.mount = mount;
    this.path = path;
  }

  /** Absolute, as a batch has it. `null` where the probe could not name the file. */
  get text(): string | null {
    return this.#absolute === undefined ? null : (this.#text ??= toText(this.#absolute));
  }
}

export class Names {
  /** Of the watched directories that the program has used. */
  readonly filesystems = new UsedFilesystems();
  /** For calls on a file with no name. They count only where `/` is watched. */
  readonly nameless: Name;
  readonly #watched: readonly ByteString[];
  /** The directories whose entries do not all lie in the same watched directory. */
  readonly #bordering: Set<ByteString>;
  /** The watched directory of each other directory that has come up. */
  readonly #mounts = new Map<ByteString, number>();
  readonly #index = new KeyIndex(MAX_NAMES);
  readonly #names: Name[];
  readonly #hostPaths = new HostPaths();

  constructor(watched: readonly ByteString[]) {
    this.#watched = watched;
    this.#bordering = new Set([...watched, ...SYSTEM_DIRECTORIES, ...DATA_DIRECTORIES].map(parentOf));
    this.nameless = new Name(undefined, watched.indexOf('/'), undefined);
    this.#names = [this.nameless];
  }

  find(hashLow: number, hashHigh: number, bytes: Buffer, start: number, end: number): Name {
    if (start === end || bytes[start] !== 0x2f) return this.nameless;
    const entry = this.#index.obtain(hashLow, hashHigh);
    if (this.#index.isNew) this.#names[entry] = this.#place(this.#hostPaths.of(bytes.toString('latin1', start, end)));
    return this.#names[entry]!;
  }

  #place(absolute: ByteString): Name {
    const directory = parentOf(absolute);
    const mount = this.#mounts.get(directory) ?? this.#findMount(absolute, directory);
    const root = this.#watched[mount];
    const relative = root && absolute.slice(root === '/' ? 1 : root.length + 1);
    return new Name(absolute, mount, relative === undefined ? undefined : new Path(mount, relative));
  }

  #findMount(absolute: ByteString, directory: ByteString): number {
    const mount = watchedIndex(this.#watched, absolute);
    const borders = this.#bordering.has(directory);
    if (mount >= 0) this.filesystems.addDirectory(toText(borders ? absolute : directory) || '/');
    if (this.#mounts.size >= MAX_DIRECTORIES) this.#mounts.clear();
    if (!borders) this.#mounts.set(directory, mount);
    return mount;
  }
}
