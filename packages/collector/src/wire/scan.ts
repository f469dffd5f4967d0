/**
 * Walks a stranger's msgpack before any of it is decoded. msgpackr allocates whatever a header declares, recurses
 * without a limit and obeys record definitions, so only bytes that pass here may reach it.
 */
import { isUtf8 } from 'node:buffer';
import { LIMITS } from '../limits.ts';
import { Refusal } from '../refusal.ts';

const FIXMAP = 0x80;
const FIXARRAY = 0x90;
const FIXSTR = 0xa0;
const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT32 = 0xca;
const INT64 = 0xd3;
const STR8 = 0xd9;
const STR32 = 0xdb;
const ARRAY16 = 0xdc;
const ARRAY32 = 0xdd;
const MAP16 = 0xde;
const MAP32 = 0xdf;
const NEGATIVE_FIXINT = 0xe0;
/** The widths of float 32 and 64, uint 8 to 64 and int 8 to 64, whose type bytes are consecutive. */
const NUMBER_BYTES = [4, 8, 1, 2, 4, 8, 1, 2, 4, 8];

const isMap = (type: number): boolean => (type >= FIXMAP && type < FIXARRAY) || type === MAP16 || type === MAP32;
const isArray = (type: number): boolean => (type >= FIXARRAY && type < FIXSTR) || type === ARRAY16 || type === ARRAY32;
const isString = (type: number): boolean => (type >= FIXSTR && type < NIL) || (type >= STR8 && type <= STR32);

class Scanner {
  readonly #bytes: Buffer;
  #at = 0;
  #values = 0;
  #containers = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  body(): Buffer[] {
    const count = isArray(this.#bytes[0] ?? NIL) ? this.#entries(this.#type()) : 1;
    if (count > LIMITS.batchesPerRequest) {
      throw new Refusal('too-large', `the body holds over ${LIMITS.batchesPerRequest} batches: send fewer at a time`);
    }
    const batches: Buffer[] = [];
    while (batches.length < count) batches.push(this.#batch());
    if (this.#at < this.#bytes.length) throw this.#malformed('has bytes after its end');
    return batches;
  }

  #batch(): Buffer {
    const start = this.#at;
    const type = this.#type();
    if (!isMap(type)) throw this.#malformed('must be a msgpack map or an array of maps, but holds something else');
    this.#values = this.#containers = 0;
    this.#container(type, 1);
    return this.#bytes.subarray(start, this.#at);
  }

  #value(depth: number): void {
    const type = this.#type();
    if (type < FIXMAP || type >= NEGATIVE_FIXINT) return;
    if (type >= FLOAT32 && type <= INT64) this.#skip(NUMBER_BYTES[type - FLOAT32]!);
    else if (isString(type)) this.#string(type);
    else if (isMap(type) || isArray(type)) this.#container(type, depth + 1);
    else if (type !== NIL && type !== FALSE && type !== TRUE) {
      throw this.#malformed(`holds the binary or extension type 0x${type.toString(16)}`);
    }
  }

  #container(type: number, depth: number): void {
    if (depth > LIMITS.depth) throw this.#malformed(`nests deeper than ${LIMITS.depth} levels`);
    const entries = this.#entries(type);
    this.#values += entries;
    if (++this.#containers > LIMITS.containersPerBatch || this.#values > LIMITS.valuesPerBatch) {
      const most = `${LIMITS.valuesPerBatch} values or ${LIMITS.containersPerBatch} maps and arrays`;
      throw new Refusal('too-large', `a batch holds over ${most}`);
    }
    const keyed = isMap(type);
    if (keyed && entries > LIMITS.keysPerMap) throw this.#malformed(`has a map of over ${LIMITS.keysPerMap} keys`);
    for (let entry = 0; entry < entries; entry++) {
      if (keyed) this.#key();
      this.#value(depth);
    }
  }

  #key(): void {
    const type = this.#type();
    if (!isString(type)) throw this.#malformed('has a map key that is not a string');
    if (this.#string(type) > LIMITS.keyBytes) throw this.#malformed(`has a map key of over ${LIMITS.keyBytes} bytes`);
  }

  /** msgpackr has several string decoders, which agree only on valid UTF-8. */
  #string(type: number): number {
    const length = type < NIL ? type - FIXSTR : this.#unsigned(1 << (type - STR8));
    const start = this.#skip(length);
    const bytes = this.#bytes;
    let bits = 0;
    for (let at = start; at < start + length; at++) bits |= bytes[at]!;
    if (bits > 0x7f && !isUtf8(bytes.subarray(start, this.#at))) throw this.#malformed('has text that is not UTF-8');
    return length;
  }

  #entries(type: number): number {
    const entries = type < FIXSTR ? type & 0x0f : this.#unsigned(type === ARRAY16 || type === MAP16 ? 2 : 4);
    if (entries > this.#bytes.length - this.#at) throw this.#malformed('is cut short');
    return entries;
  }

  #type(): number {
    return this.#bytes[this.#skip(1)]!;
  }

  #unsigned(width: number): number {
    return this.#bytes.readUIntBE(this.#skip(width), width);
  }

  /** Returns where the skipped bytes start. */
  #skip(length: number): number {
    const start = this.#at;
    if (length > this.#bytes.length - start) throw this.#malformed('is cut short');
    this.#at = start + length;
    return start;
  }

  #malformed(fault: string): Refusal {
    return new Refusal('malformed', `the body ${fault} (at byte ${this.#at})`);
  }
}

/** The bytes of each batch in a body, which is one map or an array of maps. They are safe to decode. */
export function splitBody(body: Buffer): Buffer[] {
  return new Scanner(body).body();
}
