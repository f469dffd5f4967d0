/** From a request's body to the encoded batches that may be stored. */
import { gunzipSync } from 'node:zlib';
import { decodeBatch, encodeBatch } from '@iofs-ts/core/codec';
import { errorCode, IofsError } from '@iofs-ts/core/errors';
import { attributeTo } from '../access/attribute.ts';
import { LIMITS } from '../limits.ts';
import { Refusal } from '../refusal.ts';
import { checkBatch } from './batch-shape.ts';
import { checkExpansion } from './expansion.ts';
import { splitBody } from './scan.ts';
import { Mismatch } from './validator.ts';

const LEAST_CHUNK_BYTES = 4096;
const MOST_CHUNK_BYTES = 256 * 1024;

export function tooLarge(): Refusal {
  return new Refusal('too-large', `the body is over ${LIMITS.bodyBytes} bytes: send fewer batches at a time`);
}

/**
 * The result is a slice of zlib's buffer, which thousands of requests hold while they wait for the disk. So that is
 * sized by the length in gzip's trailer, as a hint only. With no byte to spare, zlib would make a second one.
 */
function chunkSizeFor(body: Buffer): number {
  const claimed = body.length >= 4 ? body.readUInt32LE(body.length - 4) : 0;
  return Math.min(Math.max(claimed + 1, LEAST_CHUNK_BYTES), MOST_CHUNK_BYTES);
}

export function inflate(body: Buffer): Buffer {
  try {
    return gunzipSync(body, { maxOutputLength: LIMITS.bodyBytes, chunkSize: chunkSizeFor(body) });
  } catch (error) {
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge();
    throw new Refusal('malformed', `the body is not gzip: ${(error as Error).message}`);
  }
}

/** All of the body's batches, or a `Refusal`. With a `user`, they become that user's, whatever they claim. */
export function admit(body: Buffer, user: string | undefined, nowMs: number): Buffer[] {
  return splitBody(body).map((bytes, index) => {
    try {
      const { batch, changed } = checkBatch(decodeBatch(bytes), nowMs);
      checkExpansion(batch, bytes.length);
      if (user !== undefined) return encodeBatch(attributeTo(user, batch));
      return changed ? encodeBatch(batch) : bytes;
    } catch (error) {
      if (error instanceof IofsError) throw new Refusal('invalid-batch', `batch[${index}]: ${error.message}`);
      if (!(error instanceof Mismatch)) throw error;
      throw new Refusal('invalid-batch', `batch[${index}]${error.path} ${error.message}`);
    }
  });
}
