/** blackheap's way from a size's latencies to the one latency that stands for them. */
import { ascending } from './series.ts';

const GRID_POINTS = 1000;
/** A cluster that rises less than this share of the highest peak belongs to the one before it. */
const MIN_RISE = 0.1;
/** A cluster ends where the density falls under this share of its peak. */
const CUTOFF = 0.05;
/** Beyond this many bandwidths a sample adds less than 1e-21 of its peak, far below both shares above. */
const KERNEL_REACH = 10;

/**
 * In proportion to the density at the evenly spaced points `at`, by Gaussian kernels with Scott's bandwidth.
 * Without a `minBandwidth`, the samples must not all be equal.
 */
export function estimateDensity(samples: readonly number[], at: Float64Array, minBandwidth = 0): Float64Array {
  const mean = samples.reduce((sum, value) => sum + value, 0) / samples.length;
  const variance = samples.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (samples.length - 1);
  const bandwidth = Math.max(minBandwidth, Math.sqrt(variance) * samples.length ** -0.2);
  const step = (at.at(-1)! - at[0]!) / (at.length - 1);
  const reach = Math.ceil((KERNEL_REACH * bandwidth) / step);
  const height = new Float64Array(at.length);
  for (const sample of samples) {
    const nearest = Math.round((sample - at[0]!) / step);
    const last = Math.min(at.length - 1, nearest + reach);
    for (let index = Math.max(0, nearest - reach); index <= last; index++) {
      const distance = (at[index]! - sample) / bandwidth;
      height[index]! += Math.exp(-0.5 * distance * distance);
    }
  }
  return height;
}

function peakIndex(height: Float64Array, from: number, to: number): number {
  let peak = from;
  for (let index = from; index <= to; index++) if (height[index]! > height[peak]!) peak = index;
  return peak;
}

/** Where the last cluster starts that is not merged into an earlier one. */
function lastClusterStart(height: Float64Array): number {
  const last = height.length - 1;
  const highest = height[peakIndex(height, 0, last)]!;
  let found = 0;
  for (let start = 0, end = 1; end <= last; end++) {
    // The floor of a valley is flat where no kernel reaches, so its first point is the minimum.
    const isMinimum = end === last || (height[end - 1]! > height[end]! && height[end]! <= height[end + 1]!);
    if (!isMinimum) continue;
    const rise = height[peakIndex(height, start, end)]! - Math.min(height[start]!, height[end]!);
    if (rise >= MIN_RISE * highest) found = start;
    start = end;
  }
  return found;
}

/** The latency at which the slowest significant cluster of the samples ends. */
export function clusterBound(samples: readonly number[]): number {
  const sorted = ascending(samples);
  const step = (sorted.at(-1)! - sorted[0]!) / (GRID_POINTS - 1);
  const at = Float64Array.from({ length: GRID_POINTS }, (_, index) => sorted[0]! + index * step);
  const height = estimateDensity(samples, at);
  const last = height.length - 1;
  const peak = peakIndex(height, lastClusterStart(height), last);
  let end = peak;
  while (end < last && height[end]! >= CUTOFF * height[peak]!) end++;
  return at[end]!;
}
