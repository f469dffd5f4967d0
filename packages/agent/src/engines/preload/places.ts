/** Finds the watched directory of a name that the probe has sent. */
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { UsedFilesystems } from '../used-filesystems.ts';
import { DATA_DIRECTORIES, SYSTEM_DIRECTORIES, watchedIndex } from './scope.ts';

const parentOf = (path: ByteString): ByteString => path.slice(0, path.lastIndexOf('/'));

export class Places {
  /** Of the watched directories that the program has used. */
  readonly filesystems = new UsedFilesystems();
  readonly #watched: readonly ByteString[];
  /** The directories whose entries do not all lie in the same watched directory. */
  readonly #bordering: Set<ByteString>;

  constructor(watched: readonly ByteString[]) {
    this.#watched = watched;
    this.#bordering = new Set([...watched, ...SYSTEM_DIRECTORIES, ...DATA_DIRECTORIES].map(parentOf));
  }

  /** As the counting module's `placeName`. */
  place(absolute: ByteString): number {
    const directory = parentOf(absolute);
    const mount = watchedIndex(this.#watched, absolute);
    const borders = this.#bordering.has(directory);
    if (mount >= 0) this.filesystems.addDirectory(toText(borders ? absolute : directory) || '/');
    return 2 * mount + (borders ? 0 : 1);
  }
}
