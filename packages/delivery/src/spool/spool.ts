/** Batches on disk until every sink has them. Memory holds a few numbers for each segment, however long the wait. */
import { dirname } from 'node:path';
import { makeDirectories } from '@iofs-ts/core/directories';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { FRAME_HEADER_BYTES } from '@iofs-ts/core/profile/frames';
import type { DeliveryLog } from '../options.ts';
import { adoptSegments } from './adopt.ts';
import { batches, sizeOf, type Backlog, type Chunk, type ChunkLimits } from './backlog.ts';
import { newOwner, NOBODY } from './owner.ts';
import type { DestinationNames } from './segment-format.ts';
import { ignore, SpoolSegment, syncPath, type SpoolCursor, type SegmentSlice } from './segment.ts';

/** Space is freed a segment at a time, so a full spool gives up about this fraction of itself. */
const SEGMENTS_WHEN_FULL = 16;
const MAX_SEGMENT_BYTES = 8 * 1024 * 1024;

export interface SpoolOptions {
  directory: string;
  maxBytes: number;
  destinations: DestinationNames[];
  whenFull: 'refuse' | 'drop-oldest';
  /** `backlog` syncs only while older batches wait: a healthy agent adds no `fsync` to the filesystem that it measures. */
  sync: 'always' | 'backlog';
  /** How much may wait in memory for a slow disk. */
  maxQueuedBytes: number;
  leaseMs: number;
  log: DeliveryLog;
  onDrop(count: number): void;
}

interface Waiter {
  payloads: Buffer[];
  bytes: number;
  resolve(): void;
  reject(error: IofsError): void;
}

export class Spool implements Backlog {
  readonly #options: SpoolOptions;
  readonly #owner = newOwner();
  readonly #segmentBytes: number;
  /** Oldest first. */
  #segments: SpoolSegment[] = [];
  #active: SpoolSegment | undefined;
  readonly #queue: Waiter[] = [];
  #queuedBytes = 0;
  #writing: Promise<void> | undefined;

  constructor(options: SpoolOptions) {
    this.#options = options;
    this.#segmentBytes = Math.min(MAX_SEGMENT_BYTES, options.maxBytes / SEGMENTS_WHEN_FULL);
  }

  /** The spool's size on disk. It includes sent batches whose segment has not been removed yet. */
  get bytes(): number {
    return this.#segments.reduce((sum, segment) => sum + segment.bytes, 0);
  }

