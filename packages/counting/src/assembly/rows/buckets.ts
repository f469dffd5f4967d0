/** The buckets of `core/histogram.ts`. */
import {
  LATENCY_BUCKETS,
  LATENCY_FLOOR_SECONDS,
  LATENCY_RATIOS,
  LATENCY_STEPS,
  SIZE_BINS,
  SIZE_BIN_LIMITS,
} from '../generated/constants';

export function latencyBucket(seconds: f64): i32 {
  const ratio = seconds / LATENCY_FLOOR_SECONDS;
  if (!(ratio > 1)) return 0;
  // A float's exponent and the top of its fraction give a logarithm that is too low by less than one step.
  const bucket = (<i32>(((reinterpret<u64>(ratio) - reinterpret<u64>(1.0)) >>> 44) * <u64>LATENCY_STEPS)) >> 8;
  if (bucket >= LATENCY_BUCKETS - 1) return LATENCY_BUCKETS - 1;
  return bucket + i32(ratio >= load<f64>(LATENCY_RATIOS + <usize>(bucket + 1) * 8));
}

export function sizeBucket(bytes: f64): i32 {
  return 32 - <i32>clz(<u32>bytes);
}

export function sizeBin(bytes: f64): i32 {
  let bin = 0;
  while (bin < SIZE_BINS - 1 && bytes > load<f64>(SIZE_BIN_LIMITS + <usize>bin * 8)) bin++;
  return bin;
}
