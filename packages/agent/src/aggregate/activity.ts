/** The totals of one file or process in one interval. */
import {
  type Activity,
  type CallTotals,
  type Counts,
  type Pattern,
  PATTERNS,
  SMALL_ACCESS_BYTES,
  type Traffic,
} from '@iofs-ts/core/batch';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';

/** A successful read or write, as judged from its offset. One object is used for all. */
export interface Access {
  bytes: number;
  seconds: number;
  /** An index in `PATTERNS`, or negative for a further piece of a split call. */
  pattern: number;
  misaligned: boolean;
  rereadBytes: number;
}

export function namePatterns(counts: readonly number[]): Counts<Pattern> {
  const named: Counts<Pattern> = {};
  for (let index = 0; index < PATTERNS.length; index++) if (counts[index]) named[PATTERNS[index]!] = counts[index];
  return named;
}

class TrafficTally {
  count = 0;
  bytes = 0;
  seconds = 0;
  errors = 0;
  small = 0;
  smallBytes = 0;
  smallSeconds = 0;
  misaligned = 0;
  rereadBytes = 0;
  readonly patterns = [0, 0, 0, 0, 0];

  addAccess(access: Access): void {
    this.rereadBytes += access.rereadBytes;
    if (access.pattern < 0) return;
    this.patterns[access.pattern]!++;
    if (access.misaligned) this.misaligned++;
    if (access.bytes > 0 && access.bytes < SMALL_ACCESS_BYTES) {
      this.small++;
      this.smallBytes += access.bytes;
      this.smallSeconds += access.seconds;
    }
  }

  merge(other: TrafficTally): void {
    this.count += other.count;
    this.bytes += other.bytes;
    this.seconds += other.seconds;
    this.errors += other.errors;
    this.small += other.small;
    this.smallBytes += other.smallBytes;
    this.smallSeconds += other.smallSeconds;
    this.misaligned += other.misaligned;
    this.rereadBytes += other.rereadBytes;
    other.patterns.forEach((count, index) => (this.patterns[index]! += count));
  }

  finish(): Traffic {
    const traffic: Traffic = { count: this.count, bytes: this.bytes, seconds: this.seconds };
    if (this.errors > 0) traffic.errors = this.errors;
    if (this.small > 0) {
      traffic.small = this.small;
      traffic.smallBytes = this.smallBytes;
      traffic.smallSeconds = this.smallSeconds;
    }
    if (this.patterns.some(Boolean)) traffic.patterns = namePatterns(this.patterns);
    if (this.misaligned > 0) traffic.misaligned = this.misaligned;
    if (this.rereadBytes > 0) traffic.rereadBytes = this.rereadBytes;
    return traffic;
  }
}

const { read: READ, write: WRITE } = Op;
const IS_LOCK = OPERATIONS.map((operation) => operation.group === 'lock');
const CALL_FIELDS = 4;

export class ActivityTally {
  read: TrafficTally | undefined;
  write: TrafficTally | undefined;
  seconds = 0;
  #maxSeconds = 0;
  /** `[operation, count, seconds, errors, …]`. A file sees only a few kinds, so a search beats a table. */
  readonly #calls: number[] = [];

  /** One call. `access` is given for a successful read or write. */
  addCall(operation: number, seconds: number, result: number, access: Access | undefined): void {
    if (seconds > this.#maxSeconds && !IS_LOCK[operation]) this.#maxSeconds = seconds;
    this.addTotals(operation, 1, result > 0 ? result : 0, seconds, result < 0 ? 1 : 0);
    if (access) this.#traffic(operation).addAccess(access);
  }

  addTotals(operation: number, count: number, bytes: number, seconds: number, errors: number): void {
    this.seconds += seconds;
    if (operation === READ || operation === WRITE) {
      const traffic = this.#traffic(operation);
      traffic.count += count;
      traffic.bytes += bytes;
      traffic.seconds += seconds;
      traffic.errors += errors;
      return;
    }
    const calls = this.#calls;
    let at = 0;
    while (at < calls.length && calls[at] !== operation) at += CALL_FIELDS;
    if (at === calls.length) {
      calls.push(operation, count, seconds, errors);
    } else {
      calls[at + 1]! += count;
      calls[at + 2]! += seconds;
      calls[at + 3]! += errors;
    }
  }

  merge(other: ActivityTally): void {
    const calls = other.#calls;
    for (let at = 0; at < calls.length; at += CALL_FIELDS) {
      this.addTotals(calls[at]!, calls[at + 1]!, 0, calls[at + 2]!, calls[at + 3]!);
    }
    if (other.read) this.#traffic(READ).merge(other.read);
    if (other.write) this.#traffic(WRITE).merge(other.write);
    this.#maxSeconds = Math.max(this.#maxSeconds, other.#maxSeconds);
  }

  /** Completes a row. */
  finishInto<Row extends Partial<Activity>>(row: Row): Row & Activity {
    if (this.read) row.read = this.read.finish();
    if (this.write) row.write = this.write.finish();
    const calls = this.#calls;
    if (calls.length > 0) row.calls = {};
    for (let at = 0; at < calls.length; at += CALL_FIELDS) {
      const totals: CallTotals = [calls[at + 1]!, calls[at + 2]!, calls[at + 3]!];
      row.calls![OPERATIONS[calls[at]!]!.name] = totals;
    }
    row.maxSeconds = this.#maxSeconds;
    return row as Row & Activity;
  }

  #traffic(operation: number): TrafficTally {
    return operation === READ ? (this.read ??= new TrafficTally()) : (this.write ??= new TrafficTally());
  }
}
