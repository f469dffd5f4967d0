/** Gets one set of batches into one sink, and remembers how far it came when it has to wait. */
import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '@iofs-ts/core/errors';
import { SinkError, type Sink } from '../sinks/sink.ts';

/** A batch with long tags grows a lot on the way, so a write is limited by what it has become as well. */
const WRITE_BYTES = 4 * 1024 * 1024;

function lengthOf(part: unknown): number {
  return typeof part === 'string' || part instanceof Uint8Array ? part.length : 0;
}

export class Transfer {
  /** Batches so far that could be decoded. */
  batches = 0;
  /** Whether anything has been settled: stored, or given up. */
  begun = false;
  readonly #sink: Sink;
  readonly #payloads: Iterator<Buffer>;
  readonly #onRefusal: (reason: string) => void;
  readonly #atOnce: number;
  /** Writes that are prepared and still to be made, the next one last. */
  readonly #writes: unknown[][] = [];

  /** `onRefusal` hears of each piece of data that is given up for good. */
  constructor(sink: Sink, payloads: Buffer[], onRefusal: (reason: string) => void, atOnce = 1) {
    this.#atOnce = atOnce;
    this.#sink = sink;
    this.#payloads = payloads.values();
    this.#onRefusal = onRefusal;
  }

  /** Returns nothing once all is settled; or else a `retry` or `hold` failure, after which it can be called again. */
  async run(signal: AbortSignal): Promise<SinkError | undefined> {
    const underWay = new Set<Promise<void>>();
    const failures: SinkError[] = [];
    // Each concurrent write adds a listener to the signal, and Node would warn of a leak.
    if (this.#atOnce > 1) setMaxListeners(0, signal);
    for (;;) {
      const parts = failures.length === 0 && underWay.size < this.#atOnce ? this.#nextWrite() : [];
      if (parts.length > 0) {
        const write: Promise<void> = this.#write(parts, signal).then((failure) => {
          underWay.delete(write);
          if (failure) failures.push(failure);
        });
        underWay.add(write);
        // Preparing a write takes tens of milliseconds, in which a collector answers nobody.
        if (this.#atOnce > 1) await nextTurn();
      } else if (underWay.size > 0) await Promise.race(underWay);
      else return failures.find(({ details }) => details.retryAfterMs) ?? failures[0];
    }
  }

  /** Returns the failure, if some of the parts must wait. Halves go one after the other. */
  async #write(whole: unknown[], signal: AbortSignal): Promise<SinkError | undefined> {
    const left = [whole];
    for (let parts = left.pop(); parts; parts = left.pop()) {
      let failure = await this.#send(parts, signal);
      if (failure?.action === 'split' && parts.length > 1) {
        const half = Math.ceil(parts.length / 2);
        left.push(parts.slice(half), parts.slice(0, half));
        continue;
      }
      if (failure?.details.liftable) failure = new SinkError('hold', failure.message);
      if (failure?.action === 'retry' || failure?.action === 'hold') {
        const { remaining = parts, refused } = failure.details;
        if (refused) this.#onRefusal(refused);
        this.begun ||= remaining.length < parts.length;
        this.#writes.push(...left, remaining);
        return failure;
      }
      if (failure) this.#onRefusal(failure.message);
      this.begun = true;
    }
    return undefined;
  }

  #nextWrite(): unknown[] {
    const parts = this.#writes.pop() ?? [];
    if (parts.length > 0) return parts;
    for (let bytes = 0; bytes < WRITE_BYTES;) {
      const next = this.#payloads.next();
      if (next.done) break;
      for (const part of this.#prepare(next.value)) {
        parts.push(part);
        bytes += lengthOf(part);
      }
    }
    return parts;
  }

  #prepare(payload: Buffer): unknown[] {
    try {
      const parts = this.#sink.prepare(payload);
      this.batches++;
      return parts;
    } catch (error) {
      this.#onRefusal(`a stored batch cannot be used: ${describeError(error)}`);
      this.begun = true;
      return [];
    }
  }

  async #send(parts: unknown[], signal: AbortSignal): Promise<SinkError | undefined> {
    try {
      await this.#sink.send(parts, signal);
      return undefined;
    } catch (error) {
      return error instanceof SinkError ? error : new SinkError('retry', describeError(error));
    }
  }
}
