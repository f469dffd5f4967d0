/** Sums over what a file, a directory or a process did. */
import type { SparseActivity, Counts, Pattern, SparseTraffic } from '@iofs-ts/core/batch';
import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import type { Calls, Traffic, Patterns, Totals, Activity } from '../summary.ts';

export const MAKE_A_NAME = ['create', 'mknod', 'mkdir', 'symlink', 'link', 'rename'] as const;
/** Each of these operations names a path. Under FUSE a lookup of that path comes first. */
export const BY_PATH: readonly OperationName[] = [
  ...MAKE_A_NAME,
  'open',
  'opendir',
  'access',
  'readlink',
  'unlink',
  'rmdir',
  'chmod',
  'chown',
  'truncate',
  'utimens',
  'statfs',
  'setxattr',
  'listxattr',
  'removexattr',
];

export function sum<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += value(item);
  return total;
}

export function emptyPatterns(): Patterns {
  return { sequential: 0, sameOffset: 0, reverse: 0, strided: 0, random: 0 };
}

function emptyTraffic(): Traffic {
  return {
    count: 0,
    bytes: 0,
    seconds: 0,
    errors: 0,
    small: 0,
    smallBytes: 0,
    smallSeconds: 0,
    misaligned: 0,
    rereadBytes: 0,
    rewrittenBytes: 0,
    end: 0,
    patterns: emptyPatterns(),
  };
}

export function emptyActivity(): Activity {
  return { read: emptyTraffic(), write: emptyTraffic(), calls: {}, seconds: 0, maxSeconds: 0 };
}

export function addPatterns(total: Patterns, patterns: Counts<Pattern>): void {
  total.sequential += patterns.sequential ?? 0;
  total.sameOffset += patterns.sameOffset ?? 0;
  total.reverse += patterns.reverse ?? 0;
  total.strided += patterns.strided ?? 0;
  total.random += patterns.random ?? 0;
}

function addTraffic(activity: Activity, traffic: Traffic, more: SparseTraffic): void {
  activity.seconds += more.seconds;
  traffic.count += more.count;
  traffic.bytes += more.bytes;
  traffic.seconds += more.seconds;
  traffic.errors += more.errors ?? 0;
  traffic.small += more.small ?? 0;
  traffic.smallBytes += more.smallBytes ?? 0;
  traffic.smallSeconds += more.smallSeconds ?? 0;
  traffic.misaligned += more.misaligned ?? 0;
  traffic.rereadBytes += more.rereadBytes ?? 0;
  traffic.rewrittenBytes += more.rewrittenBytes ?? 0;
  traffic.end = Math.max(traffic.end, more.end ?? 0);
  if (more.gapSeconds) traffic.gapSeconds = (traffic.gapSeconds ?? 0) + more.gapSeconds;
  if (more.patterns) addPatterns(traffic.patterns, more.patterns);
}

function addCalls(activity: Activity, name: OperationName, count: number, seconds: number, errors: number): void {
  const calls = (activity.calls[name] ??= { count: 0, seconds: 0, errors: 0 });
  calls.count += count;
  calls.seconds += seconds;
  calls.errors += errors;
  if (GROUP_OF[name] !== 'lock') activity.seconds += seconds;
}

export function addSparseActivity(activity: Activity, more: SparseActivity): void {
  if (more.read) addTraffic(activity, activity.read, more.read);
  if (more.write) addTraffic(activity, activity.write, more.write);
  for (const name in more.calls) {
    if (!isOperationName(name)) continue;
    const totals = more.calls[name]!;
    addCalls(activity, name, totals[0], totals[1], totals[2]);
  }
  if (more.gapSeconds) activity.gapSeconds = (activity.gapSeconds ?? 0) + more.gapSeconds;
  if (more.copiedBytes) activity.copiedBytes = (activity.copiedBytes ?? 0) + more.copiedBytes;
  if (more.maxSeconds > activity.maxSeconds) activity.maxSeconds = more.maxSeconds;
}

export function addActivity(activity: Activity, more: Activity): void {
  addTraffic(activity, activity.read, more.read);
  addTraffic(activity, activity.write, more.write);
  for (const [name, calls] of entriesOf(more.calls)) addCalls(activity, name, calls.count, calls.seconds, calls.errors);
  if (more.gapSeconds) activity.gapSeconds = (activity.gapSeconds ?? 0) + more.gapSeconds;
  if (more.copiedBytes) activity.copiedBytes = (activity.copiedBytes ?? 0) + more.copiedBytes;
  if (more.maxSeconds > activity.maxSeconds) activity.maxSeconds = more.maxSeconds;
}

/** `Object.entries`, with the type of the keys kept. */
export function entriesOf<Key extends string, Value>(record: Partial<Record<Key, Value>>): [Key, Value][] {
  return Object.entries(record) as [Key, Value][];
}

/** The named operations together, from a row's `calls` or a summary's `operations`. */
export function callsOf(calls: Activity['calls'], names: readonly OperationName[]): Calls {
  const total = { count: 0, seconds: 0, errors: 0 };
  for (const name of names) {
    total.count += calls[name]?.count ?? 0;
    total.seconds += calls[name]?.seconds ?? 0;
    total.errors += calls[name]?.errors ?? 0;
  }
  return total;
}

export function bytesOf(activity: Activity): number {
  return activity.read.bytes + activity.write.bytes + (activity.copiedBytes ?? 0);
}

/** The reads or writes that succeeded, with a call that the kernel split counted once. Some rows have no patterns. */
export function accessesOf({ patterns, count, errors }: Traffic): number {
  return sum(Object.values(patterns), Number) || count - errors;
}

/** The opens and creates that succeeded. */
export function opensOf({ calls: { open, create } }: Activity): number {
  return (open ? open.count - open.errors : 0) + (create ? create.count - create.errors : 0);
}

/** The calls that are neither reads nor writes. */
export function otherCallsOf(activity: Activity): number {
  return sum(Object.values(activity.calls), (calls) => calls.count);
}

export function allCallsOf(activity: Activity): number {
  return activity.read.count + activity.write.count + otherCallsOf(activity);
}

/** A lock that takes longer than this on average was held by someone else. A shorter wait is a trip to a file server. */
const LOCK_TRIP_SECONDS = 5e-3;

/** The time in taking and dropping locks, where that was the filesystem's and not another holder's. */
export function lockTripSecondsOf({ calls }: Activity): number {
  const { count, seconds } = callsOf(calls, ['lock', 'flock']);
  return seconds < LOCK_TRIP_SECONDS * count ? seconds : 0;
}

export function gapSecondsOf({ read, write, gapSeconds = 0 }: Activity): number {
  return (read.gapSeconds ?? 0) + (write.gapSeconds ?? 0) + gapSeconds;
}

export function secondsByGroup(operations: Totals['operations']): Totals['seconds'] {
  const seconds = { read: 0, write: 0, metadata: 0, lock: 0 };
  for (const [name, operation] of entriesOf(operations)) seconds[GROUP_OF[name]] += operation.seconds;
  return { io: seconds.read + seconds.write + seconds.metadata, ...seconds };
}

export function metadataCallsOf({ operations }: Totals): number {
  return sum(entriesOf(operations), ([name, calls]) => (GROUP_OF[name] === 'metadata' ? calls.count : 0));
}
