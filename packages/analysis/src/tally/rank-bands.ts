/** Which ranks share a row of the heatmap. */
import type { HeatmapRow, ProcessSummary } from '../summary.ts';

export const MAX_RANK_ROWS = 128;

export interface RankBand extends Pick<HeatmapRow, 'label' | 'processes'> {
  ranks: number[];
}

/** The time in I/O of each rank, in the order of the ranks. */
export function secondsByRank(processes: ProcessSummary[]): [rank: number, seconds: number][] {
  const byRank = new Map<number, number>();
  for (const { rank, seconds } of processes) if (rank !== null) byRank.set(rank, (byRank.get(rank) ?? 0) + seconds);
  return [...byRank].sort((a, b) => a[0] - b[0]);
}

/** Neighbours share a row if there are many. The slowest rank has its own, since a band's mean would hide it. */
export function bandsOf(processes: ProcessSummary[]): RankBand[] {
  const ranks = secondsByRank(processes);
  const slowest = ranks.reduce((most, [, seconds], at) => (seconds > ranks[most]![1] ? at : most), 0);
  const size = Math.ceil(ranks.length / MAX_RANK_ROWS);
  const bands: RankBand[] = [];
  const bandOf = new Map<number | null, RankBand>();
  ranks.forEach(([rank], at) => {
    if (at % size === 0 || at === slowest || at === slowest + 1) bands.push({ label: '', ranks: [], processes: [] });
    const band = bands.at(-1)!;
    band.label = band.ranks.push(rank) > 1 ? `ranks ${band.ranks[0]}–${rank}` : `rank ${rank}`;
    bandOf.set(rank, band);
  });
  for (const process of processes) bandOf.get(process.rank)?.processes.push(process);
  return bands;
}
