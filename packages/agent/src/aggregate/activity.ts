/** The totals of one file or process in one interval. All fields are public, so that a copy from another worker merges. */
import {
  type Activity,
  type CallTotals,
  type Counts,
  type Direction,
  type Pattern,
  PATTERNS,
  SMALL_ACCESS_BYTES,
  type Traffic,
} from '@iofs-ts/core/batch';
import { sizeBin, toSparse } from '@iofs-ts/core/histogram';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';

/** A successful read or write, as judged from its offset. One object is used for all. */
export class Access {
  bytes = 0;
  seconds = 0;
  /** An index in `PATTERNS`, or negative for a further piece of a split call. */
  pattern = 0;
  misaligned = false;
  /** Of a read, the bytes that were read before; of a write, those that were written before. */
  repeatedBytes = 0;
  /** The offset after its last byte; 0 if it moved none. */
  end = 0;
  /** For a further piece: the size under which its call was counted in this interval, or -1. */
  countedBytes = -1;
}

export function namePatterns(counts: readonly number[]): Counts<Pattern> {
  const named: Counts<Pattern> = {};
  for (let index = 0; index < PATTERNS.length; index++) if (counts[index]) named[PATTERNS[index]!] = counts[index];
  return named;
}

export function addCounts(counts: number[] | Float64Array, more: ArrayLike<number>): void {
  for (let index = 0; index < more.length; index++) counts[index] = (counts[index] ?? 0) + more[index]!;
}

export const REPEATED_KEY = { read: 'rereadBytes', write: 'rewrittenBytes' } as const;

export class TrafficTally {
  count = 0;
  bytes = 0;
  seconds = 0;
  errors = 0;
  small = 0;
  smallBytes = 0;
  smallSeconds = 0;
  misaligned = 0;
  repeatedBytes = 0;
  end = 0;
  readonly patterns = [0, 0, 0, 0, 0];
  readonly sizeBins = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

  addAccess(access: Access): void {
    const { bytes, seconds, pattern } = access;
    this.count++;
    this.bytes += bytes;
    this.seconds += seconds;
    this.repeatedBytes += access.repeatedBytes;
    if (pattern < 0) return;
    this.patterns[pattern]!++;
    if (access.misaligned) this.misaligned++;
    if (bytes > 0 && bytes < SMALL_ACCESS_BYTES) {
      this.small++;
      this.smallBytes += bytes;
      this.smallSeconds += seconds;
    }
  }

  /** What only a file's row has. */
  addExtent({ bytes, end, pattern, countedBytes }: Access): void {
    if (end > this.end) this.end = end;
    if (pattern >= 0) {
      this.sizeBins[sizeBin(bytes)]!++;
    } else if (countedBytes >= 0) {
      this.sizeBins[sizeBin(countedBytes)]!--;
      this.sizeBins[sizeBin(countedBytes + bytes)]!++;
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
    this.repeatedBytes += other.repeatedBytes;
    this.end = Math.max(this.end, other.end);
    addCounts(this.patterns, other.patterns);
    addCounts(this.sizeBins, other.sizeBins);
  }

  finish(direction: Direction, kind: RowKind): Traffic {
    const traffic: Traffic = { count: this.count, bytes: this.bytes, seconds: this.seconds };
    if (this.errors > 0) traffic.errors = this.errors;
    if (this.small > 0) {
      traffic.small = this.small;
      traffic.smallBytes = this.smallBytes;
      traffic.smallSeconds = this.smallSeconds;
    }
    if (this.patterns.some(Boolean)) traffic.patterns = namePatterns(this.patterns);
    if (this.misaligned > 0) traffic.misaligned = this.misaligned;
    if (this.repeatedBytes > 0) traffic[REPEATED_KEY[direction]] = this.repeatedBytes;
    if (kind !== 'process' && this.sizeBins.some(Boolean)) traffic.sizeBins = toSparse(this.sizeBins);
    if (kind === 'file' && this.end > 0) traffic.end = this.end;
    return traffic;
  }
}

type RowKind = 'file' | 'other files' | 'process';

const { read: READ, write: WRITE } = Op;
const IS_LOCK = OPERATIONS.map((operation) => operation.group === 'lock');
const CALL_FIELDS = 4;

export class ActivityTally {
  read: TrafficTally | undefined;
  write: TrafficTally | undefined;
  seconds = 0;
  maxSeconds = 0;
  /** `[operation, count, seconds, errors, …]`. A file sees only a few kinds, so a search beats a table. */
  readonly calls: number[] = [];

  /** A successful read or write. Returns the tally that took it. */
  addAccess(operation: number, access: Access): TrafficTally {
    const { seconds } = access;
    if (seconds > this.maxSeconds) this.maxSeconds = seconds;
    this.seconds += seconds;
    const traffic = this.traffic(operation);
    traffic.addAccess(access);
    return traffic;
  }

  /** Any other call. */
  addCall(operation: number, seconds: number, result: number): void {
    if (seconds > this.maxSeconds && !IS_LOCK[operation]) this.maxSeconds = seconds;
    this.addTotals(operation, 1, result > 0 ? result : 0, seconds, result < 0 ? 1 : 0);
  }

  addTotals(operation: number, count: number, bytes: number, seconds: number, errors: number): void {
    this.seconds += seconds;
    if (operation === READ || operation === WRITE) {
      const traffic = this.traffic(operation);
      traffic.count += count;
      traffic.bytes += bytes;
      traffic.seconds += seconds;
      traffic.errors += errors;
      return;
    }
    const { calls } = this;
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
    const { calls, read, write } = other;
    for (let at = 0; at < calls.length; at += CALL_FIELDS) {
      this.addTotals(calls[at]!, calls[at + 1]!, 0, calls[at + 2]!, calls[at + 3]!);
    }
    if (read) this.traffic(READ).merge(read);
    if (write) this.traffic(WRITE).merge(write);
    this.seconds += (read?.seconds ?? 0) + (write?.seconds ?? 0);
    this.maxSeconds = Math.max(this.maxSeconds, other.maxSeconds);
  }

  /** Completes a row. */
  finishInto<Row extends Partial<Activity>>(row: Row, kind: RowKind): Row & Activity {
    if (this.read) row.read = this.read.finish('read', kind);
    if (this.write) row.write = this.write.finish('write', kind);
    const { calls } = this;
    if (calls.length > 0) row.calls = {};
    for (let at = 0; at < calls.length; at += CALL_FIELDS) {
      const totals: CallTotals = [calls[at + 1]!, calls[at + 2]!, calls[at + 3]!];
      row.calls![OPERATIONS[calls[at]!]!.name] = totals;
    }
    row.maxSeconds = this.maxSeconds;
    return row as Row & Activity;
  }

  traffic(operation: number): TrafficTally {
    return operation === READ ? (this.read ??= new TrafficTally()) : (this.write ??= new TrafficTally());
  }
}
