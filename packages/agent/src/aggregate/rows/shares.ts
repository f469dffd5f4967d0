/** Each process's share in the row of a file. A file is known here by its entry in `FileRows`. */
import { Op } from '@iofs-ts/core/operations';
import type { CallTotals } from '../../events/call.ts';
import { KeyIndex } from '../../events/key-index.ts';
import { keyOf, type Packer } from './packer.ts';

const { read: READ, write: WRITE, open: OPEN, create: CREATE } = Op;
/** A node rarely runs more ranks. */
const MAX_SHARES_OF_FILE = 256;
/** Beyond the first of each file. Many ranks on many files would make a long interval too large for a frame. */
export const MAX_FURTHER_SHARES = 100_000;

/** A share's record is a batch's `FileShare`, and then a link to the next older share of its file. */
const PID = 0;
const READ_BYTES = 1;
const WRITTEN_BYTES = 2;
const SECONDS = 3;
const READS = 4;
const WRITES = 5;
const OPENS = 6;
const OLDER = 7;
const SHARE_LENGTH = 8;
const SHARES_KEY = keyOf('shares');

/** A share is known by its index in the array of records. Record 0 takes what is past a cap, and is never read. */
export class Shares {
  readonly #index: KeyIndex;
  readonly #values: Float64Array;
  /** By file: its newest share, how many it has, and whether all of them are known to have moved bytes. */
  readonly #newest: Int32Array;
  readonly #counts: Int32Array;
  readonly #allMoved: Uint8Array;
  readonly #listed = new Int32Array(MAX_SHARES_OF_FILE);
  #further = 0;

  constructor(maxFiles: number) {
    this.#index = new KeyIndex(maxFiles + MAX_FURTHER_SHARES);
    this.#values = new Float64Array((this.#index.capacity + 1) * SHARE_LENGTH);
    this.#newest = new Int32Array(maxFiles + 1);
    this.#counts = new Int32Array(maxFiles + 1);
    this.#allMoved = new Uint8Array(maxFiles + 1);
  }

  /** At a cap, a process that `moves` bytes takes the place of one that has not. */
  find(file: number, pid: number, moves: boolean): number {
    const newest = this.#newest[file]!;
    if (newest !== 0 && this.#values[newest + PID] === pid) return newest;
    return SHARE_LENGTH * this.#index.find(pid, file) || this.#add(file, pid, moves);
  }

  addCalls(share: number, { operation, count, bytes, seconds, errors }: CallTotals): void {
    const values = this.#values;
    values[share + SECONDS]! += seconds;
    if (operation === READ || operation === WRITE) {
      values[share + (operation === READ ? READS : WRITES)]! += count;
      values[share + (operation === READ ? READ_BYTES : WRITTEN_BYTES)]! += bytes;
    } else if (operation === OPEN || operation === CREATE) {
      values[share + OPENS]! += count - errors;
    }
  }

  /** Adds the shares that moved bytes, or else all, to the open map. Returns 1 for the entry, or 0 if there are none. */
  write(packer: Packer, file: number): number {
    const count = this.#list(file);
    if (count === 0) return 0;
    let moving = 0;
    for (let index = 0; index < count; index++) moving += this.#movedBytes(this.#listed[index]!) ? 1 : 0;
    packer.key(SHARES_KEY);
    packer.array(moving || count);
    for (let index = 0; index < count; index++) {
      const share = this.#listed[index]!;
      if (moving > 0 && !this.#movedBytes(share)) continue;
      packer.array(OLDER);
      for (let field = PID; field < OLDER; field++) packer.number(this.#values, share + field);
    }
    return 1;
  }

  drop(file: number): void {
    for (let at = this.#newest[file]!; at !== 0; at = this.#older(at)) this.#index.remove(at / SHARE_LENGTH);
    this.#further -= Math.max(0, this.#counts[file]! - 1);
    this.#newest[file] = this.#counts[file] = this.#allMoved[file] = 0;
  }

  clear(): void {
    this.#index.clear();
    for (const byFile of [this.#newest, this.#counts, this.#allMoved]) byFile.fill(0);
    this.#further = 0;
  }

  #add(file: number, pid: number, moves: boolean): number {
    const count = this.#counts[file]!;
    if (count === 0 || (count < MAX_SHARES_OF_FILE && this.#further < MAX_FURTHER_SHARES)) {
      this.#counts[file] = count + 1;
      this.#further += count > 0 ? 1 : 0;
    } else if (!moves || this.#allMoved[file] === 1 || !this.#dropIdle(file)) {
      return 0;
    }
    const share = SHARE_LENGTH * this.#index.add(pid, file);
    for (let field = READ_BYTES; field < OLDER; field++) this.#values[share + field] = 0;
    this.#values[share + PID] = pid;
    this.#values[share + OLDER] = this.#newest[file]!;
    return (this.#newest[file] = share);
  }

  /** Drops the oldest share that has moved no bytes, and returns whether there was one. */
  #dropIdle(file: number): boolean {
    const all = this.#listed.subarray(0, this.#list(file));
    const index = all.findIndex((share) => !this.#movedBytes(share));
    if (index < 0) {
      this.#allMoved[file] = 1;
      return false;
    }
    const [older = 0, idle = 0, newer] = [all[index - 1], all[index], all[index + 1]];
    if (newer === undefined) this.#newest[file] = older;
    else this.#values[newer + OLDER] = older;
    this.#index.remove(idle / SHARE_LENGTH);
    return true;
  }

  /** Puts the file's shares into `#listed`, the oldest first, and returns their number. */
  #list(file: number): number {
    let index = this.#counts[file]!;
    for (let share = this.#newest[file]!; share !== 0; share = this.#older(share)) this.#listed[--index] = share;
    return this.#counts[file]!;
  }

  #older(share: number): number {
    return this.#values[share + OLDER]! | 0;
  }

  #movedBytes(share: number): boolean {
    return this.#values[share + READ_BYTES]! + this.#values[share + WRITTEN_BYTES]! > 0;
  }
}
