/** What the page's script is given. Both sides import this file, so it may need neither Node nor a browser. */
import type { HeatmapRow, Timeline } from '@iofs-ts/analysis/summary';

export type Unit = 'text' | 'id' | 'count' | 'bytes' | 'seconds';

export interface TableData {
  columns: [title: string, unit: Unit][];
  rows: (string | number | null)[][];
  /** The column that the rows are sorted by at first, with the largest on top. */
  sortedBy: number;
}

/** Calls by bucket. Bucket `n` runs from `bounds[n]` to `bounds[n + 1]`. */
export interface Distribution {
  bounds: number[];
  series: { group: 'read' | 'write' | 'metadata'; counts: number[] }[];
}

export interface PageData {
  timeline: Timeline;
  heatmap: HeatmapRow[];
  sizes: Distribution;
  latencies: Distribution;
  tables: Record<string, TableData>;
}
