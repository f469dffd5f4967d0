/**
 * Checksummed frames for append-only files: a marker, the payload's length and its CRC-32 (4 bytes each, little
 * endian), then the payload. The marker lets a reader find the next frame after damage.
 */
import { fstatSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { STORED_LIMITS } from '../wire/limits.ts';

const MARKER = Buffer.from([0xc1, 0x69, 0x6f, 0x0a]);
const LENGTH_AT = 4;
const CHECKSUM_AT = 8;
export const FRAME_HEADER_BYTES = 12;
const READ_BYTES = 256 * 1024;
/**
 * A damaged header can claim the rest of the file, and a file can be full of such headers. To keep the time linear,
 * wrong checksums may cover only this many bytes for each byte of the file, and for each byte that has been passed.
 */
const WASTED_BYTES_PER_BYTE = 8;

/** Returns the offset after the frame. `target` must have room for it. */
export function putFrame(target: Buffer, at: number, payload: Uint8Array): number {
  target.set(MARKER, at);
  target.writeUInt32LE(payload.length, at + LENGTH_AT);
  target.writeUInt32LE(crc32(payload), at + CHECKSUM_AT);
  target.set(payload, at + FRAME_HEADER_BYTES);
  return at + FRAME_HEADER_BYTES + payload.length;
}

export function encodeFrames(payloads: Uint8Array[]): Buffer {
  const frames = Buffer.allocUnsafe(payloads.reduce((sum, payload) => sum + FRAME_HEADER_BYTES + payload.length, 0));
  let at = 0;
  for (const payload of payloads) at = putFrame(frames, at, payload);
  return frames;
}

export function encodeFrame(payload: Uint8Array): Buffer {
  return encodeFrames([payload]);
}

/** Reads the frames of an open file in order. It can go on after the file has grown. */
export class FrameReader {
  /** The offset just past the last whole frame. */
  position: number;
  /** Bytes that were passed over between whole frames. */
  damagedBytes = 0;
  /** The bytes after the last whole frame, if they are no frame. A tail that is merely cut off counts as 0. */
  damagedTailBytes = 0;
  readonly #fd: number;
  readonly #fileHeader: Buffer | undefined;
  #window: Buffer = Buffer.alloc(0);
  #windowStart = 0;
  /** Bytes whose checksum turned out wrong. */
  #wastedBytes = 0;
  /** The file's size. It is seldom needed, and asked for at most once in each call of `next`. */
  #size: number | undefined;

  /** A `fileHeader` between two frames is no damage: `cat` leaves one there when it joins two files. */
  constructor(fd: number, position: number, fileHeader?: Buffer) {
    this.#fileHeader = fileHeader;
    this.#fd = fd;
    this.position = position;
  }

  /** The next payload, which the caller may keep; or `undefined` if no whole frame is left. */
  next(): Buffer | undefined {
    this.#size = undefined;
    const wastedBefore = this.#wastedBytes;
    for (let at = this.position; ; at = this.#nextMarker(at + 1)) {
      if (at < 0) {
        const isDamaged = this.#wastedBytes > wastedBefore || !this.#mayBeCutFrame(this.position);
        this.damagedTailBytes = isDamaged ? this.#fileSize() - this.position : 0;
        // A writer may cut a torn tail off and append again.
        this.#window = Buffer.alloc(0);
        this.#wastedBytes = 0;
        return undefined;
      }
      const payload = this.#payloadAt(at);
      if (payload) {
        if (!this.#isFileHeader(this.position, at)) this.damagedBytes += at - this.position;
        this.position = at + FRAME_HEADER_BYTES + payload.length;
        return payload;
      }
    }
  }

  /** Zeros count as a cut: a crash leaves them where the file's size was stored and its data was not. */
  #mayBeCutFrame(at: number): boolean {
    const start = this.#from(at, MARKER.length).subarray(0, MARKER.length);
    return start.every((byte, index) => byte === MARKER[index] || byte === 0);
  }

  #isFileHeader(start: number, end: number): boolean {
    const length = end - start;
    return (
      this.#fileHeader?.length === length && this.#fileHeader.equals(this.#from(start, length).subarray(0, length))
    );
  }

  #payloadAt(at: number): Buffer | undefined {
    const header = this.#from(at, FRAME_HEADER_BYTES);
    if (header.length < FRAME_HEADER_BYTES || MARKER.compare(header, 0, MARKER.length) !== 0) return undefined;
    const length = header.readUInt32LE(LENGTH_AT);
    if (length === 0 || length > STORED_LIMITS.bytes || !this.#isWorthChecking(at, length)) return undefined;
    const payload = this.#from(at, FRAME_HEADER_BYTES + length).subarray(
      FRAME_HEADER_BYTES,
      FRAME_HEADER_BYTES + length,
    );
    if (payload.length < length) return undefined;
    if (crc32(payload) === header.readUInt32LE(CHECKSUM_AT)) return payload;
    this.#wastedBytes += length;
    return undefined;
  }

  #isWorthChecking(at: number, length: number): boolean {
    const end = at + FRAME_HEADER_BYTES + length;
    // Nearly always no checksum has failed and the frame has been read already, so the file's size is not asked for.
    if (this.#wastedBytes === 0 && end <= this.#windowStart + this.#window.length) return true;
    const size = this.#fileSize();
    return end <= size && this.#wastedBytes + length <= WASTED_BYTES_PER_BYTE * (size + at);
  }

  #fileSize(): number {
    return (this.#size ??= fstatSync(this.#fd).size);
  }

  #nextMarker(start: number): number {
    for (let at = start; ;) {
      const bytes = this.#from(at, MARKER.length);
      if (bytes.length < MARKER.length) return -1;
      const found = bytes.indexOf(MARKER);
      if (found >= 0) return at + found;
      at += bytes.length - MARKER.length + 1;
    }
  }

  /** The file from `at` on: at least `wanted` bytes of it, unless it ends first. */
  #from(at: number, wanted: number): Buffer {
    if (at < this.#windowStart || at + wanted > this.#windowStart + this.#window.length) {
      const window = Buffer.allocUnsafeSlow(Math.max(wanted, READ_BYTES));
      let filled = 0;
      for (let got = -1; got !== 0 && filled < wanted; filled += got) {
        got = readSync(this.#fd, window, filled, window.length - filled, at + filled);
      }
      this.#window = window.subarray(0, filled);
      this.#windowStart = at;
    }
    return this.#window.subarray(at - this.#windowStart);
  }
}
