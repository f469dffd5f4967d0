/** Writes msgpack piece by piece. Rows are nearly all of a batch, and an object for each would cost more than its calls. */
import { Cells, copyWords, loadUpTo } from '../cells';
import { SIZE_OF_KEY, NUMBER_OF_PATTERNS, PATTERN_KEYS } from '../generated/constants';
import * as host from '../host';

const FIX_ARRAY = 0x90;
const FLOAT_64 = 0xcb;
const UINT_16 = 0xcd;
const UINT_32 = 0xce;
const TEXT_16 = 0xda;
const ARRAY_32 = 0xdd;
const MAP_16 = 0xde;
/** More than any row takes besides its name, or the figures of any one operation. */
const SPARE_BYTES: usize = 32 * 1024;
/** The module's memory is limited and never shrinks, so a large batch leaves it in pieces of this size. */
const PIECE_BYTES: usize = 256 * 1024;

let capacity: usize = 4 * SPARE_BYTES;
let buffer = heap.alloc(capacity);
let length: usize = 0;

/** Makes room for so many bytes, and `SPARE_BYTES` more. The functions that pack something do not check. */
export function makeRoom(bytes: i32): void {
  const needed = length + <usize>bytes + SPARE_BYTES;
  if (needed > capacity) buffer = heap.realloc(buffer, (capacity = 2 * needed));
}

/** As `makeRoom`, where no map is open. */
export function makeRoomForRow(): void {
  if (length >= PIECE_BYTES) host.emptyPacker();
  makeRoom(0);
}

/** For the host, which then writes so many bytes at the address that this returns. */
export function append(bytes: i32): usize {
  makeRoom(bytes);
  return advance(<usize>bytes);
}

export function packedStart(): usize {
  return buffer;
}

/** Returns how many bytes were packed. They stay where they are until something else is packed. */
export function takePacked(): usize {
  const packed = length;
  length = 0;
  return packed;
}

function advance(bytes: usize): usize {
  length += bytes;
  return buffer + length - bytes;
}

function packByte(byte: i32): void {
  store<u8>(advance(1), byte);
}

/** Returns what `endMap` needs. */
export function beginMap(): usize {
  store<u8>(advance(3), MAP_16);
  return length - 2;
}

export function endMap(map: usize, entries: i32): void {
  store<u16>(buffer + map, bswap<u16>(<u16>entries));
}

export function packArray(items: i32): void {
  packByte(items < 16 ? FIX_ARRAY + items : ARRAY_32);
  if (items >= 16) store<u32>(advance(4), bswap<u32>(items));
}

export function packKey(key: usize): void {
  const bytes = <usize>(load<u8>(key) & 31) + 1;
  copyWords(advance(bytes), key, bytes);
}

/** One of a table of keys. */
export function packKeyAt(keys: usize, index: i32): void {
  packKey(keys + <usize>(index * SIZE_OF_KEY));
}

export function packNumber(value: f64): void {
  const whole = <i32>value;
  if (<f64>whole !== value || whole < 0) {
    packByte(FLOAT_64);
    store<u64>(advance(8), bswap<u64>(reinterpret<u64>(value)));
  } else if (whole < 128) {
    packByte(whole);
  } else if (whole < 65_536) {
    packByte(UINT_16);
    store<u16>(advance(2), bswap<u16>(<u16>whole));
  } else {
    packByte(UINT_32);
    store<u32>(advance(4), bswap<u32>(whole));
  }
}

/** Returns false, and packs nothing, unless the bytes are ASCII. */
export function packAscii(start: usize, bytes: i32): bool {
  let bits: u64 = 0;
  for (let at = 0; at < bytes; at += 8) bits |= loadUpTo(start + <usize>at, bytes - at);
  if (bits & 0x8080808080808080 || bytes >= 65_536) return false;
  makeRoom(bytes);
  packByte(TEXT_16);
  store<u16>(advance(2), bswap<u16>(<u16>bytes));
  copyWords(advance(<usize>bytes), start, <usize>bytes);
  return true;
}

/** The functions below add an entry to the open map, and return how many they added. */
export function packEntry(key: usize, value: f64): i32 {
  packKey(key);
  packNumber(value);
  return 1;
}

function countUsed(counts: Cells<f64>, buckets: i32): i32 {
  let used = 0;
  for (let index = 0; index < buckets; index++) if (counts.get(index) > 0) used++;
  return used;
}

export function packHistogram(key: usize, counts: Cells<f64>, buckets: i32, evenIfEmpty: bool): i32 {
  const used = countUsed(counts, buckets);
  if (used === 0 && !evenIfEmpty) return 0;
  packKey(key);
  packArray(2 * used);
  for (let index = 0; index < buckets; index++) {
    if (!(counts.get(index) > 0)) continue;
    packNumber(<f64>index);
    packNumber(counts.get(index));
  }
  return 1;
}

export function packPatterns(key: usize, counts: Cells<f64>, evenIfEmpty: bool): i32 {
  const used = countUsed(counts, NUMBER_OF_PATTERNS);
  if (used === 0 && !evenIfEmpty) return 0;
  packKey(key);
  endMap(beginMap(), used);
  for (let index = 0; index < NUMBER_OF_PATTERNS; index++) {
    if (counts.get(index) > 0) packEntry(PATTERN_KEYS + <usize>(index * SIZE_OF_KEY), counts.get(index));
  }
  return 1;
}
