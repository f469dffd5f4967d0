/**
 * A job's totals in the calls that the program made, and the time that they take without the monitor. Under FUSE the
 * kernel asks for more than the program does: it looks up each component of each path, where it would have had the
 * answer in its cache, and it splits `close` and `unlink` in two. The agent's own way into each call is timed too.
 */
import { GROUP_OF, type OperationName } from '@iofs-ts/core/operations';
import type { Calls, FileSummary, Traffic, Totals, Activity } from '../summary.ts';
import { callsOf, entriesOf, opensOf, secondsByGroup, sum, BY_PATH, MAKE_A_NAME } from '../summary/activity.ts';
import { ancestorsOf } from '../summary/directories.ts';
import { ownSeconds, usesFuse } from '../summary/run-length.ts';

/** The longest that the agent takes to look up a name that the kernel has cached. Any more is the filesystem's time. */
const CACHED_SECONDS = 10e-6;

/** Of a row's lookups, its failed lookups and its `getxattr` calls: the part that the program made. */
type Kept = Record<'lookups' | 'misses' | 'xattrs', number>;
type CallTable = Partial<Record<OperationName, Calls>>;

/** libfuse answers a lookup with `getattr`, so the two cannot be told apart there. */
function lookupNames({ engine }: Totals): OperationName[] {
  return engine === 'fuse-native' ? ['lookup', 'getattr'] : ['lookup'];
}

function keptOf(file: FileSummary, isAncestor: boolean, totals: Totals): Kept {
  const { calls, read, write } = file;
  const { count, errors } = callsOf(calls, lookupNames(totals));
  // Before it makes a name, the kernel looks it up. A rename looks up the old name too, which is there.
  const misses = Math.max(0, errors - callsOf(calls, MAKE_A_NAME).count);
  const byPath = callsOf(calls, BY_PATH).count;
  // libfuse asks again after each change, and the kernel asks before reads and writes.
  const explained = totals.engine === 'fuse-native' ? 2 * byPath + read.count + write.count : byPath;
  // Before a write or a change of owner, the kernel asks for capabilities that it would have to remove.
  const changed = write.count + opensOf(file) > 0 || calls.chown !== undefined;
  const xattrs = (calls.getxattr?.count ?? 0) - (changed ? (calls.getxattr?.errors ?? 0) : 0);
  return { lookups: Math.max(misses, isAncestor ? 0 : count - explained), misses, xattrs };
}

function ownCalls(raw: CallTable, kept: Kept, totals: Totals): CallTable {
  const own: CallTable = {};
  const add = (name: OperationName, count: number, seconds: number, errors: number): void => {
    if (count === 0 && seconds === 0) return;
    const calls = (own[name] ??= { count: 0, seconds: 0, errors: 0 });
    calls.count += count;
    calls.seconds += seconds;
    calls.errors += errors;
  };
  const sift = (all: Calls, name: OperationName, count: number, errors: number): void => {
    const mine = all.count > 0 ? (all.seconds * count) / all.count : 0;
    add(name, count, ownSeconds({ count, seconds: mine }), errors);
    add('lookup', 0, Math.max(0, all.seconds - mine - (all.count - count) * CACHED_SECONDS), 0);
  };
  const lookups = lookupNames(totals);
  sift(callsOf(raw, lookups), 'getattr', kept.lookups, kept.misses);
  for (const [name, calls] of entriesOf(raw)) {
    const seconds = ownSeconds(calls);
    if (lookups.includes(name)) continue;
    if (name === 'getxattr') sift(calls, name, kept.xattrs, Math.max(0, calls.errors - calls.count + kept.xattrs));
    else if (name === 'flush') add('release', 0, seconds, calls.errors);
    else if (name === 'reclaim') add(totals.operations.unlink ? 'unlink' : 'rename', 0, seconds, 0);
    else add(name, calls.count, seconds, calls.errors);
  }
  return own;
}

