import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as H from '../src/histogram.ts';

const latency = fc.double({ min: -7.9, max: 4, noNaN: true }).map((exponent) => 10 ** exponent);
const latencies = fc.array(latency, { minLength: 1, maxLength: 200 });

function histogramOf(values) {
  const dense = new Float64Array(H.LATENCY_BUCKETS);
  for (const value of values) dense[H.latencyBucket(value)]++;
  return H.toSparse(dense);
}

test('a latency lies within the bounds of its bucket', () => {
  fc.assert(
    fc.property(latency, (seconds) => {
      const bucket = H.latencyBucket(seconds);
      expect(H.latencyBound(bucket)).toBeLessThanOrEqual(seconds * (1 + 1e-12));
      expect(H.latencyBound(bucket + 1)).toBeGreaterThan(seconds * (1 - 1e-12));
    }),
  );
});

test('each bound parts two buckets', () => {
  for (let bucket = 1; bucket < H.LATENCY_BUCKETS; bucket++) {
    const sides = [1 - 1e-9, 1 + 1e-9].map((factor) => H.latencyBucket(H.latencyBound(bucket) * factor));
    expect(sides).toEqual([bucket - 1, bucket]);
  }
});

test('latencies out of range fall in the first and the last bucket', () => {
  expect([0, -1, NaN, 1e9, Infinity].map(H.latencyBucket)).toEqual([0, 0, 0, 319, 319]);
});

test('a size lies within the bounds of its bucket', () => {
  fc.assert(
    fc.property(fc.oneof(fc.nat(70), fc.nat(2 ** 31 - 1)), (bytes) => {
      expect(H.sizeBound(H.sizeBucket(bytes))).toBeLessThanOrEqual(bytes);
      expect(H.sizeBound(H.sizeBucket(bytes) + 1)).toBeGreaterThan(bytes);
    }),
  );
  expect(H.sizeBucket(2 ** 40)).toBe(H.SIZE_BUCKETS - 1);
});

test('merging two histograms gives that of all their calls', () => {
  fc.assert(
    fc.property(latencies, latencies, (first, second) => {
      const dense = new Float64Array(H.LATENCY_BUCKETS);
      for (const values of [first, second]) H.addToDense(dense, histogramOf(values));
      expect(H.toSparse(dense)).toEqual(histogramOf([...first, ...second]));
    }),
  );
});

test('a quantile is within 4.5% of the true one', () => {
  fc.assert(
    fc.property(latencies, fc.constantFrom(0, 0.5, 0.9, 0.99, 1), (values, fraction) => {
      const sorted = values.toSorted((a, b) => a - b);
      const truth = sorted[Math.max(1, Math.ceil(values.length * fraction)) - 1];
      const estimate = H.latencyQuantile(
        { latency: histogramOf(values), min: sorted[0], max: sorted.at(-1) },
        fraction,
      );
      expect(Math.abs(estimate / truth - 1)).toBeLessThan(0.045);
    }),
  );
  expect(H.latencyQuantile({ latency: [], min: 0, max: 0 }, 0.5)).toBe(0);
});
