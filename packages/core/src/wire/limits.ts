/** The limits on one batch. */
import type { DecodeLimits } from './msgpack.ts';

const MIB = 1024 * 1024;

/** What a collector accepts in a batch's fields. */
export const BATCH_LIMITS = {
  tags: 32,
  tagKeyLength: 256,
  nameLength: 1024,
  /** PATH_MAX bytes, each of which may be written as `\xNN`, with room for a tree deeper than that. */
  pathLength: 65_536,
  mountLength: 4096,
  mounts: 256,
  scopes: 4096,
  rows: 50_000,
  classes: 256,
} as const;

/** The largest body that a collector accepts: on the wire, and again after gunzip. */
export const MAX_BODY_BYTES = 32 * MIB;

/** What a collector decodes. Released collectors have these limits too, so a sender must stay within them. */
export const SENT_LIMITS: DecodeLimits = {
  bytes: MAX_BODY_BYTES,
  depth: 16,
  containers: 500_000,
  values: 4_000_000,
  keysPerMap: 1024,
  keyBytes: 1024,
  checksUtf8: true,
};

/** What the readers of profiles and spools decode. */
export const STORED_LIMITS: DecodeLimits = {
  ...SENT_LIMITS,
  bytes: 64 * MIB,
  containers: 1_000_000,
  values: 6_000_000,
  keyBytes: 65_536,
  checksUtf8: false,
};
