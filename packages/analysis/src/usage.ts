/** Sums over what a file, a directory or a process did. */
import type { SparseActivity, Counts, Pattern, SparseTraffic } from '@iofs-ts/core/batch';
import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import type { Calls, Flow, Patterns, ProcessName, Totals, Usage } from './summary.ts';

export function sum<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += value(item);
  return total;
}

export function emptyPatterns(): Patterns {
  return { sequential: 0, sameOffset: 0, reverse: 0, strided: 0, random: 0 };
}

function emptyFlow(): Flow {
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

export function emptyUsage(): Usage {
  return { read: emptyFlow(), write: emptyFlow(), calls: {}, seconds: 0, maxSeconds: 0 };
}

export function addPatterns(total: Patterns, patterns: Counts<Pattern>): void {
  total.sequential += patterns.sequential ?? 0;
  total.sameOffset += patterns.sameOffset ?? 0;
  total.reverse += patterns.reverse ?? 0;
  total.strided += patterns.strided ?? 0;
  total.random += patterns.random ?? 0;
}

function addTraffic(usage: Usage, flow: Flow, traffic: SparseTraffic): void {
  usage.seconds += traffic.seconds;
  flow.count += traffic.count;
  flow.bytes += traffic.bytes;
  flow.seconds += traffic.seconds;
  flow.errors += traffic.errors ?? 0;
  flow.small += traffic.small ?? 0;
  flow.smallBytes += traffic.smallBytes ?? 0;
  flow.smallSeconds += traffic.smallSeconds ?? 0;
  flow.misaligned += traffic.misaligned ?? 0;
  flow.rereadBytes += traffic.rereadBytes ?? 0;
  flow.rewrittenBytes += traffic.rewrittenBytes ?? 0;
  flow.end = Math.max(flow.end, traffic.end ?? 0);
  if (traffic.patterns) addPatterns(flow.patterns, traffic.patterns);
}

function addCalls(usage: Usage, name: OperationName, count: number, seconds: number, errors: number): void {
  const calls = (usage.calls[name] ??= { count: 0, seconds: 0, errors: 0 });
  calls.count += count;
  calls.seconds += seconds;
  calls.errors += errors;
  if (GROUP_OF[name] !== 'lock') usage.seconds += seconds;
}

export function addActivity(usage: Usage, activity: SparseActivity): void {
  if (activity.read) addTraffic(usage, usage.read, activity.read);
  if (activity.write) addTraffic(usage, usage.write, activity.write);
  for (const name in activity.calls) {
    if (!isOperationName(name)) continue;
    const totals = activity.calls[name]!;
    addCalls(usage, name, totals[0], totals[1], totals[2]);
  }
  if (activity.maxSeconds > usage.maxSeconds) usage.maxSeconds = activity.maxSeconds;
}

export function addUsage(usage: Usage, more: Usage): void {
  addTraffic(usage, usage.read, more.read);
  addTraffic(usage, usage.write, more.write);
  for (const [name, calls] of entriesOf(more.calls)) addCalls(usage, name, calls.count, calls.seconds, calls.errors);
  if (more.maxSeconds > usage.maxSeconds) usage.maxSeconds = more.maxSeconds;
}

/** `Object.entries`, with the type of the keys kept. */
export function entriesOf<Key extends string, Value>(record: Partial<Record<Key, Value>>): [Key, Value][] {
  return Object.entries(record) as [Key, Value][];
}

/** The named operations together, from a row's `calls` or a summary's `operations`. */
export function callsOf(calls: Usage['calls'], names: readonly OperationName[]): Calls {
  const total = { count: 0, seconds: 0, errors: 0 };
  for (const name of names) {
    total.count += calls[name]?.count ?? 0;
    total.seconds += calls[name]?.seconds ?? 0;
    total.errors += calls[name]?.errors ?? 0;
  }
  return total;
}

export function bytesOf(usage: Usage): number {
  return usage.read.bytes + usage.write.bytes;
}

/** The reads or writes that succeeded, with a call that the kernel split counted once. Not all have patterns. */
export function accessesOf({ patterns, count, errors }: Flow): number {
  return sum(Object.values(patterns), Number) || count - errors;
}

/** Those that succeeded. */
export function opensOf({ calls: { open, create } }: Usage): number {
  return (open ? open.count - open.errors : 0) + (create ? create.count - create.errors : 0);
}

/** The calls that are neither reads nor writes. */
export function otherCallsOf(usage: Usage): number {
  return sum(Object.values(usage.calls), (calls) => calls.count);
}

export function allCallsOf(usage: Usage): number {
  return usage.read.count + usage.write.count + otherCallsOf(usage);
}

export function secondsByGroup(operations: Totals['operations']): Totals['seconds'] {
  const seconds = { read: 0, write: 0, metadata: 0, lock: 0 };
  for (const [name, operation] of entriesOf(operations)) seconds[GROUP_OF[name]] += operation.seconds;
  return { io: seconds.read + seconds.write + seconds.metadata, ...seconds };
}

export function metadataCallsOf({ operations }: Totals): number {
  return sum(entriesOf(operations), ([name, calls]) => (GROUP_OF[name] === 'metadata' ? calls.count : 0));
}

export function processLabel({ host, pid, command, rank }: ProcessName, withHost: boolean): string {
  const name = rank !== null ? `${command} (rank ${rank})` : pid !== null ? `${command} (pid ${pid})` : command;
  return withHost && host ? `${name} on ${host}` : name;
}
