/** The row of a file or process in one interval. This is where each counter of `core/counters.ts` is counted. */
import { Call, Totals, Transfers } from '../call';
import { addTo } from '../cells';
import {
  KEY_CALLS,
  OPERATION_KEYS,
  OP_COPY,
  OP_CREATE,
  OP_OPEN,
  OP_READ,
  OP_UNLINK,
  OP_WRITE,
  SMALL_ACCESS_BYTES,
} from '../generated/constants';
import { ActivityCounters, TrafficCounters } from '../generated/counters';
import { giveBack, take } from './arena';
import { sizeBin } from './buckets';
import { beginMap, endMap, packArray, packKey, packKeyAt, packNumber } from './packer';

/** The calls of one kind other than reads and writes. A file sees only a few kinds, so a list beats a table. */
@unmanaged
class OtherCalls {
  next: OtherCalls | null = null;
  operation: i32 = 0;
  count: f64 = 0;
  seconds: f64 = 0;
  errors: f64 = 0;
}

@unmanaged
export class Row extends ActivityCounters {
  reads: TrafficCounters | null = null;
  writes: TrafficCounters | null = null;
  private others: OtherCalls | null = null;

  addTransfers(call: Call, transfers: Transfers): void {
    const traffic = this.trafficOf(call.operation);
    const count = transfers.count;
    const bytes = call.result;
    if (transfers.maxSeconds > this.maxSeconds) this.maxSeconds = transfers.maxSeconds;
    if (transfers.end > traffic.end) traffic.end = transfers.end;
    traffic.count += count;
    traffic.bytes += count * bytes;
    traffic.seconds += call.seconds;
    traffic.gapSeconds += transfers.gapSeconds;
    if (call.operation === OP_READ) traffic.rereadBytes += transfers.repeatedBytes;
    else traffic.rewrittenBytes += transfers.repeatedBytes;
    if (transfers.pattern >= 0) {
      addTo(traffic.patterns, transfers.pattern, count);
      addTo(traffic.sizeBins, sizeBin(bytes), count);
      traffic.jumpsAhead += transfers.jumpsAhead;
      traffic.misaligned += transfers.misaligned;
      if (bytes === 0 || bytes >= SMALL_ACCESS_BYTES) return;
      traffic.small += count;
      traffic.smallBytes += count * bytes;
      traffic.smallSeconds += call.seconds;
    } else if (transfers.countedBytes >= 0) {
      addTo(traffic.sizeBins, sizeBin(transfers.countedBytes), -1);
      addTo(traffic.sizeBins, sizeBin(transfers.countedBytes + bytes), 1);
    }
  }

  /** Any calls but successful reads and writes with their detail. */
  addCalls(totals: Totals, maxSeconds: f64, gapSeconds: f64): void {
    const operation = totals.operation;
    if (maxSeconds > this.maxSeconds) this.maxSeconds = maxSeconds;
    if (operation === OP_READ || operation === OP_WRITE) {
      const traffic = this.trafficOf(operation);
      traffic.count += totals.count;
      traffic.bytes += totals.bytes;
      traffic.seconds += totals.seconds;
      traffic.errors += totals.errors;
      traffic.gapSeconds += gapSeconds;
      return;
    }
    const calls = this.callsOf(operation);
    calls.count += totals.count;
    calls.seconds += totals.seconds;
    calls.errors += totals.errors;
    this.gapSeconds += gapSeconds;
    if (operation === OP_COPY) this.copiedBytes += totals.bytes;
    if (totals.count <= totals.errors) return;
    if (operation === OP_UNLINK) this.removed = 1;
    else if (operation === OP_OPEN || operation === OP_CREATE) this.removed = 0;
  }

  trafficOf(operation: i32): TrafficCounters {
    const known = operation === OP_READ ? this.reads : this.writes;
    if (known) return known;
    const traffic = take<TrafficCounters>();
    if (operation === OP_READ) this.reads = traffic;
    else this.writes = traffic;
    return traffic;
  }

  get hasTraffic(): bool {
    return this.reads !== null || this.writes !== null;
  }

  /** Of all its calls. */
  get seconds(): f64 {
    let seconds = (this.reads ? this.reads!.seconds : 0) + (this.writes ? this.writes!.seconds : 0);
    for (let calls: OtherCalls | null = this.others; calls; calls = calls!.next) seconds += calls.seconds;
    return seconds;
  }

  /** Adds another row to this one, and leaves that one unusable. */
  absorb(other: Row): void {
    let from = other.others;
    while (from) {
      const calls = this.callsOf(from.operation);
      calls.count += from.count;
      calls.seconds += from.seconds;
      calls.errors += from.errors;
      const absorbed = from;
      from = from.next;
      giveBack<OtherCalls>(absorbed);
    }
    this.absorbTraffic(OP_READ, other.reads);
    this.absorbTraffic(OP_WRITE, other.writes);
    this.merge(other);
  }

  /** Adds the row's counters to the open map, and returns the number of entries. */
  packAll(kind: i32): i32 {
    const entries = this.pack(kind) + packTraffic(OP_READ, this.reads, kind) + packTraffic(OP_WRITE, this.writes, kind);
    if (!this.others) return entries;
    packKey(KEY_CALLS);
    const map = beginMap();
    let kinds = 0;
    for (let calls: OtherCalls | null = this.others; calls; calls = calls!.next, kinds++) {
      packKeyAt(OPERATION_KEYS, calls.operation);
      packArray(3);
      packNumber(calls.count);
      packNumber(calls.seconds);
      packNumber(calls.errors);
    }
    endMap(map, kinds);
    return entries + 1;
  }

  private absorbTraffic(operation: i32, traffic: TrafficCounters | null): void {
    if (!traffic) return;
    this.trafficOf(operation).merge(traffic);
    giveBack<TrafficCounters>(traffic);
  }

  private callsOf(operation: i32): OtherCalls {
    let last: OtherCalls | null = null;
    for (let known = this.others; known; known = known!.next) {
      if (known.operation === operation) return known;
      last = known;
    }
    const calls = take<OtherCalls>();
    calls.operation = operation;
    if (last) last.next = calls;
    else this.others = calls;
    return calls;
  }
}

export function newRow(): Row {
  return take<Row>();
}

function packTraffic(operation: i32, traffic: TrafficCounters | null, kind: i32): i32 {
  if (!traffic) return 0;
  packKeyAt(OPERATION_KEYS, operation);
  const map = beginMap();
  endMap(map, traffic.pack(kind));
  return 1;
}
