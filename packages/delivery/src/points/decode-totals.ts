/**
 * No database gets a batch's files and processes, yet they are most of its bytes. Stepping over them takes a fraction
 * of the time that decoding them does, which msgpackr cannot be told to leave out.
 */
import type { Batch } from '@iofs-ts/core/batch';
import { decodeBatch } from '@iofs-ts/core/codec';

const [FIXMAP, FIXARRAY, FIXSTR, NIL, FALSE, TRUE] = [0x80, 0x90, 0xa0, 0xc0, 0xc2, 0xc3];
const [FLOAT32, INT64, STR8, STR32] = [0xca, 0xd3, 0xd9, 0xdb];
const [ARRAY16, ARRAY32, MAP16, MAP32, NEGATIVE_FIXINT] = [0xdc, 0xdd, 0xde, 0xdf, 0xe0];
/** From `FLOAT32` to `INT64`. */
const NUMBER_BYTES = [4, 8, 1, 2, 4, 8, 1, 2, 4, 8];
const EMPTY_ARRAY = Buffer.from([FIXARRAY]);
const keyBytes = (key: string): Buffer => Buffer.from([FIXSTR + key.length, ...Buffer.from(key)]);
const [SCOPES, FILES, PROCESSES] = [keyBytes('scopes'), keyBytes('files'), keyBytes('processes')];

class Walker {
  at = 0;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** Passes a scalar, or the header of a container. Returns how many values that holds, keys included. */
  enter(): number {
    const type = this.#bytes[this.at++] ?? NaN;
    if (type < FIXMAP || type >= NEGATIVE_FIXINT) return 0;
    if (type < FIXARRAY) return 2 * (type - FIXMAP);
    if (type < FIXSTR) return type - FIXARRAY;
    if (type < NIL) return this.#pass(type - FIXSTR);
    if (type >= FLOAT32 && type <= INT64) return this.#pass(NUMBER_BYTES[type - FLOAT32]!);
    if (type >= STR8 && type <= STR32) return this.#pass(this.#length(1 << (type - STR8)));
    if (type === ARRAY16 || type === ARRAY32) return this.#length(type === ARRAY16 ? 2 : 4);
    if (type === MAP16 || type === MAP32) return 2 * this.#length(type === MAP16 ? 2 : 4);
    if (type === NIL || type === FALSE || type === TRUE) return 0;
    throw new RangeError('not plain msgpack');
  }

  skip(): void {
    for (let left = 1; left > 0; left--) left += this.enter();
  }

  isAt(key: Buffer): boolean {
    for (let index = 0; index < key.length; index++) if (this.#bytes[this.at + index] !== key[index]) return false;
    return true;
  }

  #pass(bytes: number): 0 {
    this.at += bytes;
    return 0;
  }

  #length(width: number): number {
    this.at += width;
    return this.#bytes.readUIntBE(this.at - width, width);
  }
}

function cutRows(payload: Buffer): Buffer {
  const walker = new Walker(payload);
  const pieces: Buffer[] = [];
  let kept = 0;
  const scope = (): void => {
    for (let left = walker.enter(); left > 0; left -= 2) {
      const isRows = walker.isAt(FILES) || walker.isAt(PROCESSES);
      walker.skip();
      if (isRows) pieces.push(payload.subarray(kept, walker.at), EMPTY_ARRAY);
      walker.skip();
      if (isRows) kept = walker.at;
    }
  };
  for (let left = walker.enter(); left > 0; left -= 2) {
    const isScopes = walker.isAt(SCOPES);
    walker.skip();
    if (isScopes) for (let scopes = walker.enter(); scopes > 0; scopes--) scope();
    else walker.skip();
  }
  if (walker.at !== payload.length) throw new RangeError('not one whole value');
  return Buffer.concat([...pieces, payload.subarray(kept)]);
}

/** As `decodeBatch`, but the scopes' `files` and `processes` may be left empty. */
export function decodeWithoutRows(payload: Buffer): Batch {
  try {
    return decodeBatch(cutRows(payload));
  } catch {
    // The real decoder may know better, and else it says what is wrong.
    return decodeBatch(payload);
  }
}
