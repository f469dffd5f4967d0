/** From a request's body to the encoded batches that may be stored. */
import { gunzipSync } from 'node:zlib';
import type { Batch } from '@iofs-ts/core/batch';
import { decodeBatch, encodeBatch } from '@iofs-ts/core/codec';
import { errorCode, IofsError } from '@iofs-ts/core/errors';
import { batchShape } from '@iofs-ts/core/wire/batch-shape';
import { attribute } from '../access/attribute.ts';
import type { TokenHolder } from '../access/gate.ts';
import { LIMITS } from '../limits.ts';
import { Refusal } from '../refusal.ts';
import { checkExpansion } from './expansion.ts';
import { splitBody } from './split-body.ts';
import { compile, Mismatch } from './validator.ts';

const LEAST_CHUNK_BYTES = 4096;
const MOST_CHUNK_BYTES = 256 * 1024;

export function tooLarge(): Refusal {
  return new Refusal('too-large', `the body is over ${LIMITS.bodyBytes} bytes: send fewer batches at a time`);
}

/**
 * An inflated body is a slice of zlib's buffer, and thousands of requests hold theirs while they wait for the disk. So the
 * buffer is sized by the length in gzip's trailer, plus one byte, without which zlib would allocate a second buffer.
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

const checkShape = compile(batchShape);

function checkTimes({ startMs, endMs }: Batch, nowMs: number): void {
  if (startMs > endMs) throw new Mismatch('ends before it starts');
  if (startMs < LIMITS.earliestMs) throw new Mismatch("starts before 2020: check the sender's clock");
  if (endMs > nowMs + LIMITS.aheadMs) throw new Mismatch('ends over a day from now: check both clocks', '', 'clock');
}

/** Is shown each batch as it will be stored, while it is still decoded. A later one may yet fail the request. */
type BatchVisitor = (batch: Batch, payload: Buffer) => void;

/** All of the body's batches, or a `Refusal`. With a user's token, they become that user's, whatever they claim. */
export function admit(body: Buffer, holder: TokenHolder, nowMs: number, visit?: BatchVisitor): Buffer[] {
  return splitBody(body).map((bytes, index) => {
    try {
      const batch = decodeBatch(bytes);
      const changed = checkShape(batch);
      checkTimes(batch, nowMs);
      checkExpansion(batch, bytes.length);
      const stored = attribute(batch, holder);
      const payload = changed || stored !== batch ? encodeBatch(stored) : bytes;
      visit?.(stored, payload);
      return payload;
    } catch (error) {
      if (error instanceof IofsError) {
        const cause = error.code === 'batch-too-new' ? 'collector-too-old' : 'bad-batch';
        throw new Refusal('invalid-batch', `batch[${index}]: ${error.message}`, {}, cause);
      }
      if (!(error instanceof Mismatch)) throw error;
      throw new Refusal('invalid-batch', `batch[${index}]${error.path} ${error.message}`, {}, error.cause);
    }
  });
}
