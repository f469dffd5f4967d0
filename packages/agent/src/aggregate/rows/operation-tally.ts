/** The totals and histograms of one operation, in one scope and interval. */
import { constants } from 'node:os';
import type { Accesses, OperationStats, SparseTraffic } from '@iofs-ts/core/batch';
import { LATENCY_BUCKETS, latencyBucket, SIZE_BUCKETS, sizeBucket, toSparse } from '@iofs-ts/core/histogram';
import type { CallTotals, Run } from '../../events/call.ts';
import type { Transfers } from './transfers.ts';

/** Sizes that first occur after this many others are only in the histogram. */
const MAX_COUNTED_SIZES = 1024;
const COMMON_SIZES = 8;

/** Reversed, so that of two names for one number the first wins: EAGAIN, and not EWOULDBLOCK. */
const ERRNO_NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, errno]) => [errno, name] as const)
    .toReversed(),
);

/** The latency bucket of each time that a call in a run can have, in nanoseconds. It is filled as they occur. */
const RUN_BUCKETS = new Uint8Array(2 ** 16);

export class OperationTally {
  readonly #latency = new Float64Array(LATENCY_BUCKETS);
  /** The count, bytes, seconds and errors, then the fastest and the slowest call. */
  readonly #totals = Float64Array.of(0, 0, 0, 0, Infinity, 0);
  #errnos: Map<number, number> | undefined;

  addTotals({ count, bytes, seconds, errors }: CallTotals): void {
    const totals = this.#totals;
    totals[0]! += count;
    totals[1]! += bytes;
    totals[2]! += seconds;
    totals[3]! += errors;
  }

  addError(errno: number): void {
    this.#errnos ??= new Map();
    this.#errnos.set(errno, (this.#errnos.get(errno) ?? 0) + 1);
  }

  addLatency(seconds: number): void {
    this.#latency[latencyBucket(seconds)]!++;
    this.#noteExtremes(seconds, seconds);
  }

  /** Returns the seconds of the slowest call. */
  addLatencies({ count, nanoseconds }: Run): number {
    const latency = this.#latency;
    let least = nanoseconds[0]!;
    let most = least;
    for (let index = 0; index < count; index++) {
      const time = nanoseconds[index]!;
      latency[(RUN_BUCKETS[time] ||= latencyBucket(time * 1e-9))]!++;
      if (time < least) least = time;
      if (time > most) most = time;
    }
    this.#noteExtremes(least * 1e-9, most * 1e-9);
    return most * 1e-9;
  }

  finish(): OperationStats {
    const [count = 0, bytes = 0, seconds = 0, errors = 0, least = 0, max = 0] = this.#totals;
    const latency = toSparse(this.#latency);
    const stats: OperationStats = { count, bytes, seconds, errors, min: Math.min(least, max), max, latency };
    for (const [errno, times] of this.#errnos ?? []) {
      (stats.errnos ??= {})[ERRNO_NAMES.get(errno) ?? `E${errno}`] = times;
    }
    return stats;
  }

  #noteExtremes(least: number, most: number): void {
    if (least < this.#totals[4]!) this.#totals[4] = least;
    if (most > this.#totals[5]!) this.#totals[5] = most;
  }
}

/** The sizes and classes of the reads, or of the writes. */
export class AccessTally {
  readonly #sizes = new Float64Array(SIZE_BUCKETS);
  readonly #exactSizes = new Map<number, { count: number }>();
  readonly #classes: number[] = [];

  add({ pattern, bytes, count, countedBytes }: Transfers): void {
    if (pattern >= 0) {
      this.#countSize(bytes, count);
    } else if (countedBytes >= 0) {
      this.#countSize(countedBytes, -1);
      this.#countSize(countedBytes + bytes, 1);
    }
  }

  addClass(index: number): void {
    while (this.#classes.length <= index) this.#classes.push(0);
    this.#classes[index]!++;
  }

  /** `traffic` is the sum of the scope's rows. */
  finish(traffic: SparseTraffic, classNames: readonly string[]): Accesses {
    const { patterns = {}, misaligned = 0, rereadBytes, rewrittenBytes } = traffic;
    const common = Array.from(this.#exactSizes, ([bytes, { count }]) => [bytes, count] as const).filter(
      ([, n]) => n > 0,
    );
    common.sort(([bytes, count], [otherBytes, otherCount]) => otherCount - count || otherBytes - bytes);
    const classes = this.#classes.map((count, index) => [classNames[index]!, count] as const).filter(([, n]) => n > 0);
    return {
      sizes: toSparse(this.#sizes),
      commonSizes: common.slice(0, COMMON_SIZES).flat(),
      patterns,
      misaligned,
      rereadBytes,
      rewrittenBytes,
      classes: classes.length > 0 ? Object.fromEntries(classes) : undefined,
    };
  }

  #countSize(bytes: number, change: number): void {
    this.#sizes[sizeBucket(bytes)]! += change;
    const exact = this.#exactSizes.get(bytes);
    if (exact) exact.count += change;
    else if (this.#exactSizes.size < MAX_COUNTED_SIZES) this.#exactSizes.set(bytes, { count: change });
  }
}
