/** The totals and histograms of one operation, in one scope and interval. */
import { constants } from 'node:os';
import type { Accesses, OperationStats } from '@iofs-ts/core/batch';
import { LATENCY_BUCKETS, latencyBucket, SIZE_BUCKETS, sizeBucket, toSparse } from '@iofs-ts/core/histogram';
import { type Access, namePatterns } from './activity.ts';

/** Sizes that first occur after this many others are only in the histogram. */
const MAX_COUNTED_SIZES = 1024;
const COMMON_SIZES = 8;

/** Reversed, so that of two names for one number the first wins: EAGAIN, and not EWOULDBLOCK. */
const ERRNO_NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, errno]) => [errno, name] as const)
    .toReversed(),
);

export class OperationTally {
  count = 0;
  bytes = 0;
  seconds = 0;
  errors = 0;
  #min = Infinity;
  #max = 0;
  readonly #latency = new Float64Array(LATENCY_BUCKETS);
  #errnos: Map<number, number> | undefined;

  addCall(seconds: number, result: number): void {
    this.count++;
    this.seconds += seconds;
    if (seconds < this.#min) this.#min = seconds;
    if (seconds > this.#max) this.#max = seconds;
    this.#latency[latencyBucket(seconds)]!++;
    if (result >= 0) {
      this.bytes += result;
    } else {
      this.errors++;
      this.#errnos ??= new Map();
      this.#errnos.set(-result, (this.#errnos.get(-result) ?? 0) + 1);
    }
  }

  /** Calls of which nothing else is known. */
  addTotals(count: number, bytes: number, seconds: number, errors: number): void {
    this.count += count;
    this.bytes += bytes;
    this.seconds += seconds;
    this.errors += errors;
  }

  finish(): OperationStats {
    const { count, bytes, seconds, errors } = this;
    const min = Math.min(this.#min, this.#max);
    const stats: OperationStats = {
      count,
      bytes,
      seconds,
      errors,
      min,
      max: this.#max,
      latency: toSparse(this.#latency),
    };
    for (const [errno, times] of this.#errnos ?? [])
      (stats.errnos ??= {})[ERRNO_NAMES.get(errno) ?? `E${errno}`] = times;
    return stats;
  }
}

let lastTallyId = 0;

/** The shape of the reads, or of the writes. */
export class AccessTally {
  readonly id = ++lastTallyId;
  readonly #sizes = new Float64Array(SIZE_BUCKETS);
  readonly #exactSizes = new Map<number, { count: number }>();
  readonly #patterns = [0, 0, 0, 0, 0];
  readonly #classes: number[] = [];
  #misaligned = 0;
  #rereadBytes = 0;

  add(access: Access): void {
    this.#rereadBytes += access.rereadBytes;
    if (access.pattern < 0) return;
    this.#patterns[access.pattern]!++;
    if (access.misaligned) this.#misaligned++;
    this.#countSize(access.bytes, 1);
  }

  addClass(index: number): void {
    while (this.#classes.length <= index) this.#classes.push(0);
    this.#classes[index]!++;
  }

  /** An access that was counted here has turned out to be longer. */
  resize(fromBytes: number, toBytes: number): void {
    this.#countSize(fromBytes, -1);
    this.#countSize(toBytes, 1);
  }

  finish(classNames: readonly string[]): Accesses {
    const common = [...this.#exactSizes].filter(([, { count }]) => count > 0);
    common.sort((a, b) => b[1].count - a[1].count || b[0] - a[0]);
    const accesses: Accesses = {
      sizes: toSparse(this.#sizes),
      commonSizes: common.slice(0, COMMON_SIZES).flatMap(([size, { count }]) => [size, count]),
      patterns: namePatterns(this.#patterns),
      misaligned: this.#misaligned,
    };
    if (this.#rereadBytes > 0) accesses.rereadBytes = this.#rereadBytes;
    const classes = this.#classes.map((count, index) => [classNames[index]!, count] as const).filter(([, n]) => n > 0);
    if (classes.length > 0) accesses.classes = Object.fromEntries(classes);
    return accesses;
  }

  #countSize(bytes: number, change: number): void {
    this.#sizes[sizeBucket(bytes)]! += change;
    const exact = this.#exactSizes.get(bytes);
    if (exact) exact.count += change;
    else if (change > 0 && this.#exactSizes.size < MAX_COUNTED_SIZES) this.#exactSizes.set(bytes, { count: change });
  }
}
