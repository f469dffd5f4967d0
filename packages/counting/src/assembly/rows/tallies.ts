/** The totals and histograms of one operation, in one scope and interval. */
import { Totals, Transfers } from '../call';
import { addTo, Cells } from '../cells';
import * as C from '../generated/constants';
import { TrafficCounters } from '../generated/counters';
import * as host from '../host';
import { classCount } from '../model';
import { Entry, Table } from '../table';
import { take, takeCells } from './arena';
import { latencyBucket, sizeBucket } from './buckets';
import { beginMap, endMap, packArray, packEntry, packHistogram, packKey, packNumber, packPatterns } from './packer';

/** Sizes that first occur after this many others are only in the histogram. */
const MAX_COUNTED_SIZES = 1024;
const COMMON_SIZES = 8;
/** No size or errno has more bits. */
const VALUE_BITS: u64 = 46;

@unmanaged
class Count extends Entry {
  older: Count | null = null;
  value: f64 = 0;
  times: f64 = 0;
}

const counts = new Table(12);
let lastCountsId: u64 = 0;

export function clearCounts(): void {
  counts.clear();
  lastCountsId = 0;
}

/** How often each value has occurred. */
@unmanaged
class Counts {
  newest: Count | null = null;
  length: i32 = 0;
  private id: u64 = 0;

  add(value: f64, times: f64, maxLength: i32): void {
    if (this.id === 0) this.id = ++lastCountsId;
    const key = (this.id << VALUE_BITS) | (<u64>value);
    let count = counts.find<Count>(key);
    if (!count) {
      if (this.length === maxLength) return;
      count = take<Count>();
      count.value = value;
      count.older = this.newest;
      this.newest = count;
      this.length++;
      counts.add(key, count);
    }
    count.times += times;
  }
}

/** The counts are those of its errors. */
@unmanaged
export class OperationTally extends Counts {
  count: f64 = 0;
  bytes: f64 = 0;
  seconds: f64 = 0;
  errors: f64 = 0;
  latency!: Cells<f64>;
  private leastSeconds: f64 = 0;
  private mostSeconds: f64 = 0;

  static make(): OperationTally {
    const tally = take<OperationTally>();
    tally.latency = takeCells<f64>(C.LATENCY_BUCKETS);
    tally.leastSeconds = Infinity;
    return tally;
  }

  addTotals(totals: Totals): void {
    this.count += totals.count;
    this.bytes += totals.bytes;
    this.seconds += totals.seconds;
    this.errors += totals.errors;
  }

  addError(errno: f64): void {
    this.add(errno, 1, <i32>C.MAX_ERRNO);
  }

  addLatency(seconds: f64): void {
    addTo(this.latency, latencyBucket(seconds), 1);
    this.noteExtremes(seconds, seconds);
  }

  noteExtremes(least: f64, most: f64): void {
    if (least < this.leastSeconds) this.leastSeconds = least;
    if (most > this.mostSeconds) this.mostSeconds = most;
  }

  /** As a batch's `OperationStats`. */
  pack(): void {
    const map = beginMap();
    let entries = packEntry(C.KEY_COUNT, this.count) + packEntry(C.KEY_BYTES, this.bytes);
    entries += packEntry(C.KEY_SECONDS, this.seconds) + packEntry(C.KEY_ERRORS, this.errors);
    entries += packEntry(C.KEY_MIN, min(this.leastSeconds, this.mostSeconds)) + packEntry(C.KEY_MAX, this.mostSeconds);
    entries += packHistogram(C.KEY_LATENCY, this.latency, C.LATENCY_BUCKETS, true);
    endMap(map, entries + i32(this.length > 0));
    if (this.length === 0) return;
    packKey(C.KEY_ERRNOS);
    endMap(beginMap(), this.length);
    for (let count = this.newest; count; count = count!.older) {
      host.packErrnoName(<i32>count.value);
      packNumber(count.times);
    }
  }
}

/** The sizes and classes of the reads, or of the writes. The counts are those of the exact sizes. */
@unmanaged
export class AccessTally extends Counts {
  classes!: Cells<f64>;
  private sizes!: Cells<f64>;

  static make(): AccessTally {
    const tally = take<AccessTally>();
    tally.sizes = takeCells<f64>(C.SIZE_BUCKETS);
    tally.classes = takeCells<f64>(classCount + 1);
    return tally;
  }

  addTransfers(bytes: f64, transfers: Transfers): void {
    if (transfers.pattern >= 0) {
      this.countSize(bytes, transfers.count);
    } else if (transfers.countedBytes >= 0) {
      this.countSize(transfers.countedBytes, -1);
      this.countSize(transfers.countedBytes + bytes, 1);
    }
  }

  /** As a batch's `Accesses`. `sum` is that of the scope's rows. */
  pack(sum: TrafficCounters): void {
    const map = beginMap();
    let entries = packHistogram(C.KEY_SIZES, this.sizes, C.SIZE_BUCKETS, true) + this.packCommonSizes();
    entries += packPatterns(C.KEY_PATTERNS, sum.patterns, true) + packEntry(C.KEY_MISALIGNED, sum.misaligned);
    if (sum.rereadBytes > 0) entries += packEntry(C.KEY_REREAD_BYTES, sum.rereadBytes);
    if (sum.rewrittenBytes > 0) entries += packEntry(C.KEY_REWRITTEN_BYTES, sum.rewrittenBytes);
    endMap(map, entries + this.packClasses());
  }

  private countSize(bytes: f64, change: f64): void {
    addTo(this.sizes, sizeBucket(bytes), change);
    this.add(bytes, change, MAX_COUNTED_SIZES);
  }

  /** The most frequent first, and among equals the larger. It uses their counts up. */
  private packCommonSizes(): i32 {
    let sizes = 0;
    for (let count = this.newest; count; count = count!.older) if (count.times > 0) sizes++;
    packKey(C.KEY_COMMON_SIZES);
    packArray(2 * min(sizes, COMMON_SIZES));
    for (let left = min(sizes, COMMON_SIZES); left > 0; left--) {
      let best = this.newest!;
      for (let count = this.newest; count; count = count!.older) {
        if (count.times > best.times || (count.times === best.times && count.value > best.value)) best = count;
      }
      packNumber(best.value);
      packNumber(best.times);
      best.times = 0;
    }
    return 1;
  }

  private packClasses(): i32 {
    let used = 0;
    for (let index = 0; index < classCount; index++) if (this.classes.get(index) > 0) used++;
    if (used === 0) return 0;
    packKey(C.KEY_CLASSES);
    endMap(beginMap(), used);
    for (let index = 0; index < classCount; index++) {
      if (this.classes.get(index) === 0) continue;
      host.packClassName(index);
      packNumber(this.classes.get(index));
    }
    return 1;
  }
}
