/**
 * A segment file stands alone, so that it can pass from one process to another by a rename. All numbers have 4 bytes,
 * little endian:
 *
 *     "IOFSSPOL", version, number of cursors
 *     for each cursor: an offset in this file, and its complement as a check
 *     a frame with JSON: for each cursor, the names of its destination
 *     a frame for each batch
 */
import { readSync } from 'node:fs';
import { IofsError } from '@iofs-ts/core/errors';
import { encodeFrame, FrameReader } from '@iofs-ts/core/profile/frames';

export const SPOOL_VERSION = 1;
const SIGNATURE = Buffer.from('IOFSSPOL');
const VERSION_AT = 8;
const COUNT_AT = 12;
const CURSORS_AT = 16;
const CURSOR_BYTES = 8;
const MAX_CURSORS = 64;
const MAX_DESTINATION_LIST_BYTES = 1024 * 1024;

/** The names under which one sink knows its destination. */
export type DestinationNames = readonly string[];

export interface SegmentHeader {
  destinations: DestinationNames[];
  /** For each destination, the offset before which it has everything. */
  positions: number[];
  /** The offset of the first batch. */
  start: number;
}

export function isSameDestination(a: DestinationNames, b: DestinationNames): boolean {
  return a.some((name) => b.includes(name));
}

export function cursorOffset(index: number): number {
  return CURSORS_AT + index * CURSOR_BYTES;
}

export function encodeCursor(position: number): Buffer {
  const bytes = Buffer.alloc(CURSOR_BYTES);
  bytes.writeUInt32LE(position, 0);
  bytes.writeUInt32LE(~position >>> 0, 4);
  return bytes;
}

export function encodeHeader(destinations: DestinationNames[]): Buffer {
  const fixed = Buffer.alloc(CURSORS_AT);
  SIGNATURE.copy(fixed);
  fixed.writeUInt32LE(SPOOL_VERSION, VERSION_AT);
  fixed.writeUInt32LE(destinations.length, COUNT_AT);
  const names = encodeFrame(Buffer.from(JSON.stringify(destinations)));
  return Buffer.concat([fixed, ...destinations.map(() => encodeCursor(0)), names]);
}

/** A batch is a msgpack map, which never starts with this byte. */
function isDestinationList(payload: Buffer): boolean {
  return payload[0] === '['.charCodeAt(0);
}

function parseDestinations(payload: Buffer): DestinationNames[] | undefined {
  if (!isDestinationList(payload) || payload.length > MAX_DESTINATION_LIST_BYTES) return undefined;
  try {
    const list = JSON.parse(payload.toString()) as unknown[];
    const isNames = (names: unknown): names is string[] =>
      Array.isArray(names) && names.every((name) => typeof name === 'string');
    return list.every(isNames) ? list : undefined;
  } catch {
    return undefined;
  }
}

/** `undefined` if the header is torn or damaged. A damaged cursor goes back to the start, since a replay is safe. */
export function readHeader(fd: number): SegmentHeader | undefined {
  const fixed = Buffer.alloc(cursorOffset(MAX_CURSORS));
  readSync(fd, fixed, 0, fixed.length, 0);
  if (!fixed.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return undefined;
  if (fixed.readUInt32LE(VERSION_AT) > SPOOL_VERSION) {
    throw new IofsError('spool-too-new', 'it is from a newer iofs: upgrade iofs to send it');
  }
  const count = fixed.readUInt32LE(COUNT_AT);
  const frames = new FrameReader(fd, CURSORS_AT);
  const names = count <= MAX_CURSORS ? frames.next() : undefined;
  const destinations = names && parseDestinations(names);
  if (!destinations || destinations.length > MAX_CURSORS) return undefined;
  const positions = destinations.map((_, index) => {
    const position = fixed.readUInt32LE(cursorOffset(index));
    const sound = fixed.readUInt32LE(cursorOffset(index) + 4) === ~position >>> 0;
    return Math.max(frames.position, sound ? position : 0);
  });
  return { destinations, positions, start: frames.position };
}

/** Every whole batch in a segment, whatever its header and cursors say. */
export function* salvage(fd: number): Generator<Buffer> {
  const frames = new FrameReader(fd, 0);
  for (let payload = frames.next(); payload; payload = frames.next()) {
    if (!isDestinationList(payload)) yield payload;
  }
}
