/** The sizes of calls, in words that do not mislead. */
import { formatBytes, formatCount } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import type { Direction } from '@iofs-ts/core/batch';
import { FUSE_TRANSFER_BYTES, LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { sizeBucket } from '@iofs-ts/core/histogram';

const EXACT_UNITS = [
  ['GiB', 2 ** 30],
  ['MiB', 2 ** 20],
  ['KiB', 2 ** 10],
] as const;

/** Never rounded, so that two sizes never look alike. */
export function formatExactBytes(bytes: number): string {
  const [name, size] = EXACT_UNITS.find(([, unit]) => bytes > 0 && bytes % unit === 0) ?? ['B', 1];
  return `${formatCount(bytes / size)} ${name}`;
}

/** One call of 2 MiB and two of 1 MiB look the same through FUSE. Empty where no call reached the limit. */
export function splitNoteOf({ engine, accesses }: SummaryView, direction: Direction): string {
  if (engine !== 'direct' && engine !== 'fuse-native') return '';
  const limit = engine === 'fuse-native' && direction === 'write' ? LIBFUSE_WRITE_BYTES : FUSE_TRANSFER_BYTES;
  const { sizes, commonSizes } = accesses[direction];
  const reached = (sizes.at(-2) ?? -1) >= sizeBucket(limit + 1) || commonSizes.some(({ bytes }) => bytes >= limit);
  return reached ? `a call above ${formatBytes(limit)} counts as several` : '';
}
