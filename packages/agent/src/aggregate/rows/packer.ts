/**
 * Writes msgpack piece by piece. Rows are nearly all of a batch, and making an object of each for msgpackr would cost
 * more than counting its calls did.
 */
import { encodeValue } from '@iofs-ts/core/codec';

const [FIX_MAP, FIX_ARRAY, FLOAT_64, UINT_16, UINT_32] = [0x80, 0x90, 0xcb, 0xcd, 0xce];
const [TEXT_16, ARRAY_32, MAP_16] = [0xda, 0xdd, 0xde];
/** More than any row takes. */
const ROW_BYTES = 128 * 1024;

/** A key of a map, already encoded. */
export type Key = Uint8Array;
export const keyOf = (name: string): Key => encodeValue(name);

/** Call `beginRow` before each row, and before each other thing that is no part of a row. */
export class Packer {
  #bytes = Buffer.allocUnsafeSlow(2 * ROW_BYTES);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  beginRow(): void {
    this.#reserve(ROW_BYTES);
  }

  /** Returns what `endMap` needs. */
  beginMap(): number {
    this.#bytes[this.#length] = MAP_16;
    return (this.#length += 3) - 2;
  }

  endMap(start: number, entries: number): void {
    this.#view.setUint16(start, entries);
  }

  array(length: number): void {
    this.#bytes[this.#length++] = length < 16 ? FIX_ARRAY + length : ARRAY_32;
    if (length >= 16) this.#view.setUint32((this.#length += 4) - 4, length);
  }

  key(key: Key): void {
    const bytes = this.#bytes;
    const at = this.#length;
    for (let index = 0; index < key.length; index++) bytes[at + index] = key[index]!;
    this.#length = at + key.length;
  }

  /** Writes `values[index]`. A float that was passed by itself would be allocated. */
  number(values: Float64Array, index: number): void {
    const value = values[index]!;
    if ((value | 0) === value && value >= 0) return this.count(value | 0);
    this.#bytes[this.#length] = FLOAT_64;
    this.#view.setFloat64((this.#length += 9) - 8, value);
  }

  /** From 0 to 2^31 - 1. */
  count(value: number): void {
    const at = this.#length;
    this.#bytes[at] = value < 128 ? value : value < 65_536 ? UINT_16 : UINT_32;
    this.#view.setUint32(at + 1, value < 65_536 ? value << 16 : value);
    this.#length = at + (value < 128 ? 1 : value < 65_536 ? 3 : 5);
  }

  /** Of under 64 KiB. */
  text(text: string): void {
    const length = this.#bytes.write(text, this.#length + 3);
    this.#bytes[this.#length] = TEXT_16;
    this.#view.setUint16(this.#length + 1, length);
    this.#length += 3 + length;
  }

  /** Adds the entries of an object to the open map, and returns their number. */
  entries(object: object): number {
    const encoded = encodeValue(object);
    const isLong = encoded[0] === MAP_16;
    this.#reserve(encoded.length + ROW_BYTES);
    this.#length += encoded.copy(this.#bytes, this.#length, isLong ? 3 : 1);
    return isLong ? encoded.readUInt16BE(1) : encoded[0]! - FIX_MAP;
  }

  /** All that has been written, in memory of its own. The packer is then empty. */
  take(): Uint8Array {
    const bytes = new Uint8Array(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
    return bytes;
  }

  #reserve(room: number): void {
    if (this.#length + room <= this.#bytes.length) return;
    const bytes = Buffer.allocUnsafeSlow(2 * (this.#length + room));
    this.#bytes.copy(bytes, 0, 0, this.#length);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}
