/**
 * Walks msgpack without decoding it. msgpackr allocates whatever a header declares, recurses without a limit and obeys
 * record definitions, so bytes from a file or the network must pass here before they reach it. Only plain msgpack
 * passes: maps, arrays, strings, numbers, booleans and nil.
 */
import { isUtf8 } from 'node:buffer';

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

/** By its first byte, the whole length of a number, boolean, nil or short string. 0 for all other types. */
const FIXED_BYTES = Uint8Array.from({ length: 256 }, (_, type) => {
  if (type >= FIXSTR && type < NIL) return 1 + type - FIXSTR;
  if (type >= FLOAT32 && type <= INT64) return 1 + NUMBER_BYTES[type - FLOAT32]!;
  return Number(type < FIXMAP || type >= NEGATIVE_FIXINT || type === NIL || type === FALSE || type === TRUE);
});

export const EMPTY_ARRAY = Buffer.from([FIXARRAY]);

/** A map key of under 32 bytes, as it is encoded. */
export function encodeKey(key: string): Buffer {
  return Buffer.from([FIXSTR + key.length, ...Buffer.from(key)]);
}

/** An array of values that are encoded already. */
export function encodeArray(values: Buffer[]): Buffer {
  const header = Buffer.from([ARRAY32, 0, 0, 0, 0]);
  header.writeUInt32BE(values.length, 1);
  return Buffer.concat([header, ...values]);
}

export interface DecodeLimits {
  bytes: number;
  /** A real batch nests 8 deep. */
  depth: number;
  /** Maps and arrays. One byte can declare a map that takes 60 in memory, so `bytes` alone bounds too little. */
  containers: number;
  /** The entries of all maps and arrays. */
  values: number;
  keysPerMap: number;
  keyBytes: number;
  /** msgpackr has several string decoders, which agree only on valid UTF-8. */
  checksUtf8: boolean;
}

/** Its message lacks a subject, which the caller supplies: "is cut short (at byte 7)". */
export class MsgpackError extends Error {
  readonly code: 'malformed' | 'too-large';

  constructor(code: MsgpackError['code'], message: string) {
    super(message);
    this.code = code;
  }
}

export class MsgpackWalker {
  /** The offset of the next value. */
  at = 0;
  readonly #bytes: Buffer;
  #values = 0;
  #containers = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isAtMap(): boolean {
    return isMap(this.#type());
  }

