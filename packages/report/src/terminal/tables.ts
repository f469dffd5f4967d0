/** The tables of the terminal views. */
import { groupByName, groupLabel, callName, processLabel } from '@iofs-ts/analysis/format/names';
import { formatBytes, formatCount, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { DirectorySummary, SummaryView, Activity } from '@iofs-ts/analysis/summary';
import {
  addActivity,
  allCallsOf,
  bytesOf,
  emptyActivity,
  entriesOf,
  opensOf,
} from '@iofs-ts/analysis/summary/activity';
import { table, type TextOptions } from './layout.ts';

export function orDash(value: number, format: (value: number) => string): string {
  return value > 0 ? format(value) : '-';
}

/** Only a table with copies has a column for them. */
function activityTable(title: string, rows: [name: string, activity: Activity][], options: TextOptions): string[] {
  const hasCopies = rows.some(([, { copiedBytes }]) => copiedBytes);
  const cells = rows.map(([name, activity]) => {
    const { seconds, read, write, copiedBytes = 0 } = activity;
    const bytes = [read.bytes, write.bytes, ...(hasCopies ? [copiedBytes] : [])];
    return [
      name,
      formatSeconds(seconds),
      ...bytes.map((each) => orDash(each, formatBytes)),
      formatCount(allCallsOf(activity)),
    ];
  });
  return table([title, 'time', 'read', 'written', ...(hasCopies ? ['copied'] : []), 'calls'], cells, options);
}

export function pathTable(title: string, rows: DirectorySummary[], options: TextOptions): string[] {
  return rows.length > 0
    ? activityTable(
        title,
        rows.map((row) => [row.path, row]),
        options,
      )
    : [];
}

/** The busiest rows, with like names as one. */
export function groupedRows(rows: DirectorySummary[], limit: number): DirectorySummary[] {
  const groups = groupByName(rows).map(({ pattern, rows: members }) => {
    const group = { path: groupLabel({ pattern, files: members.length }), ...emptyActivity() };
    for (const member of members) addActivity(group, member);
    return group;
  });
  // Paths that were only looked up come after the files that were used.
  const used = (row: Activity): number => Number(bytesOf(row) + opensOf(row) > 0);
  return groups.sort((a, b) => used(b) - used(a) || b.seconds - a.seconds).slice(0, limit);
}

export function processTable({ processes, hosts }: SummaryView, limit: number, options: TextOptions): string[] {
  if (processes.every((process) => process.other)) return [];
  const rows = processes.slice(0, limit);
  return activityTable(
    'Top processes',
    rows.map((row) => [processLabel(row, hosts.length > 1), row]),
    options,
  );
}

export function operationTable({ operations, seconds: all }: SummaryView, options: TextOptions): string[] {
  const cells = entriesOf(operations)
    .filter(([, { count, seconds }]) => count > 0 || seconds > all.io / 10)
    .sort((a, b) => b[1].seconds - a[1].seconds)
    .map(([name, { count, seconds, bytes, errors, latency }]) => [
      callName(name),
      orDash(count, formatCount),
      formatSeconds(seconds),
      orDash(bytes, formatBytes),
      ...[latency.p50, latency.p99, latency.max].map((value) => orDash(count && value, formatSeconds)),
      orDash(errors, formatCount),
    ]);
  return table(['Operation', 'calls', 'time', 'bytes', 'median', 'p99', 'slowest', 'failed'], cells, options);
}
