/** The files that were used in one stretch of time. Most are used once and simply, and are soon only a few numbers. */
import type { KnownFile } from './known-file.ts';
import { NameIndex } from './name-index.ts';
import type { Origin } from './processes.ts';
import { Slab } from './slab.ts';

/** Before a file's own fields: its `lastOrigin` as an index, and how often it has been stored. */
const HEAD_REALS = 2;

export class Generation {
  readonly index = new NameIndex();
  /** By the entry in the index: the file, or its place in the slab. */
  readonly files: (KnownFile | number)[] = [];
  readonly #slab = new Slab();
  readonly #origins: (Origin | undefined)[] = [undefined];

  /** Puts numbers in the file's place, and returns their bytes; or 0 if it has too much history for that. */
  store(entry: number, file: KnownFile): number {
    const length = file.storedLength();
    if (length === 0) return 0;
    const origins = this.#origins;
    if (origins[origins.length - 1] !== file.lastOrigin) origins.push(file.lastOrigin);
    const at = this.#slab.take(HEAD_REALS + length);
    const { reals } = this.#slab;
    reals[at] = origins.length - 1;
    reals[at + 1] = file.timesStored + 1;
    file.store(reals, at + HEAD_REALS);
    this.files[entry] = at;
    return 8 * (HEAD_REALS + length);
  }

  /** For a file with no history. */
  restore(at: number, file: KnownFile): void {
    const { reals } = this.#slab;
    file.lastOrigin = this.#origins[reals[at]! | 0];
    file.timesStored = reals[at + 1]! | 0;
    file.restore(reals, at + HEAD_REALS);
  }

  clear(): void {
    this.index.clear();
    this.files.length = 0;
    this.#slab.clear();
    this.#origins.length = 1;
  }
}
