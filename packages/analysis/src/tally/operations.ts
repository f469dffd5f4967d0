/** The job's totals by operation, the shape of its reads and writes, and both over time. */
import { type Accesses, DIRECTIONS, type OperationStats, type Scope } from '@iofs-ts/core/batch';
import { addToDense, LATENCY_BUCKETS, latencyQuantile, SIZE_BUCKETS, toSparse } from '@iofs-ts/core/histogram';
import { isOperationName, OPERATIONS, type OperationName } from '@iofs-ts/core/operations';
import type { AccessSummary, OperationSummary, Timeline, Totals } from '../summary.ts';
import { addPatterns, emptyPatterns } from '../summary/activity.ts';
import type { Placement } from './long-calls.ts';
import { type LongAmount, Series, type TimeAxis } from './series.ts';

const MAX_DISTINCT_SIZES = 4096;
const COMMON_SIZES = 10;

function addCounts(total: Map<string, number>, counts: Record<string, number>): void {
  for (const name in counts) total.set(name, (total.get(name) ?? 0) + counts[name]!);
}

function commonest<Key>(counts: Map<Key, number>, limit = Infinity): [Key, number][] {
  return [...counts].sort((a, b) => b[1] - a[1]).slice(0, limit);
}

class OperationTotal {
  count = 0;
  bytes = 0;
  seconds = 0;
  errors = 0;
  min = Infinity;
  max = 0;
  readonly latency = new Float64Array(LATENCY_BUCKETS);
  readonly errnos = new Map<string, number>();

  add(stats: OperationStats): void {
    this.count += stats.count;
    this.bytes += stats.bytes;
    this.seconds += stats.seconds;
    this.errors += stats.errors;
    if (stats.errnos) addCounts(this.errnos, stats.errnos);
    if (stats.latency.length === 0) return;
    this.min = Math.min(this.min, stats.min);
    this.max = Math.max(this.max, stats.max);
    addToDense(this.latency, stats.latency);
  }

  summary(): OperationSummary {
    const { count, bytes, seconds, errors, max } = this;
    const min = Math.min(this.min, max);
    const histogram = toSparse(this.latency);
    const at = (fraction: number): number => latencyQuantile({ latency: histogram, min, max }, fraction);
    const latency = { min, p50: at(0.5), p90: at(0.9), p99: at(0.99), max };
    return { count, bytes, seconds, errors, latency, histogram, errnos: Object.fromEntries(commonest(this.errnos)) };
  }
}

class AccessTotal {
  readonly patterns = emptyPatterns();
  readonly #classes = new Map<string, number>();
  readonly #sizes = new Float64Array(SIZE_BUCKETS);
  #exactSizes = new Map<number, number>();
  #misaligned = 0;
  #rereadBytes = 0;

  add({ sizes, commonSizes, patterns, misaligned, rereadBytes, classes }: Accesses): void {
    addToDense(this.#sizes, sizes);
    addPatterns(this.patterns, patterns);
    this.#misaligned += misaligned;
    this.#rereadBytes += rereadBytes ?? 0;
    if (classes) addCounts(this.#classes, classes);
    const exact = this.#exactSizes;
    for (let at = 0; at + 1 < commonSizes.length; at += 2) {
      exact.set(commonSizes[at]!, (exact.get(commonSizes[at]!) ?? 0) + commonSizes[at + 1]!);
    }
    if (exact.size > MAX_DISTINCT_SIZES) this.#exactSizes = new Map(commonest(exact, MAX_DISTINCT_SIZES / 2));
  }

  classes(): Record<string, number> {
    return Object.fromEntries(commonest(this.#classes));
  }

  summary(): AccessSummary {
    return {
      sizes: toSparse(this.#sizes),
      commonSizes: commonest(this.#exactSizes, COMMON_SIZES).map(([bytes, count]) => ({ bytes, count })),
      misaligned: this.#misaligned,
      rereadBytes: this.#rereadBytes,
    };
  }
}

export class OperationTally {
  readonly read = new AccessTotal();
  readonly write = new AccessTotal();
  readonly #totals = new Map<OperationName, OperationTotal>();
  readonly #bytes = { read: new Series(), write: new Series() };
  readonly #calls = { read: new Series(), write: new Series(), other: new Series() };

  add({ operations, read, write }: Scope, axis: TimeAxis, long: Placement['long']): void {
    let otherCalls = 0;
    for (const name in operations) {
      if (!isOperationName(name)) continue;
      const stats = operations[name]!;
      let total = this.#totals.get(name);
      if (!total) this.#totals.set(name, (total = new OperationTotal()));
      total.add(stats);
      if (name !== 'read' && name !== 'write') otherCalls += stats.count;
    }
    if (read) this.read.add(read);
    if (write) this.write.add(write);
    const longOf = (key: 'bytes' | 'count', isMeant: (name: OperationName) => boolean): LongAmount[] =>
      long.filter(({ name }) => isMeant(name)).map((calls) => ({ amount: calls[key], earlier: calls.earlier }));
    for (const direction of DIRECTIONS) {
      const { bytes = 0, count = 0 } = operations[direction] ?? {};
      // A copy reads and writes its bytes.
      const moving = longOf('bytes', (name) => name === direction || name === 'copy');
      this.#bytes[direction].add(axis, bytes + (operations.copy?.bytes ?? 0), moving);
      this.#calls[direction].add(
        axis,
        count,
        longOf('count', (name) => name === direction),
      );
    }
    this.#calls.other.add(
      axis,
      otherCalls,
      longOf('count', (name) => name !== 'read' && name !== 'write'),
    );
  }

  operations(): Totals['operations'] {
    const seen = OPERATIONS.filter(({ name }) => this.#totals.has(name));
    return Object.fromEntries(seen.map(({ name }) => [name, this.#totals.get(name)!.summary()]));
  }

  timeline(axis: TimeAxis): Timeline {
    return {
      edges: axis.edges(),
      readBytes: this.#bytes.read.toArray(axis),
      writeBytes: this.#bytes.write.toArray(axis),
      reads: this.#calls.read.toArray(axis),
      writes: this.#calls.write.toArray(axis),
      otherCalls: this.#calls.other.toArray(axis),
    };
  }
}
