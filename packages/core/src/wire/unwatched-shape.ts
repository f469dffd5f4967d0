/** What a closing record says of unwatched I/O. It mirrors the types in `unwatched.ts`. */
import { DIRECTIONS } from '../batch.ts';
import type * as Wire from '../unwatched.ts';
import { LAUNCHERS, MAX_BACKGROUND, MAX_UNWATCHED_PLACES, UNWATCHED_WAYS } from '../unwatched.ts';
import { list, oneOf, optional, record } from './shape.ts';
import { count, name, path } from './value-shapes.ts';

export const transfers = record<Wire.Transfers>({ count, bytes: count });

const place = record<Wire.UnwatchedPlace>({
  path,
  how: oneOf(UNWATCHED_WAYS),
  directory: path,
  direction: optional(oneOf(DIRECTIONS)),
  fd: optional(count),
  movedBytes: count,
  sizeBytes: count,
});

export const unwatched = record<Wire.Unwatched>({
  launcher: oneOf(LAUNCHERS),
  all: optional(record<Wire.TransfersByDirection>({ read: transfers, write: transfers })),
  places: list(place, MAX_UNWATCHED_PLACES),
  background: optional(list(record<Wire.Outliving>({ command: name, pid: count }), MAX_BACKGROUND)),
});
