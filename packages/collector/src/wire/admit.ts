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
import { Mismatch } from './shape.ts';

export function tooLarge(): Refusal {
  return new Refusal('too-large', `the body is over ${LIMITS.bodyBytes} bytes: send fewer batches at a time`);
}

export function inflate(body: Buffer): Buffer {
  try {
    return gunzipSync(body, { maxOutputLength: LIMITS.bodyBytes });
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
