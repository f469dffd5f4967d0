/** A scope with only some of its files. Its totals and its processes are added up anew from the rows of those files. */
import { DIRECTIONS, PATTERNS } from '@iofs-ts/core/batch';
import type {
  Accesses,
  Direction,
  FileRow,
  OperationStats,
  ProcessRow,
  Scope,
  SparseTraffic,
} from '@iofs-ts/core/batch';
import { OTHER, type Activity } from '../summary.ts';
import { addSparseActivity, emptyActivity, entriesOf, sum } from '../summary/activity.ts';
import type { NarrowedScope } from '../tally/tasks/outputs.ts';

/** Where a `FileShare` has the bytes and the calls of each direction. */
const SHARE_AT = { read: { bytes: 1, count: 4 }, write: { bytes: 2, count: 5 } } as const;

/** One process's part of a file's reads or writes. Its bytes and calls are known, and the rest is in proportion. */
function partOf(all: SparseTraffic, bytes: number, count: number): SparseTraffic {
  const share = all.count > 0 ? count / all.count : 0;
  const whole = (value = 0): number => Math.round(value * share);
  return {
    count,
    bytes,
    seconds: all.seconds * share,
    small: whole(all.small),
    smallBytes: whole(all.smallBytes),
    smallSeconds: (all.smallSeconds ?? 0) * share,
    misaligned: whole(all.misaligned),
    rereadBytes: whole(all.rereadBytes),
    rewrittenBytes: whole(all.rewrittenBytes),
    gapSeconds: (all.gapSeconds ?? 0) * share,
    patterns: Object.fromEntries(PATTERNS.map((pattern) => [pattern, whole(all.patterns?.[pattern])])),
  };
}

/** The row of a file with several users does not say whose its metadata calls were: those go to the pid `null`. */
function activityByPid(files: FileRow[]): Map<number | null, Activity> {
  const byPid = new Map<number | null, Activity>();
  const add = (pid: number | null, more: Omit<FileRow, 'path'>): void => {
    if (!byPid.has(pid)) byPid.set(pid, emptyActivity());
    addSparseActivity(byPid.get(pid)!, more);
  };
  for (const file of files) {
    const { shares = [], calls, copiedBytes, maxSeconds } = file;
    if (shares.length <= 1) {
      add(shares[0]?.[0] || null, file);
      continue;
    }
    if (calls) add(null, { calls, copiedBytes, maxSeconds });
    for (const direction of DIRECTIONS) {
      const [all, at] = [file[direction], SHARE_AT[direction]];
      if (!all) continue;
      let { bytes, count } = all;
      for (const share of shares) {
        const own = Math.min(count, share[at.count] ?? Math.round((all.count * share[at.bytes]) / (all.bytes || 1)));
        if (own === 0) continue;
        add(share[0] || null, { [direction]: partOf(all, share[at.bytes], own), maxSeconds: 0 });
        [bytes, count] = [bytes - share[at.bytes], count - own];
      }
      if (count > 0 || bytes > 0) add(null, { [direction]: partOf(all, Math.max(0, bytes), count), maxSeconds: 0 });
    }
  }
  return byPid;
}

function processesOf({ processes }: Scope, files: FileRow[]): ProcessRow[] {
  // Of the programs that ran under one pid, the last is taken.
  const known = new Map(processes.map((row) => [row.pid, row]));
  return Array.from(activityByPid(files), ([pid, activity]) => {
    const { read, write, calls, copiedBytes, seconds, maxSeconds, gapSeconds } = activity;
    const row = known.get(pid) ?? { pid: null, command: OTHER, maxSeconds };
    const sparse = entriesOf(calls).map(([name, each]) => [name, [each.count, each.seconds, each.errors]]);
    const wallSeconds = row.wallSeconds === undefined ? undefined : Math.min(row.wallSeconds, seconds);
    const other = Object.fromEntries(sparse) as ProcessRow['calls'];
    return { ...row, read, write, calls: other, copiedBytes, maxSeconds, gapSeconds, wallSeconds };
  });
}

/** Latencies are kept by operation and not by file, so they stay only where all its calls do. */
function operationsOf({ operations }: Scope, kept: Activity): Scope['operations'] {
  const all = { ...kept.calls, read: kept.read, write: kept.write };
  const narrowed: Scope['operations'] = {};
  for (const [name, stats] of entriesOf(operations)) {
    const own = all[name];
    if (!own?.count) continue;
    const { count, seconds, errors } = own;
    const errnos = errors === stats.errors ? stats.errnos : undefined;
    const bytes =
      name === 'read' || name === 'write' ? kept[name].bytes : name === 'copy' ? (kept.copiedBytes ?? 0) : 0;
    const part: OperationStats = { count, seconds, errors, errnos, bytes, min: 0, max: 0, latency: [] };
    narrowed[name] = count === stats.count ? stats : part;
  }
  return narrowed;
}

function accessesOf(scope: Scope, kept: Activity, direction: Direction): Accesses | undefined {
  const { count, patterns, misaligned, rereadBytes, rewrittenBytes } = kept[direction];
  if (count === scope.operations[direction]?.count) return scope[direction];
  return count > 0 ? { sizes: [], commonSizes: [], patterns, misaligned, rereadBytes, rewrittenBytes } : undefined;
}

export function narrowScope(scope: Scope, files: FileRow[]): NarrowedScope {
  const kept = emptyActivity();
  for (const file of files) addSparseActivity(kept, file);
  const [read, write] = DIRECTIONS.map((direction) => accessesOf(scope, kept, direction));
  return {
    ...scope,
    allFiles: scope.files,
    files,
    operations: operationsOf(scope, kept),
    read,
    write,
    processes: processesOf(scope, files),
  };
}

export function callsIn({ operations }: Scope): number {
  return sum(Object.values(operations), ({ count }) => count);
}
