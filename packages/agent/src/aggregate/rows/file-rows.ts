/** The row of each file in each scope. Past a cap the slowest stay, and the rest go to their scope's "other" row. */
import type { FileRow } from '@iofs-ts/core/batch';
import type { KnownFile } from '../known-file.ts';
import { NameIndex } from '../name-index.ts';
import { pathOf } from '../paths.ts';
import type { ScopeTally } from '../scope-tally.ts';
import { finishRow } from './finish.ts';
import * as R from './layout.ts';
import { Shares } from './shares.ts';
import { Tallies } from './tallies.ts';

/** About as many files as one process can create through FUSE in a second. */
export const MAX_FILE_ROWS = 10_000;
/** Of those, the files that were neither read nor written. It keeps the profile of a tree walk small. */
export const MAX_UNREAD_FILE_ROWS = 2000;
/** Every file is looked up before it is read, so new ones are let in beyond the cap, and sorted out later. */
const MAX_OPEN_FILE_ROWS = 15_000;

/** Picks the slowest rows of one kind. Among equals, the earlier wins. */
class Contest {
  readonly #seconds = new Float64Array(MAX_OPEN_FILE_ROWS);
  #count = 0;
  #least = 0;
  #ties = 0;

  enter(seconds: number): void {
    this.#seconds[this.#count++] = seconds;
  }

  /** Returns how many win. It is then ready for new entries. */
  decide(places: number): number {
    const count = this.#count;
    this.#count = 0;
    this.#ties = 0;
    this.#least = places === 0 ? Infinity : -Infinity;
    if (count <= places || places === 0) return Math.min(count, places);
    const sorted = this.#seconds.subarray(0, count).sort();
    this.#least = sorted[count - places]!;
    while (sorted[count - places + this.#ties] === this.#least) this.#ties++;
    return places;
  }

  /** Ask once for each entry. */
  wins(seconds: number): boolean {
    return seconds > this.#least || (seconds === this.#least && this.#ties-- > 0);
  }
}

/** msgpackr asks no plain object for its `toJSON`. */
class LateRow {
  readonly toJSON: () => FileRow;

  constructor(make: () => FileRow) {
    this.toJSON = make;
  }
}

/** It serves one interval after another. */
export class FileRows {
  /** Changes whenever a row or a share that was handed out may be gone. Never 0. */
  epoch = 1;
  readonly tallies = new Tallies();
  readonly shares = new Shares(this.tallies, () => this.#outdate());
  readonly #index = new NameIndex();
  /** By the entry in the index. */
  readonly #scopes: ScopeTally[] = [];
  readonly #rows = new Int32Array(MAX_OPEN_FILE_ROWS);
  readonly #hashes = new Int32Array(MAX_OPEN_FILE_ROWS);
  readonly #busy = new Contest();
  readonly #unread = new Contest();

  find(scope: ScopeTally, file: KnownFile): number {
    const hash = (file.hash + scope.id) | 0;
    const entry = this.#index.find(hash, file.name);
    if (entry >= 0) return this.#rows[entry]!;
    if (this.#scopes.length === MAX_OPEN_FILE_ROWS) this.#cap();
    const row = this.tallies.newRow();
    this.#enter(hash, file.name, scope, row);
    return row;
  }

  /** Hands each row to its scope. It is made when the encoder asks, so that it is garbage before the next is. */
  finish(): void {
    if (this.#scopes.length > MAX_UNREAD_FILE_ROWS) this.#cap();
    this.#scopes.forEach((scope, entry) => scope.files.push(new LateRow(() => this.#finishRow(scope, entry))));
  }

  clear(): void {
    this.#index.clear();
    this.#scopes.length = 0;
    this.shares.clear();
    this.tallies.clear();
    this.#outdate();
  }

  #outdate(): void {
    this.epoch = (this.epoch % 2 ** 30) + 1;
  }

  #enter(hash: number, name: string, scope: ScopeTally, row: number): void {
    const entry = this.#index.add(hash, name);
    this.#scopes[entry] = scope;
    this.#rows[entry] = row;
    this.#hashes[entry] = hash;
  }

  #finishRow(scope: ScopeTally, entry: number): FileRow {
    const at = this.#rows[entry]!;
    const path = pathOf(scope.mount, this.#index.names[entry]!);
    const row: FileRow = finishRow<Omit<FileRow, 'maxSeconds'>>(this.tallies.reals, at, { path }, 'file');
    row.shares = this.shares.finish(at);
    return row;
  }

  #contestOf(row: number): Contest {
    return this.tallies.hasTraffic(row) ? this.#busy : this.#unread;
  }

  #cap(): void {
    const { tallies } = this;
    const names = this.#index.names.slice();
    for (let entry = 0; entry < names.length; entry++) {
      const row = this.#rows[entry]!;
      this.#contestOf(row).enter(tallies.reals[row + R.ROW_SECONDS]!);
    }
    const busy = this.#busy.decide(MAX_FILE_ROWS);
    const kept = busy + this.#unread.decide(Math.min(MAX_UNREAD_FILE_ROWS, MAX_FILE_ROWS - busy));
    if (kept === names.length) return;
    this.#index.clear();
    for (let entry = 0; entry < names.length; entry++) {
      const row = this.#rows[entry]!;
      const scope = this.#scopes[entry]!;
      if (this.#contestOf(row).wins(tallies.reals[row + R.ROW_SECONDS]!)) {
        this.#enter(this.#hashes[entry]!, names[entry]!, scope, row);
      } else {
        tallies.merge(scope.otherFiles(tallies), 0, tallies.reals, row);
        this.shares.drop(row);
        tallies.dropRow(row);
      }
    }
    this.#scopes.length = this.#index.names.length;
    this.#outdate();
  }
}
