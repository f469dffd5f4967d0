/** For the live view: cuts a batch down to what its calls did in one interval, so that a long call shows its true rate. */
import type { Batch, Scope, SparseActivity } from '@iofs-ts/core/batch';
import { addSparseActivity, emptyActivity } from '../summary/activity.ts';
import { lengthOf, type LongCalls, timeOfRow, type TimeSpan } from '../tally/long-calls.ts';

/** Bytes that a batch counts, and that were moved before its interval. */
export interface EarlierBytes extends TimeSpan {
  read: number;
  write: number;
}

/** Returns what it took out of the row, with `spanSeconds` for how far that reaches back. */
function cutRow(row: SparseActivity, scope: Scope, batch: Batch): LongCalls[] {
  const all = emptyActivity();
  addSparseActivity(all, row);
  const { wallSeconds, long } = timeOfRow(row, all.seconds, scope, batch);
  const interval = lengthOf(batch);
  const kept = interval / Math.max(wallSeconds, row.maxSeconds);
  if (long.length === 0 || kept >= 1) return [];
  for (const traffic of [row.read, row.write]) if (traffic) traffic.seconds *= kept;
  for (const calls of Object.values(row.calls ?? {})) calls[1] *= kept;
  return long.map(({ name, count, bytes, seconds, spanSeconds }) => {
    const before = (row.maxSeconds > interval ? spanSeconds : wallSeconds) - interval;
    const share = Math.min(1, before / spanSeconds);
    const traffic = name === 'read' || name === 'write' ? row[name] : undefined;
    if (traffic) Object.assign(traffic, { count: traffic.count - share * count, bytes: traffic.bytes - share * bytes });
    else row.calls![name]![0] -= share * count;
    if (name === 'copy' && row.copiedBytes) row.copiedBytes -= share * bytes;
    return { name, count: share * count, bytes: share * bytes, seconds: share * seconds, spanSeconds: before };
  });
}

/** Changes the batch, whose counts may then be fractions. */
export function cutToInterval(batch: Batch): EarlierBytes[] {
  return batch.scopes.flatMap((scope) => {
    const byProcess = scope.processes.map((row) => ({ pid: row.pid, cut: cutRow(row, scope, batch) }));
    const pids = new Set(byProcess.flatMap(({ pid, cut }) => (cut.length > 0 ? [pid] : [])));
    // The row of a file cannot tell calls that followed each other from those of several threads, but a process's can.
    for (const file of scope.files) {
      if (file.maxSeconds > lengthOf(batch) || file.shares?.some(([pid]) => pids.has(pid))) cutRow(file, scope, batch);
    }
    return byProcess
      .flatMap(({ cut }) => cut)
      .map(({ name, count, bytes, spanSeconds }) => {
        const stats = scope.operations[name];
        if (stats) Object.assign(stats, { count: stats.count - count, bytes: Math.max(0, stats.bytes - bytes) });
        const [read, write] = [name === 'write' ? 0 : bytes, name === 'read' ? 0 : bytes];
        return { startMs: batch.startMs - 1000 * spanSeconds, endMs: batch.startMs, read, write };
      });
  });
}
