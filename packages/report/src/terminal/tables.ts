/** The tables of the terminal views. */
import type { DirectorySummary, Summary, Usage } from '@iofs-ts/analysis/summary';
import { formatBytes, formatCount, formatSeconds } from '@iofs-ts/analysis/units';
import { allCallsOf, entriesOf, processLabel } from '@iofs-ts/analysis/usage';
import { table, type TextOptions } from './layout.ts';

const USAGE_HEAD = ['time', 'read', 'written', 'calls'];

export function orDash(value: number, format: (value: number) => string): string {
  return value > 0 ? format(value) : '-';
}

function usageCells(usage: Usage): string[] {
  const calls = allCallsOf(usage);
  const { seconds, read, write } = usage;
  return [
    formatSeconds(seconds),
    orDash(read.bytes, formatBytes),
    orDash(write.bytes, formatBytes),
    formatCount(calls),
  ];
}

export function pathTable(title: string, rows: DirectorySummary[], options: TextOptions): string[] {
  const cells = rows.map((row) => [row.path, ...usageCells(row)]);
  return rows.length > 0 ? table([title, ...USAGE_HEAD], cells, options) : [];
}

export function processTable({ processes, hosts }: Summary, limit: number, options: TextOptions): string[] {
  if (processes.every((process) => process.other)) return [];
  const cells = processes.slice(0, limit).map((row) => [processLabel(row, hosts.length > 1), ...usageCells(row)]);
  return table(['Top processes', ...USAGE_HEAD], cells, options);
}

export function operationTable({ operations }: Summary, options: TextOptions): string[] {
  const cells = entriesOf(operations)
    .sort((a, b) => b[1].seconds - a[1].seconds)
    .map(([name, { count, seconds, bytes, errors, latency }]) => [
      name,
      formatCount(count),
      formatSeconds(seconds),
      orDash(bytes, formatBytes),
      ...[latency.p50, latency.p99, latency.max].map((value) => orDash(value, formatSeconds)),
      orDash(errors, formatCount),
    ]);
  return table(['Operation', 'calls', 'time', 'bytes', 'median', 'p99', 'slowest', 'failed'], cells, options);
}
