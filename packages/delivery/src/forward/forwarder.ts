/** Moves batches from the backlogs to one sink. Each sink has its own, so a slow one holds up no other. */
import type { DeliveryLog } from '../options.ts';
import type { Burst, Sink, SinkError } from '../sinks/sink.ts';
import { sizeOf, type Backlog, type Chunk, type ChunkLimits } from '../spool/backlog.ts';
import type { DestinationNames } from '../spool/segment-format.ts';
import { backoffMs, HURRIED_BACKOFF_MS, LONGEST_BACKOFF_MS } from './backoff.ts';
import { throttled } from './throttle.ts';
import { Transfer } from './transfer.ts';

/** About 7,000 lines for InfluxDB, and well within what a collector takes. */
export const CHUNK_LIMITS: ChunkLimits = { bytes: 1024 * 1024, batches: 256 };
/** How long an idle forwarder waits before it retries an unreadable segment. A new batch wakes it at once. */
const IDLE_MS = 60_000;

export interface ForwarderOptions {
  sink: Sink;
  destination: DestinationNames;
  backlogs: Backlog[];
  /** The pause after a small write, in which a larger one gathers. */
  lingerMs: number;
  burst?: Burst;
  log: DeliveryLog;
  /** Ends the forwarder at once. */
  signal: AbortSignal;
}

export class Forwarder {
  readonly sink: Sink;
  readonly destination: DestinationNames;
  writtenBatches = 0;
  /** Batches, lines or writes that were given up for good. */
  refusals = 0;
  lastRefusal: string | undefined;
  /** Writes that failed, and refusals. */
  errors = 0;
  /** Why the last write failed, if it did. */
  problem: string | undefined;
  /** All that was stored before this time has been sent. */
  caughtUpMs = 0;
  readonly #options: ForwarderOptions;
  readonly #limits: ChunkLimits;
  readonly #warnOfProblem: (message: string) => void;
  readonly #warnOfRefusal: (message: string) => void;
  readonly #running: Promise<void>;
  #failures = 0;
  #warned = false;
  #draining = false;
  #notified = false;
  #pause: { endsOn: 'data' | 'drain' | 'abort'; end(): void } | undefined;

  constructor(options: ForwarderOptions) {
    this.#options = options;
    this.sink = options.sink;
    this.destination = options.destination;
    this.#limits = options.burst?.chunkLimits ?? options.sink.chunkLimits ?? CHUNK_LIMITS;
    this.#warnOfProblem = throttled(options.log);
    this.#warnOfRefusal = throttled(options.log);
    options.signal.addEventListener('abort', () => this.#pause?.end());
    this.#running = this.#run();
  }

  get pending(): number {
    return this.#options.backlogs.reduce((sum, backlog) => sum + backlog.pending(this.destination), 0);
  }

  /** Call it after adding to a backlog, with the time from which the additions count as waiting. */
  notify(sinceMs = Date.now()): void {
    this.#notified = true;
    if (this.#pause?.endsOn !== 'data') return;
    this.caughtUpMs = sinceMs;
    this.#pause.end();
  }

  /** Retries faster from now on. Resolves once nothing is left, the sink says `hold`, or the signal is aborted. */
  drain(): Promise<void> {
    this.#draining = true;
    if (this.#pause?.endsOn !== 'abort') this.#pause?.end();
    return this.#running;
  }

  async #run(): Promise<void> {
    const { signal, lingerMs } = this.#options;
    while (!signal.aborted) {
      this.#notified = false;
      const takenMs = Date.now();
      const chunk = await this.#take();
      if (!chunk) {
        if (this.#notified) continue;
        if (this.pending > 0) this.problem = 'a file of the spool cannot be read';
        if (this.#draining) return;
        await this.#wait(IDLE_MS, 'data');
        continue;
      }
      const outcome = await this.#forward(chunk);
      if (outcome === 'give-up') return;
      const { payloads } = chunk;
      if (outcome === 'sent' && payloads.length < this.#limits.batches && sizeOf(payloads) < this.#limits.bytes / 2) {
        this.caughtUpMs = takenMs;
        if (lingerMs > 0 && !this.#draining) await this.#wait(lingerMs, 'drain');
      }
    }
  }

  async #take(): Promise<Chunk | undefined> {
    for (const backlog of this.#options.backlogs) {
      const chunk = await backlog.take(this.destination, this.#limits);
      if (chunk) return chunk;
    }
    return undefined;
  }

  async #forward(chunk: Chunk): Promise<'sent' | 'take-again' | 'give-up'> {
    const { signal, log, burst } = this.#options;
    const transfer = new Transfer(this.sink, chunk.payloads, (reason) => this.#refused(reason), burst?.writes);
    for (let failure = await transfer.run(signal); failure; failure = await transfer.run(signal)) {
      if (!(await this.#backOff(failure))) return 'give-up';
      // The chunk is read afresh: more batches have gathered during the wait, and a full spool may have dropped these.
      if (!transfer.begun) return 'take-again';
    }
    // Counted before `done`, which empties the backlog and then waits for the disk: a status taken then must add up.
    this.writtenBatches += transfer.batches;
    if (this.#warned) log.info(`${this.sink.name} takes data again`);
    [this.#failures, this.#warned, this.problem] = [0, false, undefined];
    await chunk.done();
    return 'sent';
  }

  /** Returns whether to try again. */
  async #backOff({ action, message, details }: SinkError): Promise<boolean> {
    const { signal } = this.#options;
    this.problem = signal.aborted ? (this.problem ?? message) : message;
    if (signal.aborted) return false;
    this.errors++;
    this.#failures++;
    if (this.#draining && action === 'hold') return false;
    // One failure is usually a connection that the server had just closed.
    if (!this.#draining && (action === 'hold' || this.#failures > 1)) {
      this.#warned = true;
      this.#warnOfProblem(`cannot send to ${this.sink.name}, so the data is kept for later: ${message}`);
    }
    const longestMs = this.#draining ? HURRIED_BACKOFF_MS : LONGEST_BACKOFF_MS;
    await this.#wait(
      backoffMs(this.#failures, longestMs, details.retryAfterMs),
      details.retryAfterMs ? 'abort' : 'drain',
    );
    return !signal.aborted;
  }

  #refused(reason: string): void {
    this.refusals++;
    this.errors++;
    this.lastRefusal = reason;
    this.#warnOfRefusal(`some data for ${this.sink.name} was refused and is lost: ${reason}`);
  }

  /** New data ends only an idle wait; a drain ends any wait but one that the server asked for; an abort ends all. */
  #wait(ms: number, endsOn: 'data' | 'drain' | 'abort'): Promise<void> {
    if (this.#options.signal.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.#pause = undefined;
        resolve();
      };
      const timer = setTimeout(end, ms).unref();
      this.#pause = { endsOn, end };
    });
  }
}
