/** What the page's script gets for one direction. The outer arrays of numbers follow `SCENARIOS`. */
export interface ChartData {
  direction: string;
  bytes: number[];
  /** Seconds for each of `bytes`; `null` where there is no positive bound, or no measurement. */
  bounds: (number | null)[][];
  medians: (number | null)[][];
  densities: { bytes: number; seconds: number[]; heights: number[][] }[];
}
