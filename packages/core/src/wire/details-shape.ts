/** What the preload engine adds to a batch. It mirrors the types in `details.ts` and `uncounted.ts`. */
import { DIRECTIONS } from '../batch.ts';
import type { MappingRow, OutsideRow, UnseenRow } from '../uncounted.ts';
import {
  MAX_NAMED_TARGETS,
  type Chunking,
  type Frame,
  type LayerRow,
  type SiteRow,
  type StripeRow,
} from '../details.ts';
import { LAYERS } from '../layers.ts';
import { BATCH_LIMITS } from './limits.ts';
import { flag, list, nullable, oneOf, optional, record } from './shape.ts';
import { transfers } from './unwatched-shape.ts';
import { count, integer, name, path, seconds } from './value-shapes.ts';

const MAX_FRAMES = 64;
/** HDF5's own limit. */
const MAX_AXES = 32;

const axes = list(count, MAX_AXES);
const chunking = record<Chunking>({
  elementBytes: count,
  chunk: axes,
  widestSlice: optional(record<NonNullable<Chunking['widestSlice']>>({ extent: axes, shape: axes, chunks: count })),
});

const layerRow = record<LayerRow>({
  layer: oneOf(LAYERS),
  direction: oneOf(DIRECTIONS),
  collective: optional(flag),
  call: optional(name),
  path: nullable(path),
  dataset: optional(path),
  rank: optional(integer),
  count,
  bytes: count,
  seconds,
  errors: optional(count),
  unsized: optional(count),
  small: optional(count),
  smallBytes: optional(count),
  smallSeconds: optional(seconds),
  partial: optional(count),
  partialBytes: optional(count),
  partialSeconds: optional(seconds),
  chunkBytes: optional(count),
  filtered: optional(flag),
  chunking: optional(chunking),
});

const frame = record<Frame>({
  file: optional(path),
  line: optional(count),
  function: optional(name),
  object: optional(path),
  offset: optional(count),
});

const siteRow = record<SiteRow>({
  stack: list(frame, MAX_FRAMES),
  operation: name,
  path: nullable(path),
  samples: count,
  count,
  bytes: count,
  seconds,
  small: count,
  jumps: count,
  missing: count,
  errors: count,
  maxSeconds: seconds,
});

const stripeRow = record<StripeRow>({ path, count, size: count, targets: optional(list(count, MAX_NAMED_TARGETS)) });
const unseenRow = record<UnseenRow>({ command: name, pid: count, reason: name, count: optional(count) });
const mappingRow = record<MappingRow>({ path: nullable(path), count, bytes: count, writable: optional(flag) });

export const detailFields = {
  unseen: optional(list(unseenRow, BATCH_LIMITS.rows)),
  mappings: optional(list(mappingRow, BATCH_LIMITS.rows)),
  outside: optional(
    list(record<OutsideRow>({ directory: path, read: transfers, write: transfers }), BATCH_LIMITS.rows),
  ),
  layers: optional(list(layerRow, BATCH_LIMITS.rows)),
  sites: optional(list(siteRow, BATCH_LIMITS.rows)),
  stripes: optional(list(stripeRow, BATCH_LIMITS.rows)),
};
