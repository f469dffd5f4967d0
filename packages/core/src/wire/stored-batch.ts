/** Decodes a batch from a file. Its checksum shows that the bytes are as they were written, but not who wrote them. */
import type { Batch } from '../batch.ts';
import { decodeBatch } from '../codec.ts';
import { describeError, IofsError } from '../errors.ts';
import { printable } from '../text/printable.ts';
import { batchShape } from './batch-shape.ts';
import { STORED_LIMITS } from './limits.ts';
import { checkDecodable } from './msgpack.ts';
import { typesCheck } from './types-check.ts';

const SHOWN_LENGTH = 80;
/** The year 2286. A `Date` cannot show times that are much later. */
export const LAST_MS = 1e13;

let checkTypes: ReturnType<typeof typesCheck> | undefined;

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

/** Throws an `IofsError`, or returns a batch whose fields all have their declared types. */
export function decodeStoredBatch(bytes: Buffer): Batch {
  const batch = decodeBounded(bytes);
  const fault = (checkTypes ??= typesCheck(batchShape))(batch);
  if (fault?.unknownName !== undefined) {
    const what = `${shown(fault.path.slice(1))} "${shown(fault.unknownName)}"`;
    throw new IofsError('batch-too-new', `a batch has ${what}, from a newer iofs: upgrade to read it`);
  }
  if (fault) throw invalid(`its ${shown(fault.path.slice(1))} must be ${fault.expected}`);
  if ([batch.startMs, batch.endMs].some((ms) => ms < 0 || ms > LAST_MS)) throw invalid('its times are impossible');
  return batch;
}
