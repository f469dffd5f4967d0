/** Gets one set of batches into one sink, and remembers how far it came when it has to wait. */
import { describeError } from '@iofs-ts/core/errors';
import { SinkError, type Sink } from '../sinks/sink.ts';

export class Transfer {
  /** Batches that could be decoded. */
  readonly batches: number = 0;
  /** Whether the sink has settled any part. */
  begun = false;
  readonly #sink: Sink;
  readonly #onRefusal: (reason: string) => void;
  /** Writes still to be made, the next one last. */
  readonly #writes: unknown[][];

  /** `onRefusal` hears of each piece of data that is given up for good. */
  constructor(sink: Sink, payloads: Buffer[], onRefusal: (reason: string) => void) {
    this.#sink = sink;
    this.#onRefusal = onRefusal;
    const parts: unknown[] = [];
    for (const payload of payloads) {
      try {
        for (const part of sink.prepare(payload)) parts.push(part);
        this.batches++;
      } catch (error) {
        onRefusal(`a stored batch cannot be read: ${describeError(error)}`);
      }
    }
    this.#writes = parts.length > 0 ? [parts] : [];
  }

  /** Returns nothing once all is settled; or else the `retry` or `hold` failure, after which it can be called again. */
  async run(signal: AbortSignal): Promise<SinkError | undefined> {
    for (let parts = this.#writes.pop(); parts; parts = this.#writes.pop()) {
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

  async #send(parts: unknown[], signal: AbortSignal): Promise<SinkError | undefined> {
    try {
      await this.#sink.send(parts, signal);
      return undefined;
    } catch (error) {
      return error instanceof SinkError ? error : new SinkError('retry', describeError(error));
    }
  }
}