  get isAtArray(): boolean {
    return isArray(this.#type());
  }

  /** Whether the next value is this key, from `encodeKey`. */
  isAtKey(key: Buffer): boolean {
    for (let index = 0; index < key.length; index++) if (this.#bytes[this.at + index] !== key[index]) return false;
    return true;
  }

  /** Steps over a scalar, or the header of a map or array. Returns how many values that holds, keys included. */
  enter(): number {
    const type = this.#type();
    const fixed = FIXED_BYTES[type]!;
    this.#stepOver(fixed || 1);
    if (fixed > 0) return 0;
    if (type < FIXARRAY) return 2 * (type - FIXMAP);
    return type < FIXSTR ? type - FIXARRAY : this.#enterLong(type);
  }

  /** Steps over one whole value. */
  skip(): void {
    const bytes = this.#bytes;
    let { at } = this;
    for (let left = 1; left > 0; left--) {
      // Most values are of fixed length, and are passed without a call.
      const fixed = at < bytes.length ? FIXED_BYTES[bytes[at]!]! : 0;
      at += fixed;
      if (fixed > 0) continue;
      this.at = at;
      left += this.enter();
      at = this.at;
    }
    this.#stepOver(at - this.at);
  }

  /** Steps over one whole value, and throws unless it is within the limits. */
  check(limits: DecodeLimits): void {
    const start = this.at;
    this.#values = this.#containers = 0;
    this.#checkValue(limits, 1);
    if (this.at - start > limits.bytes) throw new MsgpackError('too-large', `holds over ${limits.bytes} bytes`);
  }

  expectEnd(): void {
    if (this.at < this.#bytes.length) throw this.malformed('has bytes after its end');
  }

  malformed(fault: string): MsgpackError {
    return new MsgpackError('malformed', `${fault} (at byte ${this.at})`);
  }

  /** For the types whose length follows their first byte. */
  #enterLong(type: number): number {
    if (type === ARRAY16 || type === ARRAY32) return this.#length(type === ARRAY16 ? 2 : 4);
    if (type === MAP16 || type === MAP32) return 2 * this.#length(type === MAP16 ? 2 : 4);
    if (!isString(type)) throw this.malformed(`holds the binary or extension type 0x${type.toString(16)}`);
    this.#stepOver(this.#length(1 << (type - STR8)));
    return 0;
  }

  #checkValue(limits: DecodeLimits, depth: number): void {
    const type = this.#type();
    if (isString(type)) this.#checkString(type, limits);
    else if (FIXED_BYTES[type]! > 0) this.#stepOver(FIXED_BYTES[type]!);
    else if (isMap(type)) this.#checkEntries(limits, depth, this.enter() / 2, true);
    else this.#checkEntries(limits, depth, this.enter(), false);
  }

  #checkEntries(limits: DecodeLimits, depth: number, entries: number, keyed: boolean): void {
    if (depth > limits.depth) throw this.malformed(`nests deeper than ${limits.depth} levels`);
    this.#values += entries;
    if (++this.#containers > limits.containers || this.#values > limits.values) {
      throw new MsgpackError('too-large', `holds over ${limits.values} values or ${limits.containers} maps and arrays`);
    }
    if (keyed && entries > limits.keysPerMap) throw this.malformed(`has a map of over ${limits.keysPerMap} keys`);
    for (let entry = 0; entry < entries; entry++) {
      if (keyed) this.#checkKey(limits);
      this.#checkValue(limits, depth + 1);
    }
  }

  #checkKey(limits: DecodeLimits): void {
    const type = this.#type();
    if (!isString(type)) throw this.malformed('has a map key that is not a string');
    const length = this.#checkString(type, limits);
    if (length > limits.keyBytes) throw this.malformed(`has a map key of over ${limits.keyBytes} bytes`);
  }

  /** Returns the string's length in bytes. */
  #checkString(type: number, limits: DecodeLimits): number {
    this.at++;
    const length = type < NIL ? type - FIXSTR : this.#length(1 << (type - STR8));
    const start = this.#stepOver(length);
    if (!limits.checksUtf8) return length;
    const bytes = this.#bytes;
    let bits = 0;
    for (let at = start; at < start + length; at++) bits |= bytes[at]!;
    if (bits > 0x7f && !isUtf8(bytes.subarray(start, this.at))) throw this.malformed('has text that is not UTF-8');
    return length;
  }

  #type(): number {
    if (this.at >= this.#bytes.length) throw this.malformed('is cut short');
    return this.#bytes[this.at]!;
  }

  /** Reads a length or a number of entries. Neither can be more than the bytes that are left. */
  #length(width: number): number {
    const length = this.#bytes.readUIntBE(this.#stepOver(width), width);
    if (length > this.#bytes.length - this.at) throw this.malformed('is cut short');
    return length;
  }

  /** Returns where the bytes start. */
  #stepOver(bytes: number): number {
    const start = this.at;
    if (bytes > this.#bytes.length - start) throw this.malformed('is cut short');
    this.at = start + bytes;
    return start;
  }
}

/** Throws a `MsgpackError` unless the bytes are one plain value, which takes bounded memory to decode. */
export function checkDecodable(bytes: Buffer, limits: DecodeLimits): void {
  const walker = new MsgpackWalker(bytes);
  // A value takes a byte at least, so a short input cannot have too many, and needs only the faster walk.
  if (bytes.length <= limits.containers) walker.skip();
  else walker.check(limits);
  walker.expectEnd();
}
