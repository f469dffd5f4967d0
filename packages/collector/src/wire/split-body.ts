/** Cuts a request's body into its batches, and checks that each is safe to decode. */
import { SENT_LIMITS } from '@iofs-ts/core/wire/limits';
import { MsgpackError, MsgpackWalker } from '@iofs-ts/core/wire/msgpack';
import { LIMITS } from '../limits.ts';
import { Refusal } from '../refusal.ts';

function split(body: Buffer): Buffer[] {
  const walker = new MsgpackWalker(body);
  const count = walker.isAtArray ? walker.enter() : 1;
  if (count > LIMITS.batchesPerRequest) {
    throw new Refusal('too-large', `the body holds over ${LIMITS.batchesPerRequest} batches: send fewer at a time`);
  }
  const batches: Buffer[] = [];
  while (batches.length < count) {
    const start = walker.at;
    if (!walker.isAtMap) throw walker.malformed('must be a msgpack map or an array of maps, but holds something else');
    walker.check(SENT_LIMITS);
    batches.push(body.subarray(start, walker.at));
  }
  walker.expectEnd();
  return batches;
}

/** A body is one map, or an array of maps. */
export function splitBody(body: Buffer): Buffer[] {
  try {
    return split(body);
  } catch (error) {
    if (!(error instanceof MsgpackError)) throw error;
    throw new Refusal(error.code, `${error.code === 'too-large' ? 'a batch' : 'the body'} ${error.message}`);
  }
}
