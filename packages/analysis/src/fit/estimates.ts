/** What a latency model says about a run: where its reads came from, and what other accesses would have saved. */
import type { Direction, ModelRow } from '@iofs-ts/core/batch';
import { boundSeconds, covers, createClassifier, type Scenario } from '@iofs-ts/core/model/classifier';

/** The size that small accesses are compared with: the largest that reaches the agent in one piece. */
export const LARGE_ACCESS_BYTES = 1024 * 1024;
const PAGE_BYTES = 4096;
/** A model tells cache from storage if, for one page, its slowest class is this many times slower than the cache. */
const MIN_STORAGE_FACTOR = 2;

/** Some reads or some writes. */
export interface ModelledCalls {
  count: number;
  bytes: number;
  seconds: number;
}

export interface ReadSources {
  /** As fast as the page cache, which includes what the kernel had read ahead. */
  cache: number;
  storage: number;
}

/** The bound of a class at a size, if the model has a positive one. */
function bound(model: readonly ModelRow[], name: string, direction: Direction, bytes: number): number | undefined {
  const bounds = model
    .filter((row) => row.name === name && row.direction === direction && covers(row, Math.round(bytes)))
    .map((row) => boundSeconds(row, bytes))
    .filter((seconds) => seconds > 0);
  return bounds.length > 0 ? Math.min(...bounds) : undefined;
}

function slowestBound(model: readonly ModelRow[], direction: Direction, bytes: number): number {
  return Math.max(0, ...model.map((row) => bound(model, row.name, direction, bytes) ?? 0));
}

/** What the model's filesystem takes for one page that is in no cache. */
export function storageSeconds(model: readonly ModelRow[]): number | undefined {
  return bound(model, 'RandomUncached', 'read', PAGE_BYTES);
}

const CACHED: Scenario = 'SameOffset';

/**
 * Splits reads, counted by class, into those from the cache and those from storage. `meanBytes` is their mean size.
 * `undefined` where the model cannot tell, as on tmpfs.
 */
export function readSources(
  model: readonly ModelRow[],
  classes: Readonly<Record<string, number>>,
  meanBytes: number = PAGE_BYTES,
): ReadSources | undefined {
  const pageBound = bound(model, CACHED, 'read', PAGE_BYTES) ?? Infinity;
  const cacheBound = bound(model, CACHED, 'read', meanBytes);
  if (!cacheBound || slowestBound(model, 'read', PAGE_BYTES) < MIN_STORAGE_FACTOR * pageBound) return undefined;
  const sources = { cache: 0, storage: 0 };
  for (const [name, count] of Object.entries(classes)) {
    const cached = (bound(model, name, 'read', meanBytes) ?? Infinity) <= cacheBound;
    sources[cached ? 'cache' : 'storage'] += count;
  }
  return sources;
}

/**
 * The seconds that `calls`, which jump about, would save by going through the file in order.
 * It promises no more than the model's ratio of the two classes, and nothing for calls that are as fast already.
 */
export function sequentialSaving(model: readonly ModelRow[], direction: Direction, calls: ModelledCalls): number {
  if (calls.count <= 0) return 0;
  const bytes = calls.bytes / calls.count;
  const sequential = bound(model, 'Sequential', direction, bytes);
  const random = bound(model, 'RandomUncached', direction, bytes);
  if (!sequential || !random) return 0;
  return Math.max(0, calls.seconds - Math.max(calls.count, calls.seconds / random) * sequential);
}

/** The seconds that `calls` would save by moving the same bytes `LARGE_ACCESS_BYTES` at a time, in the same class. */
export function largerSaving(model: readonly ModelRow[], direction: Direction, calls: ModelledCalls): number {
  const bytes = Math.round(calls.bytes / calls.count);
  if (!(bytes < LARGE_ACCESS_BYTES)) return 0;
  const { names, classify } = createClassifier(model);
  const name = names[classify(direction, bytes, calls.seconds / calls.count)]!;
  const large = bound(model, name, direction, LARGE_ACCESS_BYTES) ?? slowestBound(model, direction, LARGE_ACCESS_BYTES);
  return large > 0 ? Math.max(0, calls.seconds - (calls.bytes / LARGE_ACCESS_BYTES) * large) : 0;
}
