/** Sparse histograms with fixed bucket bounds, so that any two merge exactly. */

/** `[bucket, count, bucket, count, …]`, with buckets ascending. */
export type Histogram = number[];

/** Eight buckets per doubling: a bucket's middle is within 4.5% of every latency in it. */
export const LATENCY_STEPS = 8;
export const LATENCY_FLOOR_SECONDS = 1e-8;
/** From 10 ns to three hours. Faster and slower calls fall in the first and the last bucket. */
export const LATENCY_BUCKETS = 40 * LATENCY_STEPS;
export const SIZE_BUCKETS = 33;

/** The agent does the same as this, and as `sizeBucket`, in the counting module. */
export function latencyBucket(seconds: number): number {
  const steps = Math.floor(Math.log2(seconds / LATENCY_FLOOR_SECONDS) * LATENCY_STEPS);
  return steps > 0 ? Math.min(steps, LATENCY_BUCKETS - 1) : 0;
}

/** The lower bound of a bucket in seconds; its upper bound is that of the next. */
export function latencyBound(bucket: number): number {
  return LATENCY_FLOOR_SECONDS * 2 ** (bucket / LATENCY_STEPS);
}

/** Bucket 0 holds size 0, and bucket n the sizes from 2^(n-1) to 2^n - 1. */
export function sizeBucket(bytes: number): number {
  return 32 - Math.clz32(Math.min(bytes, 0xffffffff));
}

/** The smallest size in a bucket. */
export function sizeBound(bucket: number): number {
  return bucket === 0 ? 0 : 2 ** (bucket - 1);
}

/** The largest size in each of Darshan's bins but the last, which has no limit. */
export const SIZE_BIN_LIMITS: readonly number[] = [
  100, 1024, 10_240, 102_400, 1_048_576, 4_194_304, 10_485_760, 104_857_600, 1_073_741_824,
];
export const SIZE_BINS = SIZE_BIN_LIMITS.length + 1;

export function sizeBin(bytes: number): number {
  let bin = 0;
  while (bin < SIZE_BIN_LIMITS.length && bytes > SIZE_BIN_LIMITS[bin]!) bin++;
  return bin;
}

export function forEachBucket(histogram: Histogram, visit: (bucket: number, count: number) => void): void {
  for (let at = 0; at + 1 < histogram.length; at += 2) visit(histogram[at]!, histogram[at + 1]!);
}

/** Merges a histogram into an array with one count per bucket. */
export function addToDense(dense: Float64Array, histogram: Histogram): void {
  for (let at = 0; at + 1 < histogram.length; at += 2) dense[histogram[at]!]! += histogram[at + 1]!;
}

export function toSparse(dense: ArrayLike<number>): Histogram {
  const histogram: Histogram = [];
  for (let bucket = 0; bucket < dense.length; bucket++) {
    if (dense[bucket]! > 0) histogram.push(bucket, dense[bucket]!);
  }
  return histogram;
}

/** The latency that `fraction` of the calls do not exceed, kept within the measured extremes. 0 without calls. */
export function latencyQuantile(stats: { latency: Histogram; min: number; max: number }, fraction: number): number {
  const { latency, min, max } = stats;
  let total = 0;
  for (let at = 1; at < latency.length; at += 2) total += latency[at]!;
  const rank = Math.max(1, Math.ceil(total * fraction));
  if (rank >= total) return total === 0 ? 0 : max;
  let at = 0;
  for (let seen = latency[1]!; seen < rank; seen += latency[at + 1]!) at += 2;
  return Math.min(max, Math.max(min, latencyBound(latency[at]! + 0.5)));
}
