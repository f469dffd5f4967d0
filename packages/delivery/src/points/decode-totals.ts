/**
 * No database gets a batch's files and processes, yet they are most of its bytes. Stepping over them takes a fraction
 * of the time that decoding them does, which msgpackr cannot be told to leave out.
 */
import type { Batch } from '@iofs-ts/core/batch';
import { EMPTY_ARRAY, encodeKey, MsgpackError, MsgpackWalker } from '@iofs-ts/core/wire/msgpack';
import { decodeBounded } from '@iofs-ts/core/wire/stored-batch';

const [SCOPES, FILES, PROCESSES] = [encodeKey('scopes'), encodeKey('files'), encodeKey('processes')];

function cutRows(payload: Buffer): Buffer {
  const walker = new MsgpackWalker(payload);
  const pieces: Buffer[] = [];
  let kept = 0;
  const scope = (): void => {
    for (let left = walker.enter(); left > 0; left -= 2) {
      const isRows = walker.isAtKey(FILES) || walker.isAtKey(PROCESSES);
      walker.skip();
      if (isRows) pieces.push(payload.subarray(kept, walker.at), EMPTY_ARRAY);
      walker.skip();
      if (isRows) kept = walker.at;
    }
  };
  for (let left = walker.enter(); left > 0; left -= 2) {
    const isScopes = walker.isAtKey(SCOPES);
    walker.skip();
    if (isScopes) for (let scopes = walker.enter(); scopes > 0; scopes--) scope();
    else walker.skip();
  }
  walker.expectEnd();
  return Buffer.concat([...pieces, payload.subarray(kept)]);
}

/** The batch, with the `files` and `processes` of its scopes left empty. */
export function decodeWithoutRows(payload: Buffer): Batch {
  try {
    return decodeBounded(cutRows(payload));
  } catch (error) {
    if (!(error instanceof MsgpackError)) throw error;
    // The payload is damaged, and this throws with the cause.
    return decodeBounded(payload);
  }
}