function ownTraffic(traffic: Traffic): Traffic {
  const smallSeconds = ownSeconds({ count: traffic.small, seconds: traffic.smallSeconds });
  return traffic.count > 0 ? { ...traffic, seconds: ownSeconds(traffic), smallSeconds } : traffic;
}

function ownRow<Row extends Activity>(row: Row, kept: Kept, totals: Totals): Row {
  const [read, write, calls] = [ownTraffic(row.read), ownTraffic(row.write), ownCalls(row.calls, kept, totals)];
  const others = sum(entriesOf(calls), ([name, { seconds }]) => (GROUP_OF[name] === 'lock' ? 0 : seconds));
  return { ...row, read, write, calls, seconds: read.seconds + write.seconds + others };
}

function allOf(calls: CallTable, totals: Totals): Kept {
  const { count, errors } = callsOf(calls, lookupNames(totals));
  return { lookups: count, misses: errors, xattrs: calls.getxattr?.count ?? 0 };
}

type Lists = 'files' | 'directories' | 'processes' | 'programs' | 'tasks' | 'heatmap';
type Rows = Pick<Totals, Lists | 'operations' | 'seconds'>;

function ownRows(totals: Totals): Rows {
  const ancestors = ancestorsOf(totals);
  const kept = totals.files.map((file) => keptOf(file, ancestors.has(file.path), totals));
  const all = totals.files.map((file) => allOf(file.calls, totals));
  const part = (key: keyof Kept): number => sum(kept, (row) => row[key]) / (sum(all, (row) => row[key]) || 1);
  const parts = { lookups: part('lookups'), misses: part('misses'), xattrs: part('xattrs') };
  // Only a file's row tells whose its lookups were. Other rows get the job's proportions.
  const inProportion = (calls: CallTable): Kept => {
    const { lookups, misses, xattrs } = allOf(calls, totals);
    return {
      lookups: Math.round(lookups * parts.lookups),
      misses: Math.round(misses * parts.misses),
      xattrs: Math.round(xattrs * parts.xattrs),
    };
  };
  const files = totals.files.map((file, at) => ownRow(file, kept[at]!, totals));
  const inFiles = (name: OperationName): number =>
    sum(files, (file) => (name === 'read' || name === 'write' ? file[name] : file.calls[name])?.seconds ?? 0);
  const raw = totals.operations;
  const operations: Totals['operations'] = {};
  const own = ownCalls(raw, inProportion(raw), totals);
  if (inFiles('lookup') > 0) own.lookup ??= { count: 0, seconds: 0, errors: 0 };
  for (const [name, calls] of entriesOf(own)) {
    const shape = (name === 'getattr' ? (raw.lookup ?? raw.getattr) : raw[name]) ?? Object.values(raw)[0]!;
    const errnos = name === 'release' ? { ...shape.errnos, ...raw.flush?.errnos } : shape.errnos;
    // The files tell a cached answer from a slow one better, but lack the calls whose detail was lost.
    if (totals.lostEvents === 0) calls.seconds = inFiles(name);
    operations[name] = { ...shape, bytes: raw[name]?.bytes ?? 0, ...calls, errnos: calls.errors > 0 ? errnos : {} };
  }
  const processes = new Map(totals.processes.map((row) => [row, ownRow(row, inProportion(row.calls), totals)]));
  return {
    files,
    directories: totals.directories.map((row) => ownRow(row, inProportion(row.calls), totals)),
    processes: [...processes.values()],
    heatmap: totals.heatmap?.map((row) => ({ ...row, processes: row.processes.map((each) => processes.get(each)!) })),
    programs: totals.programs.map((row) => ownRow(row, inProportion(row.calls), totals)),
    tasks: totals.tasks.map((row) => ownRow(row, inProportion(row.calls), totals)),
    operations,
    seconds: secondsByGroup(operations),
  };
}

/** The rows keep their order. `lookup` is left with no calls, and with the time that slow path searches took. */
export function inOwnCalls(totals: Totals): Totals {
  return usesFuse(totals) ? { ...totals, ...ownRows(totals) } : totals;
}
