/** The profile: an 8-byte signature, a 4-byte version, then one frame per batch. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import type { Batch } from '../batch.ts';
import { refuseIfCompressed } from '../compressed.ts';
import { describeError, errorCode, IofsError } from '../errors.ts';
import { decodeStoredBatch } from '../wire/stored-batch.ts';
import { FrameReader } from './frames.ts';

export const PROFILE_VERSION = 1;
export const PROFILE_EXTENSION = '.iofs';
/** A file that stands in a job's directory for a step that left no profile, and says why. */
export const UNMONITORED_EXTENSION = '.unmonitored';
const SIGNATURE = Buffer.from('IOFSPROF');
export const PROFILE_HEADER_BYTES = SIGNATURE.length + 4;

export function profileHeader(): Buffer {
  const header = Buffer.alloc(PROFILE_HEADER_BYTES);
  SIGNATURE.copy(header);
  header.writeUInt32LE(PROFILE_VERSION, SIGNATURE.length);
  return header;
}

function checkHeader(fd: number, path: string): void {
  const header = Buffer.alloc(PROFILE_HEADER_BYTES);
  const stats = fstatSync(fd);
  if (stats.isFIFO())
    throw new IofsError('profile-unreadable', `cannot read ${path}: it is a pipe, so save it to a file`);
  const length = stats.isFile() ? readSync(fd, header, 0, header.length, 0) : -1;
  const signed = Math.min(length, SIGNATURE.length);
  if (length < 0 || SIGNATURE.compare(header, 0, signed, 0, signed) !== 0) {
    refuseIfCompressed(path, header);
    throw new IofsError('not-a-profile', `${path} is not an iofs profile: give a file that \`iofs run\` wrote`);
  }
  const version = header.readUInt32LE(SIGNATURE.length);
  if (version > PROFILE_VERSION) {
    const message = `${path} is a version ${version} profile, from a newer iofs: upgrade iofs to read it`;
    throw new IofsError('profile-too-new', message);
  }
}

/** Streams a profile. One that is cut at any byte, or is still growing, yields its whole batches. */
export class ProfileReader {
  readonly path: string;
  readonly #fd: number;
  readonly #frames: FrameReader;

  constructor(path: string) {
    this.path = path;
    try {
      // O_NONBLOCK: opening a FIFO must not wait for a writer.
      this.#fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (error) {
      throw new IofsError('profile-unreadable', `cannot read ${path}: ${describeError(error)}`, { cause: error });
    }
    try {
      checkHeader(this.#fd, path);
    } catch (error) {
      this.close();
      throw error;
    }
    this.#frames = new FrameReader(this.#fd, PROFILE_HEADER_BYTES, profileHeader());
  }

  /** Bytes that failed their checksum, among the batches read so far and after the last. */
  get damagedBytes(): number {
    return this.#frames.damagedBytes + this.#frames.damagedTailBytes;
  }

  /** The batches not yet read. Call it again to follow a running job. */
  *batches(): Generator<Batch> {
    for (let payload = this.#frames.next(); payload; payload = this.#frames.next()) yield this.#decode(payload);
  }

  close(): void {
    closeSync(this.#fd);
  }

  #decode(payload: Buffer): Batch {
    try {
      return decodeStoredBatch(payload);
    } catch (error) {
      throw new IofsError(errorCode(error) ?? 'batch-invalid', `${this.path}: ${describeError(error)}`);
    }
  }
}

export function* readProfile(path: string): Generator<Batch> {
  const reader = new ProfileReader(path);
  try {
    yield* reader.batches();
  } finally {
    reader.close();
  }
}