  get pendingBytes(): number {
    return this.#segments.reduce((sum, segment) => {
      const waiting = this.#cursors(segment).filter((cursor) => cursor.pending > 0);
      return sum + Math.max(0, ...waiting.map((cursor) => segment.bytes - cursor.position));
    }, 0);
  }

  pending(destination?: DestinationNames): number {
    return this.#segments.reduce((sum, segment) => sum + this.#pendingIn(segment, destination), 0);
  }

  /** When the oldest segment that a destination still needs was begun. */
  oldestMs(destination: DestinationNames): number | undefined {
    return this.#segments.find((segment) => this.#pendingIn(segment, destination) > 0)?.createdMs;
  }

  /** An empty spool accepts any size: otherwise a write larger than its limit would be refused for ever. */
  wouldRefuse(bytes: number): boolean {
    const { whenFull, maxBytes, maxQueuedBytes } = this.#options;
    const queued = this.#queuedBytes + bytes;
    const over = queued > maxQueuedBytes || (whenFull === 'refuse' && this.bytes + queued > maxBytes);
    return over && (this.#queuedBytes > 0 || (whenFull === 'refuse' && this.pending() > 0));
  }

  /** Resolves once the batches are in the file. Calls that arrive during a write share the next write and `fsync`. */
  append(payloads: Buffer[]): Promise<void> {
    if (payloads.length === 0) return Promise.resolve();
    const bytes = sizeOf(payloads) + payloads.length * FRAME_HEADER_BYTES;
    if (this.wouldRefuse(bytes)) {
      return Promise.reject(new IofsError('spool-full', `the spool in ${this.#options.directory} is full`));
    }
    this.#queuedBytes += bytes;
    return new Promise((resolve, reject) => {
      this.#queue.push({ payloads, bytes, resolve, reject });
      this.#writing ??= this.#writeQueue();
    });
  }

  async take(destination: DestinationNames, limits: ChunkLimits): Promise<Chunk | undefined> {
    const runs: [SpoolSegment, SpoolCursor, SegmentSlice][] = [];
    let payloads: Buffer[] = [];
    for (const segment of this.#segments.filter((candidate) => this.#pendingIn(candidate, destination) > 0)) {
      const [bytes, count] = [limits.bytes - sizeOf(payloads), limits.batches - payloads.length];
      if (bytes <= 0 || count <= 0) break;
      const cursor = segment.cursorFor(destination)!;
      const run = await segment.read(cursor, bytes, count).catch((error: unknown) => this.#unreadable(segment, error));
      if (!run) continue;
      runs.push([segment, cursor, run]);
      payloads = payloads.concat(run.payloads);
    }
    const done = async (): Promise<void> => {
      for (const [segment, cursor, run] of runs) {
        if (run.covered > run.payloads.length) this.#options.onDrop(run.covered - run.payloads.length);
        await segment.advance(cursor, run);
      }
      await this.#tidy();
    };
    return runs.length > 0 ? { payloads, done } : undefined;
  }

  /** Takes over what ended processes left, and shows other hosts that this one lives. */
  async adopt(signal: AbortSignal): Promise<void> {
    for (const segment of this.#segments.slice()) await segment.touch();
    for await (const segment of adoptSegments({ ...this.#options, owner: this.#owner })) {
      this.#segments = [...this.#segments, segment].toSorted((a, b) => a.createdMs - b.createdMs);
      await this.#makeRoom(0);
      if (signal.aborted) break;
    }
    await this.#tidy();
  }

  /** Releases the unsent segments, so that the next agent or `iofs push` takes them over. */
  async close(): Promise<void> {
    await this.#writing;
    await this.#sealActive();
    for (const segment of this.#segments.splice(0)) {
      await syncPath(segment.path).catch(ignore);
      await segment.passTo(NOBODY).catch(ignore);
    }
  }

  #cursors(segment: SpoolSegment): SpoolCursor[] {
    return this.#options.destinations.flatMap((destination) => segment.cursorFor(destination) ?? []);
  }

  #pendingIn(segment: SpoolSegment, destination?: DestinationNames): number {
    if (destination) return segment.cursorFor(destination)?.pending ?? 0;
    return Math.max(0, ...this.#cursors(segment).map((cursor) => cursor.pending));
  }

  async #writeQueue(): Promise<void> {
    while (this.#queue.length > 0) {
      let [count, bytes] = [0, 0];
      while (count < this.#queue.length && bytes < this.#segmentBytes) bytes += this.#queue[count++]!.bytes;
      const group = this.#queue.splice(0, count);
      const payloads = group.flatMap((waiter) => waiter.payloads);
      try {
        // The second try is on a new segment, after the space of what has been sent was given back.
        await this.#write(payloads, bytes).catch(() => this.#write(payloads, bytes));
        for (const waiter of group) waiter.resolve();
      } catch (error) {
        const message = `cannot write to the spool in ${this.#options.directory}: ${describeError(error)}`;
        for (const waiter of group) waiter.reject(new IofsError('spool-unwritable', message, { cause: error }));
      }
      this.#queuedBytes -= bytes;
    }
    this.#writing = undefined;
  }

  async #write(payloads: Buffer[], bytes: number): Promise<void> {
    const { directory, destinations, sync } = this.#options;
    if (this.#active && this.#active.bytes >= this.#segmentBytes) await this.#sealActive();
    const synced = sync === 'always' || this.pending() > 0;
    try {
      if (!this.#active) {
        const made = await makeDirectories(directory, 0o700);
        this.#active = await SpoolSegment.create(directory, this.#owner, destinations);
        this.#segments.push(this.#active);
        if (synced) await syncPath(directory);
        if (synced && made) await syncPath(dirname(directory));
      }
      await this.#makeRoom(bytes);
      await this.#active.append(payloads, synced);
    } catch (error) {
      await this.#sealActive();
      throw error;
    }
  }

  async #sealActive(): Promise<void> {
    await this.#active?.seal();
    this.#active = undefined;
    await this.#tidy();
  }

  async #makeRoom(bytes: number): Promise<void> {
    while (this.#options.whenFull === 'drop-oldest' && this.bytes + bytes > this.#options.maxBytes) {
      const oldest = this.#segments.find((segment) => segment !== this.#active);
      if (!oldest) return;
      this.#forget(oldest);
      this.#options.onDrop(oldest.pending);
      await oldest.remove();
    }
  }

  /** Lets go of the segments that our destinations have in full. An adopted one may still be wanted elsewhere. */
  async #tidy(): Promise<void> {
    const finished = this.#segments.filter((segment) => segment !== this.#active && this.#pendingIn(segment) === 0);
    for (const segment of finished) this.#forget(segment);
    for (const segment of finished)
      await (segment.pending > 0 ? segment.passTo(NOBODY).catch(ignore) : segment.remove());
  }

  #forget(segment: SpoolSegment): void {
    this.#segments = this.#segments.filter((other) => other !== segment);
  }

  /** A file that cannot be read now is tried again later, and holds up no other. */
  #unreadable(segment: SpoolSegment, error: unknown): undefined {
    if (!this.#segments.includes(segment)) return;
    const gone = errorCode(error) === 'ENOENT';
    if (gone) this.#forget(segment);
    const cause = gone ? 'another process has taken it over or removed it' : describeError(error);
    this.#options.log.warn(`cannot read ${batches(segment.pending)} from ${segment.path}: ${cause}`);
  }
}
