/** The totals and histograms of one operation, in one scope and interval. A copy from another worker merges. */
import { constants } from 'node:os';
import { type Accesses, type Direction, type OperationStats, PATTERNS } from '@iofs-ts/core/batch';
import { LATENCY_BUCKETS, latencyBucket, SIZE_BUCKETS, sizeBucket, toSparse } from '@iofs-ts/core/histogram';
import type { RingEvent, RingTotals } from '../events/reader.ts';
import { namePatterns, REPEATED_KEY } from './rows/finish.ts';
import type { Run } from './rows/run.ts';

/** Sizes that first occur after this many others are only in the histogram. */
const MAX_COUNTED_SIZES = 1024;
const COMMON_SIZES = 8;

/** Reversed, so that of two names for one number the first wins: EAGAIN, and not EWOULDBLOCK. */
const ERRNO_NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, errno]) => [errno, name] as const)
    .toReversed(),
);

function addCounts(counts: number[] | Float64Array, more: ArrayLike<number>): void {
  for (let index = 0; index < more.length; index++) counts[index] = (counts[index] ?? 0) + more[index]!;
}

export class OperationTally {
  count = 0;
  bytes = 0;
  seconds = 0;
  errors = 0;
  min = Infinity;
  max = 0;
  readonly latency = new Float64Array(LATENCY_BUCKETS);
  #errnos: Map<number, number> | undefined;

  /** A call that is not `timed` had a stop in it, so its latency is unknown. */
  addCall({ seconds, result }: RingEvent, timed: boolean): void {
    this.count++;
    this.seconds += seconds;
    if (timed) {
      if (seconds < this.min) this.min = seconds;
      if (seconds > this.max) this.max = seconds;
      this.latency[latencyBucket(seconds)]!++;
    }
    if (result >= 0) {
      this.bytes += result;
    } else {
      this.errors++;
      this.#errnos ??= new Map();
      this.#errnos.set(-result, (this.#errnos.get(-result) ?? 0) + 1);
    }
  }

  /** Calls of which nothing else is known. */
  addTotals({ count, bytes, seconds, errors }: Omit<RingTotals, 'operation'>): void {
    this.count += count;
    this.bytes += bytes;
    this.seconds += seconds;
    this.errors += errors;
  }

  /** `other` holds successful calls only. */
  merge(other: OperationTally): void {
    this.addTotals(other);
    this.min = Math.min(this.min, other.min);
    this.max = Math.max(this.max, other.max);
    addCounts(this.latency, other.latency);
  }

  finish(): OperationStats {
    const { count, bytes, seconds, errors, max } = this;
    const min = Math.min(this.min, max);
    const stats: OperationStats = { count, bytes, seconds, errors, min, max, latency: toSparse(this.latency) };
    for (const [errno, times] of this.#errnos ?? [])
      (stats.errnos ??= {})[ERRNO_NAMES.get(errno) ?? `E${errno}`] = times;
    return stats;
  }
}

/** The shape of the reads, or of the writes. */
export class AccessTally {
  readonly sizes = new Float64Array(SIZE_BUCKETS);
  readonly exactSizes = new Map<number, number>();
  readonly patterns = new Float64Array(PATTERNS.length);
  readonly classes: number[] = [];
  misaligned = 0;
  repeatedBytes = 0;

  add(run: Run): void {
    this.repeatedBytes += run.repeatedBytes;
    if (run.pattern >= 0) {
      this.patterns[run.pattern]! += run.count;
      this.misaligned += run.misaligned;
      this.#countSize(run.bytes, run.count);
    } else if (run.countedBytes >= 0) {
      this.#countSize(run.countedBytes, -1);
      this.#countSize(run.countedBytes + run.bytes, 1);
    }
  }

  addClass(index: number): void {
    while (this.classes.length <= index) this.classes.push(0);
    this.classes[index]!++;
  }

  merge(other: AccessTally): void {
    addCounts(this.sizes, other.sizes);
    addCounts(this.patterns, other.patterns);
    addCounts(this.classes, other.classes);
    for (const [bytes, count] of other.exactSizes) this.#countExactSize(bytes, count);
    this.misaligned += other.misaligned;
    this.repeatedBytes += other.repeatedBytes;
  }

  finish(direction: Direction, classNames: readonly string[]): Accesses {
    const common = [...this.exactSizes].filter(([, count]) => count > 0);
    common.sort(([bytes, count], [otherBytes, otherCount]) => otherCount - count || otherBytes - bytes);
    const accesses: Accesses = {
      sizes: toSparse(this.sizes),
      commonSizes: common.slice(0, COMMON_SIZES).flat(),
      patterns: namePatterns(this.patterns, 0) ?? {},
      misaligned: this.misaligned,
    };
    if (this.repeatedBytes > 0) accesses[REPEATED_KEY[direction]] = this.repeatedBytes;
    const classes = this.classes.map((count, index) => [classNames[index]!, count] as const).filter(([, n]) => n > 0);
    if (classes.length > 0) accesses.classes = Object.fromEntries(classes);
    return accesses;
  }

  #countSize(bytes: number, change: number): void {
    this.sizes[sizeBucket(bytes)]! += change;
    this.#countExactSize(bytes, change);
  }

  #countExactSize(bytes: number, change: number): void {
    const count = this.exactSizes.get(bytes);
    if (count !== undefined || this.exactSizes.size < MAX_COUNTED_SIZES)
      this.exactSizes.set(bytes, (count ?? 0) + change);
  }
}
