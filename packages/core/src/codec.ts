/** Batches as plain msgpack: maps, arrays, strings and numbers, with no extension types. */
// The main entry would search for a native addon at every start, which a bundle never finds.
import { Packr, Unpackr } from 'msgpackr/pack';
import { BATCH_VERSION, type Batch } from './batch.ts';
import { IofsError } from './errors.ts';

// `skipValues` is documented, but missing from msgpackr's types.
const packing = { useRecords: false, variableMapSize: true, skipValues: [undefined] };
const packer = new Packr(packing);
const unpacker = new Unpackr({ useRecords: false, mapsAsObjects: true, int64AsType: 'number' });

export function encodeBatch(batch: Batch): Buffer {
  // msgpackr returns a slice of a buffer that it shares between calls; a kept slice would pin all of it.
  return Buffer.from(packer.pack(batch));
}

/** For a part of a batch. */
export function encodeValue(value: unknown): Buffer {
  return Buffer.from(packer.pack(value));
}

export function decodeValue(bytes: Uint8Array): unknown {
  return unpacker.unpack(bytes);
}

/** Builds a batch around scopes that another thread has encoded: they are nearly all of the work. */
export function encodeBatchWith(rest: Omit<Batch, 'scopes'>, scopes: Uint8Array): Buffer {
  // A map's last value ends its encoding, and an empty array is one byte.
  const start = packer.pack({ ...rest, scopes: [] });
  return Buffer.concat([start.subarray(0, -1), scopes]);
}

/** For bytes that this process encoded or has checked. Those from a file go through `decodeStoredBatch`. */
export function decodeBatch(bytes: Uint8Array): Batch {
  const batch = unpacker.unpack(bytes) as Partial<Batch> | null;
  if (typeof batch?.version !== 'number' || typeof batch.agent?.id !== 'string' || !Array.isArray(batch.scopes)) {
    throw new IofsError('batch-invalid', 'a record is not an iofs batch');
  }
  if (batch.version > BATCH_VERSION) {
    throw new IofsError('batch-too-new', `a batch has version ${batch.version}, from a newer iofs: upgrade to read it`);
  }
  return batch as Batch;
}
