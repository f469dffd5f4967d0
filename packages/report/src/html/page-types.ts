/** What the page's script is given. Both sides import this file, so it may need neither Node nor a browser. */
import type { Timeline } from '@iofs-ts/analysis/summary';

export type Unit = 'text' | 'id' | 'count' | 'bytes' | 'seconds';

export interface TableData {
  columns: [title: string, unit: Unit][];
  rows: (string | number | null)[][];
  /** The column that the rows are sorted by at first, with the largest on top. */
  sortedBy: number;
  /** How many rows did not fit in the page. */
  cut?: number;
}

/** Calls by bucket. Bucket `n` runs from `bounds[n]` to `bounds[n + 1]`. */
export interface Distribution {
  bounds: number[];
  series: { group: 'read' | 'write' | 'metadata'; counts: number[] }[];
}

type Measure = 'seconds' | 'readBytes' | 'writeBytes';

/** A row of the heatmap. Its cells and totals are the means of its `ranks`. */
export interface Lane extends Record<Measure, number[]> {
  label: string;
  ranks: number;
  totals: Record<Measure, number>;
}

export interface Heatmap {
  lanes: Lane[];
  /** The index of the lane with the most time in I/O, if one stands out. */
  slowest?: number;
}

export interface PageData {
  timeline: Timeline;
  heatmap: Heatmap;
  sizes: Distribution;
  latencies: Distribution;
  tables: Record<string, TableData>;
}
