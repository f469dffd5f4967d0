/** Decodes a batch from a file. Its checksum shows that the bytes are as they were written, but not who wrote them. */
import { type Batch, BATCH_VERSION } from '../batch.ts';
import { decodeBatch } from '../codec.ts';
import { describeError, IofsError } from '../errors.ts';
import { printable } from '../text/printable.ts';
import { batchShape } from './batch-shape.ts';
import { compileDecoder } from './compiled-decoder.ts';
import { STORED_LIMITS } from './limits.ts';
import { checkDecodable } from './msgpack.ts';
import { typesCheck } from './types-check.ts';

const SHOWN_LENGTH = 80;
/** The year 2286. A `Date` cannot show times that are much later. */
export const LAST_MS = 1e13;

/** Compiling a decoder pays only after this much, which the profile of a short run never reaches. */
const COMPILE_AFTER_BYTES = 2 * 1024 * 1024;

let checkTypes: ReturnType<typeof typesCheck> | undefined;
let decodeUsual: ReturnType<typeof compileDecoder> | undefined;
let decodedBytes = 0;

const shown = (text: string): string => printable(text.slice(0, SHOWN_LENGTH));
const invalid = (why: string): IofsError => new IofsError('batch-invalid', `a record is not an iofs batch: ${why}`);

/** Takes bounded memory, but leaves the types of the batch's fields unchecked. */
export function decodeBounded(bytes: Buffer): Batch {
  try {
    checkDecodable(bytes, STORED_LIMITS);
    return decodeBatch(bytes);
  } catch (error) {
    throw error instanceof IofsError ? error : invalid(`it ${describeError(error)}`);
  }
}

function decodeQuickly(bytes: Buffer): Batch | undefined {
  // Each map or array takes a byte at least, so a batch of this length cannot have too many.
  if ((decodedBytes += bytes.length) < COMPILE_AFTER_BYTES || bytes.length > STORED_LIMITS.containers) return undefined;
  const batch = (decodeUsual ??= compileDecoder(batchShape))(bytes) as Batch | undefined;
  return batch && batch.version <= BATCH_VERSION ? batch : undefined;
}

function decodeAndCheck(bytes: Buffer): Batch {
  const batch = decodeBounded(bytes);
  const fault = (checkTypes ??= typesCheck(batchShape))(batch);
  if (fault?.unknownName !== undefined) {
    const what = `${shown(fault.path.slice(1))} "${shown(fault.unknownName)}"`;
    throw new IofsError('batch-too-new', `a batch has ${what}, from a newer iofs: upgrade to read it`);
  }
  if (fault) throw invalid(`its ${shown(fault.path.slice(1))} must be ${fault.expected}`);
  return batch;
}

/** Throws an `IofsError`, or returns a batch whose fields all have their declared types. */
export function decodeStoredBatch(bytes: Buffer): Batch {
  const batch = decodeQuickly(bytes) ?? decodeAndCheck(bytes);
  if ([batch.startMs, batch.endMs].some((ms) => ms < 0 || ms > LAST_MS)) throw invalid('its times are impossible');
  return batch;
}
