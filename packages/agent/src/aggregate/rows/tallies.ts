/** The rows of files and processes in one interval. This is where each counter of core's `counters.ts` is counted. */
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { ACTIVITY_COUNTERS, type RowKind, TRAFFIC_COUNTERS } from '@iofs-ts/core/counters';
import { sizeBin } from '@iofs-ts/core/histogram';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { CallTotals } from '../../events/call.ts';
import { Layout } from './layout.ts';
import { type Key, keyOf, type Packer } from './packer.ts';
import { Slab } from './slab.ts';
import type { Transfers } from './transfers.ts';

const { read: READ, write: WRITE } = Op;
const TRAFFIC = new Layout(TRAFFIC_COUNTERS);
const ACTIVITY = new Layout(ACTIVITY_COUNTERS);
const [T, A] = [TRAFFIC.at, ACTIVITY.at];

/** After a row's own counters come the links to the records of its reads, its writes and its first other kind of call. */
const READS = ACTIVITY.length;
const WRITES = READS + 1;
const CALLS = READS + 2;
const ROW_LENGTH = READS + 3;

/** The record of one other kind of call. A file sees only a few kinds, so a list beats a table. */
const COUNT = 0;
const SECONDS = 1;
const ERRORS = 2;
const OPERATION = 3;
const NEXT = 4;
const CALL_LENGTH = 5;

const OPERATION_KEYS = OPERATIONS.map(({ name }) => keyOf(name));
const CALLS_KEY = keyOf('calls');

export class Tallies extends Slab {
  constructor() {
    super(Math.max(TRAFFIC.length, ROW_LENGTH));
  }

  newRow(): number {
    return this.take(ROW_LENGTH);
  }

  addTransfers(row: number, transfers: Transfers): void {
    const at = this.#traffic(row, transfers.reads);
    const { values } = this;
    const { count, bytes, seconds, pattern, countedBytes } = transfers;
    if (transfers.maxSeconds > values[row + A.maxSeconds]!) values[row + A.maxSeconds] = transfers.maxSeconds;
    if (transfers.end > values[at + T.end]!) values[at + T.end] = transfers.end;
    values[at + T.count]! += count;
    values[at + T.bytes]! += count * bytes;
    values[at + T.seconds]! += seconds;
    values[at + T.gapSeconds]! += transfers.gapSeconds;
    values[at + (transfers.reads ? T.rereadBytes : T.rewrittenBytes)]! += transfers.repeatedBytes;
    if (pattern >= 0) {
      values[at + T.patterns + pattern]! += count;
      values[at + T.jumpsAhead]! += transfers.jumpsAhead;
      values[at + T.misaligned]! += transfers.misaligned;
      values[at + T.sizeBins + sizeBin(bytes)]! += count;
      if (bytes === 0 || bytes >= SMALL_ACCESS_BYTES) return;
      values[at + T.small]! += count;
      values[at + T.smallBytes]! += count * bytes;
      values[at + T.smallSeconds]! += seconds;
    } else if (countedBytes >= 0) {
      values[at + T.sizeBins + sizeBin(countedBytes)]!--;
      values[at + T.sizeBins + sizeBin(countedBytes + bytes)]!++;
    }
  }

  /** Any calls but successful reads and writes with their detail. */
  addCalls(row: number, calls: CallTotals, maxSeconds: number, gapSeconds: number): void {
    const { operation, count, seconds, errors } = calls;
    const isTraffic = operation === READ || operation === WRITE;
    const at = isTraffic ? this.#traffic(row, operation === READ) : this.#calls(row, operation);
    const { values } = this;
    if (maxSeconds > values[row + A.maxSeconds]!) values[row + A.maxSeconds] = maxSeconds;
    values[at + (isTraffic ? T.count : COUNT)]! += count;
    values[at + (isTraffic ? T.seconds : SECONDS)]! += seconds;
    values[at + (isTraffic ? T.errors : ERRORS)]! += errors;
    values[isTraffic ? at + T.gapSeconds : row + A.gapSeconds]! += gapSeconds;
    if (isTraffic) values[at + T.bytes]! += calls.bytes;
    else if (operation === Op.copy) values[row + A.copiedBytes]! += calls.bytes;
    else if (count > errors && operation === Op.unlink) values[row + A.removed] = 1;
    else if (count > errors && (operation === Op.open || operation === Op.create)) values[row + A.removed] = 0;
  }

