/** The sums that the sinks write: for a whole mount as iofs 0.8 counted them, and for a scope. */
import { DIRECTIONS, type Batch, type Direction, type OperationStats, type Scope } from '@iofs-ts/core/batch';
import { sizeBound, type Histogram } from '@iofs-ts/core/histogram';
import { GROUP_OF, OPERATIONS, type OperationName } from '@iofs-ts/core/operations';
import { COUNTERS, DERIVED_COUNTERS, LEGACY_SIZE_LIMITS } from './schema.ts';

export interface CounterTotals {
  count: number;
  seconds: number;
  /** What iofs 0.8 divides by for its mean: bytes for reads and writes, and calls for the rest. */
  units: number;
  /** Infinity if the detail of every call was lost. */
  min: number;
  max: number;
}

export interface MountTotals {
  mount: string;
  scopes: Scope[];
  /** In the order of `COUNTERS`, with a gap where nothing occurred. */
  counters: (CounterTotals | undefined)[];
  /** In the order of `LEGACY_SIZE_LIMITS`. */
  sizes: Record<Direction, number[]>;
}

export type ClassCounts = Map<string, Record<Direction, number>>;

const COUNTERS_OF = new Map<string, number[]>(
  OPERATIONS.map(({ name, counter }) => {
    const adds = (target: string): boolean => target === counter || !!DERIVED_COUNTERS[target]?.includes(counter ?? '');
    return [name, COUNTERS.flatMap((target, index) => (adds(target) ? [index] : []))];
  }),
);

export function forEachOperation(scope: Scope, visit: (name: OperationName, stats: OperationStats) => void): void {
  for (const key in scope.operations) {
    const name = key as OperationName;
    const stats = scope.operations[name];
    if (stats && COUNTERS_OF.has(name)) visit(name, stats);
  }
}

/** Adds a size histogram to counts by limit. The limits are powers of two, so no bucket straddles one. */
export function addSizes(counts: number[], limits: readonly number[], sizes: Histogram): number[] {
  for (let at = 0; at + 1 < sizes.length; at += 2) {
    const smallest = sizeBound(sizes[at]!);
    let index = 0;
    while (smallest >= limits[index]!) index++;
    counts[index]! += sizes[at + 1]!;
  }
  return counts;
}

function addScope(totals: MountTotals, scope: Scope): void {
  totals.scopes.push(scope);
  forEachOperation(scope, (name, stats) => {
    for (const index of COUNTERS_OF.get(name)!) {
      const counter = (totals.counters[index] ??= { count: 0, seconds: 0, units: 0, min: Infinity, max: 0 });
      counter.count += stats.count;
      counter.seconds += stats.seconds;
      counter.units += name === 'read' || name === 'write' ? stats.bytes : stats.count;
      if (stats.latency.length > 0) counter.min = Math.min(counter.min, stats.min);
      counter.max = Math.max(counter.max, stats.max);
    }
  });
  for (const direction of DIRECTIONS)
    addSizes(totals.sizes[direction], LEGACY_SIZE_LIMITS, scope[direction]?.sizes ?? []);
}

/**
 * One entry for each mount, idle ones too. Dashboards made for iofs 0.8 take the mean of its points, which would read
 * low if an interval were split by user, and high if idle intervals were left out.
 */
export function mountTotals(batch: Batch): MountTotals[] {
  const mounts = new Map<string, MountTotals>();
  const totalsOf = (mount: string): MountTotals => {
    let totals = mounts.get(mount);
    if (!totals) {
      const sizes = { read: LEGACY_SIZE_LIMITS.map(() => 0), write: LEGACY_SIZE_LIMITS.map(() => 0) };
      mounts.set(mount, (totals = { mount, scopes: [], counters: COUNTERS.map(() => undefined), sizes }));
    }
    return totals;
  };
  for (const mount of batch.agent.mounts) totalsOf(mount);
  for (const scope of batch.scopes) addScope(totalsOf(scope.mount), scope);
  return [...mounts.values()];
}

/** Calls by class. The classes in `always` are there even if nothing fell in them. */
export function classCounts(scopes: Scope[], always: readonly string[] = []): ClassCounts {
  const counts: ClassCounts = new Map(always.map((name) => [name, { read: 0, write: 0 }]));
  for (const scope of scopes) {
    for (const direction of DIRECTIONS) {
      for (const [name, count] of Object.entries(scope[direction]?.classes ?? {})) {
        if (!counts.has(name)) counts.set(name, { read: 0, write: 0 });
        counts.get(name)![direction] += count;
      }
    }
  }
  return counts;
}

/** The fields of `iofs_io`. Calls are `read` and `write` alone; seconds are those of the whole group, with `fsync`. */
export function ioFields(scopes: Scope[]): Record<string, number> {
  const fields = {
    read_bytes: 0,
    write_bytes: 0,
    read_calls: 0,
    write_calls: 0,
    metadata_calls: 0,
    read_seconds: 0,
    write_seconds: 0,
    metadata_seconds: 0,
    errors: 0,
  };
  for (const scope of scopes) {
    const { read, write } = scope.operations;
    fields.read_bytes += read?.bytes ?? 0;
    fields.write_bytes += write?.bytes ?? 0;
    fields.read_calls += read?.count ?? 0;
    fields.write_calls += write?.count ?? 0;
    forEachOperation(scope, (name, stats) => {
      const group = GROUP_OF[name];
      fields.errors += stats.errors;
      if (group === 'read') fields.read_seconds += stats.seconds;
      if (group === 'write') fields.write_seconds += stats.seconds;
      if (group === 'metadata') {
        fields.metadata_calls += stats.count;
        fields.metadata_seconds += stats.seconds;
      }
    });
  }
  return fields;
}

/** The fields of `iofs_agent`. */
export function healthFields({ health, startMs, endMs }: Batch): Record<string, number | undefined> {
  return {
    interval_seconds: (endMs - startMs) / 1000,
    lost_events: health.lostEvents,
    requests: health.requests,
    cpu_seconds: health.cpuSeconds,
    rss_bytes: health.rssBytes,
    faults: health.faults ?? 0,
    worker_restarts: health.workerRestarts ?? 0,
    unwritten_batches: health.unwrittenBatches ?? 0,
    spool_batches: health.delivery?.spoolBatches ?? 0,
    spool_bytes: health.delivery?.spoolBytes ?? 0,
    delivery_errors: health.delivery?.errors ?? 0,
    dropped_batches: health.delivery?.droppedBatches ?? 0,
  };
}
