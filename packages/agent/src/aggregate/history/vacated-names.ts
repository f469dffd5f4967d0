/**
 * A report gives a renamed file's calls to its new name. That is wrong after `mv out out.bak`, once a new `out` is
 * written, and only the order of the calls tells the two apart.
 */
import type { Path } from '../../events/path.ts';
import type { Account } from '../callers/processes.ts';
import type { Files } from './files.ts';

export interface VacatedName {
  account: Account;
  path: Path;
  atMs: number;
}

/** The names that the renames of one interval have given up. */
export class VacatedNames {
  readonly #names = new Map<string, VacatedName>();
  readonly #most: number;

  constructor(most: number) {
    this.#most = most;
  }

  add(name: VacatedName): void {
    const key = `${name.path.mount}/${name.path.name}`;
    const known = this.#names.get(key);
    if (known ? known.atMs <= name.atMs : this.#names.size < this.#most) this.#names.set(key, name);
  }

  /** Those that were opened or made anew since. Times decide, because the rings are not read in the calls' order. */
  takeReused(files: Files): VacatedName[] {
    const reused = [...this.#names.values()].filter(({ path, atMs }) => files.openedMs(files.find(path)) > atMs);
    this.#names.clear();
    return reused;
  }
}