  addWallTime(row: number, seconds: number): void {
    this.values[row + A.wallSeconds]! += seconds;
  }

  addRewritten(row: number, bytes: number): void {
    const at = this.#traffic(row, false);
    this.values[at + T.rewrittenBytes]! += bytes;
  }

  hasTraffic(row: number): boolean {
    return this.#follow(row + READS) !== 0 || this.#follow(row + WRITES) !== 0;
  }

  /** Of all its calls. */
  secondsOf(row: number): number {
    const { values } = this;
    let seconds = 0;
    for (let link = row + READS; link <= row + WRITES; link++) {
      if (values[link] !== 0) seconds += values[this.#follow(link) + T.seconds]!;
    }
    for (let at = this.#follow(row + CALLS); at !== 0; at = this.#follow(at + NEXT)) seconds += values[at + SECONDS]!;
    return seconds;
  }

  /** Adds the row `from` to the row `to`, and frees it. */
  absorb(to: number, from: number): void {
    for (let call = this.#follow(from + CALLS); call !== 0; call = this.#follow(call + NEXT)) {
      const at = this.#calls(to, this.#follow(call + OPERATION));
      for (let field = COUNT; field <= ERRORS; field++) this.values[at + field]! += this.values[call + field]!;
      this.give(call, CALL_LENGTH);
    }
    for (let link = READS; link <= WRITES; link++) {
      const traffic = this.#follow(from + link);
      if (traffic === 0) continue;
      const at = this.#traffic(to, link === READS);
      TRAFFIC.merge(this.values, at, traffic);
      this.give(traffic, TRAFFIC.length);
    }
    ACTIVITY.merge(this.values, to, from);
    this.give(from, ROW_LENGTH);
  }

  /** Adds the row's counters to the open map. Returns the number of entries. */
  write(packer: Packer, row: number, kind: RowKind): number {
    const { values } = this;
    const own = ACTIVITY.write(packer, values, row, kind);
    const reads = this.#writeTraffic(packer, OPERATION_KEYS[READ]!, this.#follow(row + READS), kind);
    const entries = own + reads + this.#writeTraffic(packer, OPERATION_KEYS[WRITE]!, this.#follow(row + WRITES), kind);
    if (values[row + CALLS] === 0) return entries;
    packer.key(CALLS_KEY);
    const map = packer.beginMap();
    let kinds = 0;
    for (let at = this.#follow(row + CALLS); at !== 0; at = this.#follow(at + NEXT), kinds++) {
      packer.key(OPERATION_KEYS[this.#follow(at + OPERATION)]!);
      packer.array(3);
      for (let field = COUNT; field <= ERRORS; field++) packer.number(values, at + field);
    }
    packer.endMap(map, kinds);
    return entries + 1;
  }

  #writeTraffic(packer: Packer, key: Key, at: number, kind: RowKind): number {
    if (at === 0) return 0;
    packer.key(key);
    const map = packer.beginMap();
    packer.endMap(map, TRAFFIC.write(packer, this.values, at, kind));
    return 1;
  }

  #follow(link: number): number {
    return this.values[link]! | 0;
  }

  #traffic(row: number, reads: boolean): number {
    const link = row + (reads ? READS : WRITES);
    return this.#follow(link) || this.#append(link, TRAFFIC.length);
  }

  #calls(row: number, operation: number): number {
    let link = row + CALLS;
    for (let at = this.#follow(link); at !== 0; at = this.#follow(link)) {
      if (this.values[at + OPERATION] === operation) return at;
      link = at + NEXT;
    }
    const at = this.#append(link, CALL_LENGTH);
    this.values[at + OPERATION] = operation;
    return at;
  }

  #append(link: number, length: number): number {
    const at = this.take(length);
    this.values[link] = at;
    return at;
  }
}
