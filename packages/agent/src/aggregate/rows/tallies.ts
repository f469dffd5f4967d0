/** The totals of files and processes in one interval. `layout.ts` has the fields. */
import { PATTERNS, SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { sizeBin } from '@iofs-ts/core/histogram';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { RingTotals } from '../../events/reader.ts';
import { Slab } from '../slab.ts';
import * as R from './layout.ts';
import type { Run } from './run.ts';

const { read: READ, write: WRITE, open: OPEN, create: CREATE } = Op;
const RANDOM = PATTERNS.indexOf('random');
const IS_LOCK = OPERATIONS.map((operation) => operation.group === 'lock');

export function movedBytes(reals: Float64Array, row: number): boolean {
  return [R.READS, R.WRITES].some((link) => reals[row + link] !== 0 && reals[reals[row + link]! + R.BYTES]! > 0);
}

export class Tallies extends Slab {
  newRow(): number {
    return this.take(R.ROW_LENGTH);
  }

  /** Returns the record that took it. */
  addRun(row: number, run: Run): number {
    const at = this.#traffic(row, run.operation);
    const { reals } = this;
    const { count, bytes, seconds, maxSeconds, pattern } = run;
    if (maxSeconds > reals[row + R.MAX_SECONDS]!) reals[row + R.MAX_SECONDS] = maxSeconds;
    reals[row + R.ROW_SECONDS]! += seconds;
    reals[at + R.COUNT]! += count;
    reals[at + R.BYTES]! += count * bytes;
    reals[at + R.SECONDS]! += seconds;
    reals[at + R.REPEATED_BYTES]! += run.repeatedBytes;
    if (pattern < 0) return at;
    reals[at + R.PATTERNS + pattern]! += count;
    reals[at + R.MISALIGNED]! += run.misaligned;
    if (bytes > 0 && bytes < SMALL_ACCESS_BYTES) {
      reals[at + R.SMALL]! += count;
      reals[at + R.SMALL_BYTES]! += count * bytes;
      reals[at + R.SMALL_SECONDS]! += seconds;
    }
    return at;
  }

  /** With what only a file's row has. `share` may be 0. */
  addFileRun(row: number, share: number, run: Run): void {
    const at = this.addRun(row, run);
    const { reals } = this;
    const { count, bytes, end, countedBytes } = run;
    if (end > reals[at + R.END]!) reals[at + R.END] = end;
    if (run.pattern === RANDOM) reals[at + R.JUMPS_AHEAD]! += run.ahead;
    if (run.pattern >= 0) {
      reals[at + R.SIZE_BINS + sizeBin(bytes)]! += count;
    } else if (countedBytes >= 0) {
      reals[at + R.SIZE_BINS + sizeBin(countedBytes)]!--;
      reals[at + R.SIZE_BINS + sizeBin(countedBytes + bytes)]!++;
    }
    if (share === 0) return;
    reals[share + R.SHARE_SECONDS]! += run.seconds;
    this.#addToShare(share, run.operation, count, count * bytes);
  }

  /** Any other single call. */
  addCall(row: number, share: number, call: RingTotals): void {
    const { reals } = this;
    const { seconds } = call;
    if (seconds > reals[row + R.MAX_SECONDS]! && !IS_LOCK[call.operation]) reals[row + R.MAX_SECONDS] = seconds;
    this.addTotals(row, share, call);
  }

  /** Calls of which nothing else is known. */
  addTotals(row: number, share: number, totals: RingTotals): void {
    const { operation, seconds } = totals;
    const moves = operation === READ || operation === WRITE;
    const at = moves ? this.#traffic(row, operation) : this.#call(row, operation);
    const { reals } = this;
    reals[row + R.ROW_SECONDS]! += seconds;
    reals[at + R.COUNT]! += totals.count;
    reals[at + R.SECONDS]! += seconds;
    reals[at + R.ERRORS]! += totals.errors;
    if (moves) reals[at + R.BYTES]! += totals.bytes;
    if (share === 0) return;
    reals[share + R.SHARE_SECONDS]! += seconds;
    if (moves) this.#addToShare(share, operation, totals.count, totals.bytes);
    else if (operation === OPEN || operation === CREATE) reals[share + R.OPENS]! += totals.count - totals.errors;
  }

  addRewritten(row: number, bytes: number): void {
    const at = this.#traffic(row, WRITE);
    this.reals[at + R.REPEATED_BYTES]! += bytes;
  }

  /** `from` holds the row `other`. It may be an earlier `reals` of this slab. A share gets reads and writes only. */
  merge(row: number, share: number, from: Float64Array, other: number): void {
    for (let call = from[other + R.CALLS]! | 0; call !== 0; call = from[call + R.NEXT]! | 0) {
      this.#sum(this.#call(row, from[call + R.OPERATION]! | 0), from, call, R.OPERATION);
    }
    this.#mergeTraffic(row, share, READ, from, from[other + R.READS]! | 0);
    this.#mergeTraffic(row, share, WRITE, from, from[other + R.WRITES]! | 0);
    const { reals } = this;
    reals[row + R.ROW_SECONDS]! += from[other + R.ROW_SECONDS]!;
    reals[row + R.MAX_SECONDS] = Math.max(reals[row + R.MAX_SECONDS]!, from[other + R.MAX_SECONDS]!);
  }

  hasTraffic(row: number): boolean {
    return this.reals[row + R.READS] !== 0 || this.reals[row + R.WRITES] !== 0;
  }

  /** All of it but its shares. */
  dropRow(row: number): void {
    const { reals } = this;
    for (let call = reals[row + R.CALLS]! | 0; call !== 0; call = reals[call + R.NEXT]! | 0) {
      this.give(call, R.CALL_LENGTH);
    }
    if (reals[row + R.READS] !== 0) this.give(reals[row + R.READS]! | 0, R.TRAFFIC_LENGTH);
    if (reals[row + R.WRITES] !== 0) this.give(reals[row + R.WRITES]! | 0, R.TRAFFIC_LENGTH);
    this.give(row, R.ROW_LENGTH);
  }

  #mergeTraffic(row: number, share: number, operation: number, from: Float64Array, other: number): void {
    if (other === 0) return;
    const at = this.#traffic(row, operation);
    this.#sum(at, from, other, R.END);
    this.reals[at + R.END] = Math.max(this.reals[at + R.END]!, from[other + R.END]!);
    if (share === 0) return;
    this.reals[share + R.SHARE_SECONDS]! += from[other + R.SECONDS]!;
    this.#addToShare(share, operation, from[other + R.COUNT]!, from[other + R.BYTES]!);
  }

  #addToShare(share: number, operation: number, count: number, bytes: number): void {
    const { reals } = this;
    reals[share + (operation === READ ? R.READ_COUNT : R.WRITE_COUNT)]! += count;
    reals[share + (operation === READ ? R.READ_BYTES : R.WRITTEN_BYTES)]! += bytes;
  }

  #sum(at: number, from: Float64Array, other: number, fields: number): void {
    const { reals } = this;
    for (let field = 0; field < fields; field++) reals[at + field]! += from[other + field]!;
  }

  #traffic(row: number, operation: number): number {
    const link = row + (operation === READ ? R.READS : R.WRITES);
    return this.reals[link]! | 0 || this.#append(link, R.TRAFFIC_LENGTH);
  }

  #call(row: number, operation: number): number {
    const { reals } = this;
    let link = row + R.CALLS;
    for (let at = reals[link]! | 0; at !== 0; at = reals[link]! | 0) {
      if (reals[at + R.OPERATION] === operation) return at;
      link = at + R.NEXT;
    }
    const at = this.#append(link, R.CALL_LENGTH);
    this.reals[at + R.OPERATION] = operation;
    return at;
  }

  #append(link: number, length: number): number {
    const at = this.take(length);
    this.reals[link] = at;
    return at;
  }
}
