/** The measurements, with their own tags and their fields. Every field is a float, as in iofs 0.8. */
import { PATTERNS } from '@iofs-ts/core/batch';
import { LATENCY_BUCKETS, latencyBound } from '@iofs-ts/core/histogram';
import { OPERATIONS } from '@iofs-ts/core/operations';

/** The counters of iofs 0.8 that sum or repeat other counters. */
export const DERIVED_COUNTERS: Readonly<Record<string, readonly string[]>> = {
  MD_get: 'getattr access readlink opendir readdir open getxattr listxattr'.split(' '),
  MD_mod: 'mkdir symlink unlink rmdir rename link chmod chown truncate utimens create setxattr removexattr'.split(' '),
  MD_other: ['statfs'],
  read_buf: ['read'],
  write_buf: ['write'],
};

export const COUNTERS: readonly string[] = [
  ...new Set([...Object.keys(DERIVED_COUNTERS), ...OPERATIONS.flatMap(({ counter }) => counter ?? [])]),
];

/** A size falls in the first class that it is below. */
export const LEGACY_SIZE_LIMITS = [4096, 8192, 16_384, 65_536, 131_072, 262_144, Infinity];
export const SIZE_LIMITS = [...LEGACY_SIZE_LIMITS.slice(0, -1), 1_048_576, Infinity];

export function sizeName(limit: number): string {
  if (limit === Infinity) return 'large';
  return limit < 2 ** 20 ? `${limit / 2 ** 10}k` : `${limit / 2 ** 20}m`;
}

export const SIZE_FIELDS = SIZE_LIMITS.map((limit) => `size_${sizeName(limit)}`);
export const PATTERN_FIELDS = PATTERNS.map((pattern) => pattern.replace(/[A-Z]/, (c) => `_${c.toLowerCase()}`));

/** A batch's latency buckets merge this many to one, which leaves one field per doubling. */
export const BUCKETS_PER_FIELD = 8;
export const LATENCY_FIELDS = Array.from({ length: LATENCY_BUCKETS / BUCKETS_PER_FIELD }, (_, index) => {
  return `lt_${Math.round(latencyBound((index + 1) * BUCKETS_PER_FIELD) * 1e9)}ns`;
});

export interface Measurement {
  /** Whether iofs 0.8 had this measurement. It then has one point for each mount, whoever made the calls. */
  legacy: boolean;
  /** The measurement's own tags, beside host, mount, user, job and the site's. */
  tags: readonly string[];
  fields: readonly string[];
}

function legacy(tags: string[], fields: readonly string[]): Measurement {
  return { legacy: true, tags, fields };
}

function added(tags: string[], fields: string, ...more: string[][]): Measurement {
  return { legacy: false, tags: ['mode', ...tags], fields: [...fields.split(/\s+/), ...more.flat()] };
}

export const MEASUREMENTS = {
  iofs_counts: legacy([], COUNTERS),
  iofs_lat: legacy(['latency'], COUNTERS),
  iofs_size: legacy(['size'], ['read', 'write']),
  iofs_classifications: legacy(['type'], ['read', 'write']),
  iofs_io: added(
    [],
    'read_bytes write_bytes read_calls write_calls metadata_calls read_seconds write_seconds metadata_seconds errors',
  ),
  iofs_ops: added(['op', 'kind'], 'calls bytes seconds errors min max p50 p90 p99', LATENCY_FIELDS),
  iofs_access: added(['direction'], 'misaligned reread_bytes', PATTERN_FIELDS, SIZE_FIELDS),
  iofs_classes: added(['class'], 'read write'),
  iofs_errors: added(['op', 'errno'], 'calls'),
  iofs_agent: added(
    ['engine'],
    `interval_seconds lost_events requests cpu_seconds rss_bytes faults worker_restarts unwritten_batches
     spool_batches spool_bytes delivery_errors dropped_batches`,
  ),
};

export type MeasurementName = keyof typeof MEASUREMENTS;
