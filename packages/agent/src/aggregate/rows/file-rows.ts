/** The row of each file in each scope. Past a cap the slowest stay, and the rest go to their scope's "other" row. */
import { KeyIndex } from '../../events/key-index.ts';
import type { Path } from '../../events/path.ts';
import { keyOf, type Packer } from './packer.ts';
import type { ScopeTally } from './scope-tally.ts';
import { Shares } from './shares.ts';
import type { Tallies } from './tallies.ts';

/** About as many files as one process can create through FUSE in a second. */
export const MAX_FILE_ROWS = 10_000;
/** Of those, the files that were neither read nor written. It keeps the profile of a tree walk small. */
export const MAX_UNREAD_FILE_ROWS = 2000;
/** Every file is looked up before it is read, so new ones are let in beyond the cap, and sorted out later. */
const MAX_OPEN_FILE_ROWS = 15_000;
const PATH_KEY = keyOf('path');

/** The `k` entries with the most seconds. Among equals, the earlier wins. */
function topK(entries: number[], seconds: Float64Array, k: number): number[] {
  if (entries.length <= k || k === 0) return entries.slice(0, k);
  const sorted = new Float64Array(entries.map((entry) => seconds[entry]!)).sort();
  const least = sorted[sorted.length - k]!;
  let ties = sorted.lastIndexOf(least) + 1 - (sorted.length - k);
  return entries.filter((entry) => seconds[entry]! > least || (seconds[entry] === least && ties-- > 0));
}

/** It serves one interval after another. */
export class FileRows {
  readonly shares = new Shares(MAX_OPEN_FILE_ROWS);
  /** By entry in the index: the file's row in the tallies, its path and its scope. */
  readonly rows = new Int32Array(MAX_OPEN_FILE_ROWS + 1);
  readonly #paths: (Path | undefined)[] = [undefined];
  readonly #scopes: (ScopeTally | undefined)[] = [undefined];
  readonly #index = new KeyIndex(MAX_OPEN_FILE_ROWS);
  readonly #tallies: Tallies;
  /** The entries in use, oldest first. */
  #entries: number[] = [];

  constructor(tallies: Tallies) {
    this.#tallies = tallies;
  }

  /** Returns the file's entry, which holds until the next call. */
  find(scope: ScopeTally, path: Path): number {
    return this.#index.find(path.keyLow ^ scope.id, path.keyHigh) || this.#add(scope, path);
  }

  /** Hands each entry to its scope. */
  finish(): void {
    if (this.#entries.length > MAX_UNREAD_FILE_ROWS) this.#cap();
    for (const entry of this.#entries) this.#scopes[entry]!.files.push(entry);
  }

  write(packer: Packer, entry: number): void {
    packer.beginRow();
    const map = packer.beginMap();
    packer.key(PATH_KEY);
    packer.text(this.#paths[entry]!.textUnder(this.#scopes[entry]!.mount));
    packer.endMap(map, 1 + this.#tallies.write(packer, this.rows[entry]!, 'file') + this.shares.write(packer, entry));
  }

  clear(): void {
    if (this.#entries.length === 0) return;
    this.#index.clear();
    this.shares.clear();
    this.#entries.length = 0;
    this.#paths.length = this.#scopes.length = 1;
  }

  #add(scope: ScopeTally, path: Path): number {
    if (this.#entries.length === MAX_OPEN_FILE_ROWS) this.#cap();
    const entry = this.#index.add(path.keyLow ^ scope.id, path.keyHigh);
    this.#entries.push(entry);
    this.rows[entry] = this.#tallies.newRow();
    this.#paths[entry] = path;
    this.#scopes[entry] = scope;
    return entry;
  }

  #cap(): void {
    const tallies = this.#tallies;
    const seconds = new Float64Array(this.rows.length);
    const [busy, unread]: [number[], number[]] = [[], []];
    for (const entry of this.#entries) {
      seconds[entry] = tallies.secondsOf(this.rows[entry]!);
      (tallies.hasTraffic(this.rows[entry]!) ? busy : unread).push(entry);
    }
    const unreadRoom = Math.min(MAX_UNREAD_FILE_ROWS, Math.max(0, MAX_FILE_ROWS - busy.length));
    const stays = new Uint8Array(this.rows.length);
    for (const entry of topK(busy, seconds, MAX_FILE_ROWS).concat(topK(unread, seconds, unreadRoom))) stays[entry] = 1;
    for (const entry of this.#entries) {
      if (stays[entry] === 1) continue;
      tallies.absorb(this.#scopes[entry]!.otherFiles(), this.rows[entry]!);
      this.shares.drop(entry);
      this.#index.remove(entry);
    }
    this.#entries = this.#entries.filter((entry) => stays[entry] === 1);
  }
}
