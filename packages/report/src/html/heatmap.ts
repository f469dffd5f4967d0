/** The heatmap's rows with their totals, and which of them is the slowest. */
import { printable } from '@iofs-ts/core/text/printable';
import { formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import { OTHER, type HeatmapRow, type SummaryView } from '@iofs-ts/analysis/summary';
import { sum } from '@iofs-ts/analysis/summary/activity';
import { secondsByRank } from '@iofs-ts/analysis/tally/rank-bands';
import type { Heatmap } from './page-types.ts';

export function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

/** As in the table of processes, and for a band of ranks their mean. */
function secondsOf({ processes, rankCount }: HeatmapRow): number {
  return sum(processes, ({ seconds }) => seconds) / (rankCount || 1);
}

/** Ranks are compared with ranks alone. Nothing if there is only one row, or no row stands out. */
function slowestOf(rows: HeatmapRow[]): HeatmapRow | undefined {
  const ranked = rows.filter(({ rankCount }) => rankCount > 0);
  const rivals = ranked.length > 0 ? ranked : rows.filter(({ label }) => label !== OTHER);
  const timed = rivals.map((row) => ({ row, seconds: rounded(secondsOf(row)) })).sort((a, b) => b.seconds - a.seconds);
  if (timed.length < 2 || timed[0]!.seconds === timed.at(-1)!.seconds) return undefined;
  return timed.find(({ row }) => row.rankCount <= 1)?.row;
}

export function heatmapOf({ heatmap, timeline: { edges } }: SummaryView): Heatmap {
  const slowest = slowestOf(heatmap);
  const lanes = heatmap.map((row) => {
    const ranks = row.rankCount || 1;
    const each = (cells: number[]): number[] => cells.map((cell) => rounded(Math.max(0, cell) / ranks));
    const total = (cells: number[]): number => Math.round(Math.max(0, sum(cells, Number)) / ranks);
    const { readBytes, writeBytes } = row;
    // A long call is placed only to within an interval, and may overlap the calls before it.
    const seconds = row.seconds.map((cell, bin) =>
      Math.min(cell, row.processes.length * (edges[bin + 1]! - edges[bin]!)),
    );
    const totals = { seconds: secondsOf(row), readBytes: total(readBytes), writeBytes: total(writeBytes) };
    const cells = { readBytes: each(readBytes), writeBytes: each(writeBytes), seconds: each(seconds) };
    return { label: printable(row.label), ranks, totals, ...cells };
  });
  return { lanes, slowest: slowest && heatmap.indexOf(slowest) };
}

/** `The slowest is rank 12, with 8 s in I/O. The median of the 64 ranks is 1 s.` */
export function slowestInWords({ heatmap }: SummaryView): string {
  const slowest = slowestOf(heatmap);
  if (!slowest) return '';
  const named = `The slowest is ${slowest.label}, with ${formatSeconds(secondsOf(slowest))} in I/O.`;
  const ranks = secondsByRank(heatmap.flatMap(({ processes }) => processes)).sort((a, b) => a[1] - b[1]);
  if (ranks.length < 3) return named;
  const median = (ranks[(ranks.length - 1) >> 1]![1] + ranks[ranks.length >> 1]![1]) / 2;
  return `${named} The median of the ${plural(ranks.length, 'rank')} is ${formatSeconds(median)}.`;
}
