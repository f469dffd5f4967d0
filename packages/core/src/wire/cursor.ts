/** Reads the forms of msgpack that agents write, for `compiled-decoder.ts`. Each method throws at any other. */
import { isUtf8 } from 'node:buffer';

const FIXMAP = 0x80;
const FIXARRAY = 0x90;
export const FIXSTR = 0xa0;
const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT64 = 0xcb;
const UINT8 = 0xcc;
const UINT16 = 0xcd;
const UINT32 = 0xce;
const STR8 = 0xd9;
const STR16 = 0xda;
const ARRAY16 = 0xdc;
const MAP16 = 0xde;

/** The same paths and names come in batch after batch. Each lies at its hash, until another takes its place. */
const recentTexts = Array<string>(4096).fill('');
const LONGEST_RECENT = 256;
const UNUSUAL = new Error('not in the usual form');

export class Cursor {
  at = 0;
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  giveUp(): never {
    throw UNUSUAL;
  }

  /** Steps over a nil, if one is next. */
  nil(): boolean {
    if (this.bytes[this.at] !== NIL) return false;
    this.at++;
    return true;
  }

  boolean(): boolean {
    const type = this.#byte();
    return type === TRUE || (type !== FALSE && this.giveUp());
  }

  number(largest: number): number {
    const type = this.#byte();
    if (type < FIXMAP) return type;
    if (type === FLOAT64) {
      const value = this.view.getFloat64(this.#stepOver(8));
      return Math.abs(value) <= largest ? value : this.giveUp();
    }
    if (type === UINT16) return this.#twoBytes();
    if (type === UINT32) return this.view.getUint32(this.#stepOver(4));
    return type === UINT8 ? this.#byte() : this.giveUp();
  }

  text(): string {
    const type = this.#byte();
    const isShort = type >= FIXSTR && type < NIL;
    const length = isShort ? type - FIXSTR : type === STR8 ? this.#byte() : this.#longLength(type, STR16);
    const [{ bytes }, start] = [this, this.#stepOver(length)];
    const end = start + length;
    if (end > bytes.length) this.giveUp();
    let hash = 0;
    let bits = 0;
    for (let at = start; at < end; at++) {
      hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
      bits |= bytes[at]!;
    }
    if (bits > 0x7f) return isUtf8(bytes.subarray(start, end)) ? bytes.toString('utf8', start, end) : this.giveUp();
    if (length > LONGEST_RECENT) return bytes.toString('latin1', start, end);
    const slot = hash & (recentTexts.length - 1);
    const recent = recentTexts[slot]!;
    let same = 0;
    if (recent.length === length) while (same < length && recent.charCodeAt(same) === bytes[start + same]) same++;
    return same === length && length > 0 ? recent : (recentTexts[slot] = bytes.toString('latin1', start, end));
  }

  /** Steps into an array, and returns its length. */
  array(): number {
    const type = this.#byte();
    return type >= FIXARRAY && type < FIXSTR ? type - FIXARRAY : this.#longLength(type, ARRAY16);
  }

  /** Steps into a map, and returns the number of its keys. */
  map(): number {
    const type = this.#byte();
    return type >= FIXMAP && type < FIXARRAY ? type - FIXMAP : this.#longLength(type, MAP16);
  }

  /** The type after `type16` is the same with a length of 32 bits. */
  #longLength(type: number, type16: number): number {
    if (type === type16) return this.#twoBytes();
    return type === type16 + 1 ? this.view.getUint32(this.#stepOver(4)) : this.giveUp();
  }

  /** The view throws past the end, so no declared length can make a loop outlast the bytes. */
  #byte(): number {
    return this.view.getUint8(this.at++);
  }

  #twoBytes(): number {
    return this.view.getUint16(this.#stepOver(2));
  }

  #stepOver(length: number): number {
    return (this.at += length) - length;
  }
}
