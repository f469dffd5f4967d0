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
  /** Where the content of the last string or number starts. */
  #contentAt = 0;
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
    this.at++;
    if (type < FIXMAP || type >= NEGATIVE_FIXINT) return 0;
    if (type < FIXARRAY) return 2 * (type - FIXMAP);
    if (type < FIXSTR) return type - FIXARRAY;
    if (type < NIL) return this.#stepOver(type - FIXSTR);
    if (type >= FLOAT32 && type <= INT64) return this.#stepOver(NUMBER_BYTES[type - FLOAT32]!);
    return this.#enterRare(type);
  }

  /** Steps over one whole value. */
  skip(): void {
    for (let left = 1; left > 0; left--) left += this.enter();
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

  /** Apart from `enter`, which then is small enough to be inlined. */
  #enterRare(type: number): number {
    if (type >= STR8 && type <= STR32) return this.#stepOver(this.#length(1 << (type - STR8)));
    if (type === ARRAY16 || type === ARRAY32) return this.#length(type === ARRAY16 ? 2 : 4);
    if (type === MAP16 || type === MAP32) return 2 * this.#length(type === MAP16 ? 2 : 4);
    if (type === NIL || type === FALSE || type === TRUE) return 0;
    throw this.malformed(`holds the binary or extension type 0x${type.toString(16)}`);
  }

  #checkValue(limits: DecodeLimits, depth: number): void {
    const type = this.#type();
    const values = this.enter();
    if (type < FIXMAP) return;
    if (isString(type)) this.#checkText(limits);
    else if (isMap(type)) this.#checkEntries(limits, depth, values / 2, true);
    else if (isArray(type)) this.#checkEntries(limits, depth, values, false);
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
    if (!isString(this.#type())) throw this.malformed('has a map key that is not a string');
    this.enter();
    const { keyBytes } = limits;
    if (this.at - this.#contentAt > keyBytes) throw this.malformed(`has a map key of over ${keyBytes} bytes`);
    this.#checkText(limits);
  }

  #checkText(limits: DecodeLimits): void {
    if (!limits.checksUtf8) return;
    const bytes = this.#bytes;
    const end = this.at;
    let bits = 0;
    for (let at = this.#contentAt; at < end; at++) bits |= bytes[at]!;
    if (bits > 0x7f && !isUtf8(bytes.subarray(this.#contentAt, end)))
      throw this.malformed('has text that is not UTF-8');
  }

  #type(): number {
    if (this.at >= this.#bytes.length) throw this.malformed('is cut short');
    return this.#bytes[this.at]!;
  }

  /** Reads a length or a number of entries. Neither can be more than the bytes that are left. */
  #length(width: number): number {
    this.#stepOver(width);
    const length = this.#bytes.readUIntBE(this.#contentAt, width);
    if (length > this.#bytes.length - this.at) throw this.malformed('is cut short');
    return length;
  }

  #stepOver(bytes: number): 0 {
    if (bytes > this.#bytes.length - this.at) throw this.malformed('is cut short');
    this.#contentAt = this.at;
    this.at += bytes;
    return 0;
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
