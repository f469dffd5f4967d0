/** Each process's share in the row of a file. */
import type { FileShare } from '@iofs-ts/core/batch';
import { finishShare } from './finish.ts';
import * as R from './layout.ts';
import type { Tallies } from './tallies.ts';

/** A node rarely runs more ranks. */
const MAX_SHARES = 256;
/** Beyond the first of each file. Many ranks on many files would make a long interval too large for a frame. */
export const MAX_FURTHER_SHARES = 100_000;

/** By pid. */
class Crowd extends Map<number, number> {
  allMovedBytes = false;
}

export class Shares {
  readonly #tallies: Tallies;
  readonly #ousted: () => void;
  /** By row, once it has a second process. Its `FIRST_SHARE` is then -1. */
  readonly #crowds = new Map<number, Crowd>();
  #further = 0;

  constructor(tallies: Tallies, ousted: () => void) {
    this.#tallies = tallies;
    this.#ousted = ousted;
  }

  /** 0 past a cap. There, a process that `moves` bytes ousts one that has not. */
  find(row: number, pid: number, moves: boolean): number {
    const tallies = this.#tallies;
    const first = tallies.reals[row + R.FIRST_SHARE]! | 0;
    if (first > 0 && tallies.reals[first + R.PID] === pid) return first;
    if (first !== 0) return this.#findInCrowd(row, first, pid, moves);
    const share = this.#add(pid);
    tallies.reals[row + R.FIRST_SHARE] = share;
    return share;
  }

  drop(row: number): void {
    const tallies = this.#tallies;
    const first = tallies.reals[row + R.FIRST_SHARE]! | 0;
    if (first > 0) tallies.give(first, R.SHARE_LENGTH);
    if (first >= 0) return;
    const crowd = this.#crowds.get(row)!;
    for (const share of crowd.values()) tallies.give(share, R.SHARE_LENGTH);
    this.#further -= crowd.size - 1;
    this.#crowds.delete(row);
  }

  finish(row: number): FileShare[] | undefined {
    const { reals } = this.#tallies;
    const first = reals[row + R.FIRST_SHARE]! | 0;
    if (first >= 0) return first === 0 ? undefined : [finishShare(reals, first)];
    const all = [...this.#crowds.get(row)!.values()];
    const moving = all.filter((share) => this.#movedBytes(share));
    return (moving.length > 0 ? moving : all).map((share) => finishShare(reals, share));
  }

  clear(): void {
    this.#crowds.clear();
    this.#further = 0;
  }

  #findInCrowd(row: number, first: number, pid: number, moves: boolean): number {
    if (first > 0) {
      const { reals } = this.#tallies;
      this.#crowds.set(row, new Crowd([[reals[first + R.PID]! | 0, first]]));
      reals[row + R.FIRST_SHARE] = -1;
    }
    const crowd = this.#crowds.get(row)!;
    let share = crowd.get(pid);
    if (share !== undefined) return share;
    if (this.#further < MAX_FURTHER_SHARES && crowd.size < MAX_SHARES) this.#further++;
    else if (!moves || !this.#oustIdle(crowd)) return 0;
    crowd.set(pid, (share = this.#add(pid)));
    return share;
  }

  #add(pid: number): number {
    const share = this.#tallies.take(R.SHARE_LENGTH);
    this.#tallies.reals[share + R.PID] = pid;
    return share;
  }

  #movedBytes(share: number): boolean {
    const { reals } = this.#tallies;
    return reals[share + R.READ_BYTES]! + reals[share + R.WRITTEN_BYTES]! > 0;
  }

  #oustIdle(crowd: Crowd): boolean {
    if (crowd.allMovedBytes) return false;
    for (const [pid, share] of crowd) {
      if (this.#movedBytes(share)) continue;
      this.#tallies.give(share, R.SHARE_LENGTH);
      this.#ousted();
      return crowd.delete(pid);
    }
    crowd.allMovedBytes = true;
    return false;
  }
}
