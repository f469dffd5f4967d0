/** Gets one set of batches into one sink, and remembers how far it came when it has to wait. */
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
  /** Writes that are prepared and still to be made, the next one last. */
  readonly #writes: unknown[][] = [];

  /** `onRefusal` hears of each piece of data that is given up for good. */
  constructor(sink: Sink, payloads: Buffer[], onRefusal: (reason: string) => void) {
    this.#sink = sink;
    this.#payloads = payloads.values();
    this.#onRefusal = onRefusal;
  }

  /** Returns nothing once all is settled; or else the `retry` or `hold` failure, after which it can be called again. */
  async run(signal: AbortSignal): Promise<SinkError | undefined> {
    for (let parts = this.#nextWrite(); parts.length > 0; parts = this.#nextWrite()) {
      const failure = await this.#send(parts, signal);
      if (failure?.action === 'retry' || failure?.action === 'hold') {
        const { remaining = parts, refused } = failure.details;
        if (refused) this.#onRefusal(refused);
        this.begun ||= remaining.length < parts.length;
        this.#writes.push(remaining);
        return failure;
      }
      if (failure?.action === 'split' && parts.length > 1) {
        const half = Math.ceil(parts.length / 2);
        this.#writes.push(parts.slice(half), parts.slice(0, half));
        continue;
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
