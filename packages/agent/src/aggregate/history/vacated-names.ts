/**
 * A report gives a renamed file's calls to its new name. That is wrong after `mv out out.bak`, once a new `out` is
 * written, and only the order of the calls tells the two apart.
 */
import type { Address, Exports } from '@iofs-ts/counting/exports';
import type { Account } from '../callers/processes.ts';

export interface VacatedName {
  account: Account;
  file: Address;
  atMs: number;
}

/** The names that the renames of one interval have given up. */
export class VacatedNames {
  readonly #names = new Map<Address, VacatedName>();
  readonly #exports: Exports;
  readonly #most: number;

  constructor(exports: Exports, most: number) {
    this.#exports = exports;
    this.#most = most;
  }

  add(name: VacatedName): void {
    const known = this.#names.get(name.file);
    if (known ? known.atMs > name.atMs : this.#names.size >= this.#most) return;
    if (!known) this.#exports.holdFile(name.file);
    this.#names.set(name.file, name);
  }

  /** Those that were opened or made anew since. Times decide, because the rings are not read in the calls' order. */
  takeReused(): VacatedName[] {
    const names = [...this.#names.values()];
    this.#names.clear();
    for (const { file } of names) this.#exports.letFileGo(file);
    return names.filter(({ file, atMs }) => this.#exports.openedMsOf(file) > atMs);
  }
}
