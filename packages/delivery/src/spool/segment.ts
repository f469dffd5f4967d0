/** One file of the spool, with a cursor for each destination that its batches are meant for. */
import { open, rename, stat, unlink, utimes, type FileHandle } from 'node:fs/promises';
import { encodeFrames, FrameReader } from '@iofs-ts/core/profile/frames';
import { newSegmentId, segmentPath, type SegmentName } from './owner.ts';
import { cursorOffset, encodeCursor, encodeHeader, isSameDestination, readHeader } from './segment-format.ts';
import type { DestinationNames } from './segment-format.ts';

export interface SpoolCursor {
  readonly destination: DestinationNames;
  position: number;
  /** Batches from `position` on. */
  pending: number;
}

/** Batches that were read at a cursor. */
export interface SegmentSlice {
  payloads: Buffer[];
  end: number;
  /** How many of the cursor's pending batches it covers, with any that have turned out damaged. */
  covered: number;
}

export function ignore(): undefined {
  return undefined;
}

export async function syncPath(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}

export class SpoolSegment {
  readonly cursors: SpoolCursor[];
  /** The offset just past the last batch. */
  bytes: number;
  /** Bytes that were found to hold no whole batch, and that some destination still lacked. */
  damagedBytes = 0;
  readonly #directory: string;
  #name: SegmentName;
  /** Open only while batches are appended. */
  #writer: FileHandle | undefined;

  private constructor(directory: string, name: SegmentName, cursors: SpoolCursor[], bytes: number) {
    this.#directory = directory;
    this.#name = name;
    this.cursors = cursors;
    this.bytes = bytes;
  }

  static async create(directory: string, owner: string, destinations: DestinationNames[]): Promise<SpoolSegment> {
    const header = encodeHeader(destinations);
    const cursors = destinations.map((destination) => ({ destination, position: header.length, pending: 0 }));
    const segment = new SpoolSegment(directory, { id: newSegmentId(), owner }, cursors, header.length);
    segment.#writer = await open(segment.path, 'wx+', 0o600);
    try {
      await segment.#writer.writeFile(header);
    } catch (error) {
      await segment.remove();
      throw error;
    }
    return segment;
  }

  /** Reads a file through and counts what waits in it. `undefined` if its header is unreadable. */
  static async inspect(directory: string, name: SegmentName): Promise<SpoolSegment | undefined> {
    const file = await open(segmentPath(directory, name), 'r');
    try {
      const header = readHeader(file.fd);
      if (!header) return undefined;
      const { destinations, positions } = header;
      const cursors = destinations.map((destination, at) => ({ destination, position: positions[at]!, pending: 0 }));
      const frames = new FrameReader(file.fd, Math.min(...positions));
      while (frames.next()) {
        for (const cursor of cursors) if (frames.position > cursor.position) cursor.pending++;
      }
      const segment = new SpoolSegment(directory, name, cursors, frames.position);
      segment.damagedBytes = frames.damagedBytes + Math.max(0, (await file.stat()).size - frames.position);
      return segment;
    } finally {
      await file.close();
    }
  }

  get id(): string {
    return this.#name.id;
  }

  get path(): string {
    return segmentPath(this.#directory, this.#name);
  }

  get createdMs(): number {
    return parseInt(this.id);
  }

  /** Batches that some destination lacks. */
  get pending(): number {
    return Math.max(0, ...this.cursors.map((cursor) => cursor.pending));
  }

  cursorFor(destination: DestinationNames): SpoolCursor | undefined {
    return this.cursors.find((cursor) => isSameDestination(cursor.destination, destination));
  }

  /** All or nothing. After a failure the segment must be sealed. */
  async append(payloads: Buffer[], sync: boolean): Promise<void> {
    const file = this.#writer!;
    const frames = encodeFrames(payloads);
    try {
      for (let done = 0; done < frames.length;) {
        done += (await file.write(frames, done, frames.length - done, this.bytes + done)).bytesWritten;
      }
      if (sync) await file.datasync();
    } catch (error) {
      await file.truncate(this.bytes).catch(ignore);
      throw error;
    }
    // Throws if the file was taken over or removed, and the batches went where nobody may look again.
    await stat(this.path);
    this.bytes += frames.length;
    for (const cursor of this.cursors) cursor.pending += payloads.length;
  }

  /** At least one batch, if a whole one is left, and then no more than the limits allow. */
  read(cursor: SpoolCursor, maxBytes: number, maxBatches: number): Promise<SegmentSlice> {
    return this.#withFile('r', (file) => {
      const frames = new FrameReader(file.fd, cursor.position);
      const payloads: Buffer[] = [];
      while (frames.position - cursor.position < maxBytes && payloads.length < Math.min(maxBatches, cursor.pending)) {
        const payload = frames.next();
        if (!payload || frames.position > this.bytes) return { payloads, end: this.bytes, covered: cursor.pending };
        payloads.push(payload);
        if (frames.position === this.bytes) return { payloads, end: this.bytes, covered: cursor.pending };
      }
      return { payloads, end: frames.position, covered: payloads.length };
    });
  }

  /** Written in place, which a full disk allows. A cursor that is not saved only causes a replay. */
  async advance(cursor: SpoolCursor, { end, covered }: SegmentSlice): Promise<void> {
    cursor.position = end;
    cursor.pending -= covered;
    const [bytes, at] = [encodeCursor(end), cursorOffset(this.cursors.indexOf(cursor))];
    await this.#withFile('r+', (file) => file.write(bytes, 0, bytes.length, at)).catch(ignore);
  }

  async seal(): Promise<void> {
    const writer = this.#writer;
    this.#writer = undefined;
    await writer?.close().catch(ignore);
  }

  /** Shows other hosts that the owner lives. */
  touch(): Promise<void> {
    return utimes(this.path, new Date(), new Date()).catch(ignore);
  }

  /** Throws if another process was quicker. */
  async passTo(owner: string): Promise<void> {
    const name = { id: this.id, owner };
    await rename(this.path, segmentPath(this.#directory, name));
    this.#name = name;
  }

  async remove(): Promise<void> {
    await this.seal();
    await unlink(this.path).catch(ignore);
  }

  async #withFile<Result>(flags: string, use: (file: FileHandle) => Result | Promise<Result>): Promise<Result> {
    if (this.#writer) return use(this.#writer);
    const file = await open(this.path, flags);
    try {
      return await use(file);
    } finally {
      await file.close();
    }
  }
}
