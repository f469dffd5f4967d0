/**
 * Reads the attribute `lustre.lov`, in which Lustre describes a file's stripes. The offsets are those of
 * `lov_user_md_v1`, `lov_user_ost_data_v1`, `lov_comp_md_v1` and `lov_comp_md_entry_v1` in its `lustre_user.h`, little endian.
 */
import { MAX_NAMED_TARGETS, type StripeRow } from '@iofs-ts/core/details';

export type Striping = Omit<StripeRow, 'path'>;

const VERSION_1_MAGIC = 0x0bd10bd0;
/** Version 1, version 3 with a pool, and version 3 with chosen targets all start alike. */
const PLAIN_MAGICS = [VERSION_1_MAGIC, 0x0bd30bd0, 0x0bd50bd0];
const PLAIN = { pattern: 4, stripeSize: 24, stripeCount: 28, bytes: 32 };
/** In version 3, a pool's name lies between that start and the stripes' objects. */
const POOL_NAME_BYTES = 16;
const OBJECT = { target: 20, bytes: 24 };
const PATTERN_RELEASED = 0x8000_0000;
const PATTERN_ON_METADATA_SERVER = 0x100;
/** Larger counts are requests, such as "all targets", in a part that has no stripes yet. */
const MAX_STRIPE_COUNT = 2000;

const COMPOSITE_MAGIC = 0x0bd60bd0;
const COMPOSITE = { entryCount: 14, bytes: 32 };
const ENTRY = { flags: 4, start: 8, end: 16, offset: 24, size: 28, bytes: 48 };
const FLAG_STALE = 0x01;
const FLAG_IN_USE = 0x10;
const FLAG_PARITY = 0x80;

function targetsOf(layout: Buffer, count: number): number[] | undefined {
  const start = PLAIN.bytes + (layout.readUInt32LE(0) === VERSION_1_MAGIC ? 0 : POOL_NAME_BYTES);
  if (count > MAX_NAMED_TARGETS || layout.length < start + count * OBJECT.bytes) return undefined;
  return Array.from({ length: count }, (_, stripe) =>
    layout.readUInt32LE(start + stripe * OBJECT.bytes + OBJECT.target),
  );
}

function plainStriping(layout: Buffer): Striping | undefined {
  if (layout.length < PLAIN.bytes || !PLAIN_MAGICS.includes(layout.readUInt32LE(0))) return undefined;
  const pattern = layout.readUInt32LE(PLAIN.pattern);
  const count = pattern & PATTERN_ON_METADATA_SERVER ? 1 : layout.readUInt16LE(PLAIN.stripeCount);
  const placed = !(pattern & PATTERN_RELEASED) && count > 0 && count <= MAX_STRIPE_COUNT;
  if (!placed) return undefined;
  const targets = pattern & PATTERN_ON_METADATA_SERVER ? undefined : targetsOf(layout, count);
  return { count, size: layout.readUInt32LE(PLAIN.stripeSize), ...(targets && { targets }) };
}

/** The stripes that hold the last byte of a file. Nothing, for a layout of an unknown kind. */
export function stripingOf(layout: Buffer, fileBytes: number): Striping | undefined {
  if (layout.length < COMPOSITE.bytes || layout.readUInt32LE(0) !== COMPOSITE_MAGIC) return plainStriping(layout);
  const lastByte = Math.max(0, fileBytes - 1);
  const end = Math.min(layout.length, COMPOSITE.bytes + layout.readUInt16LE(COMPOSITE.entryCount) * ENTRY.bytes);
  for (let at = COMPOSITE.bytes; at + ENTRY.bytes <= end; at += ENTRY.bytes) {
    const current = (layout.readUInt32LE(at + ENTRY.flags) & (FLAG_IN_USE | FLAG_STALE | FLAG_PARITY)) === FLAG_IN_USE;
    const holds =
      layout.readBigUInt64LE(at + ENTRY.start) <= lastByte && lastByte < layout.readBigUInt64LE(at + ENTRY.end);
    if (!current || !holds) continue;
    const offset = layout.readUInt32LE(at + ENTRY.offset);
    return plainStriping(layout.subarray(offset, offset + layout.readUInt32LE(at + ENTRY.size)));
  }
  return undefined;
}
