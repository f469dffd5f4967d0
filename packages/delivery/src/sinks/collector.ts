/** Collectors: `POST /v1/batches` with a msgpack array of batches, to the first of a list that takes it. */
import { MAX_BODY_BYTES, SENT_LIMITS } from '@iofs-ts/core/wire/limits';
import { encodeArray } from '@iofs-ts/core/wire/msgpack';
import type { RefusalCause } from '@iofs-ts/core/wire/refusal-cause';
import { shrinkToFit } from '@iofs-ts/core/wire/shrink';
import { decodeWithoutRows } from '../points/decode-totals.ts';
import { failureOf, HttpClient, isFromElsewhere, parseJson, type HttpReply } from './http.ts';
import { SinkError, type ServerSink, type SharedSinkOptions } from './sink.ts';

export interface CollectorSinkOptions {
  /** Equal collectors, tried in turn. */
  urls: string[];
  token?: string;
}

/** A batch that is sent alone must fit a body, with the header of its array. */
const BATCH_IN_BODY = { ...SENT_LIMITS, bytes: MAX_BODY_BYTES - encodeArray([]).length };

/**
 * Collectors of iofs 1.0.0 give no `cause`, so theirs is told from their message. These are all the fields in which
 * they accept only the names that they know.
 */
const TOO_OLD_IN_1_0 = /from a newer iofs|\.(engine|mode|layer|direction|launcher|how) must be /;
const CLOCK_IN_1_0 = 'check both clocks';

/** Whether a collector refused the batches themselves. A 413 without a collector's code comes from a proxy. */
function isAboutTheBatches(reply: HttpReply): boolean {
  if (reply.status === 413) return (parseJson(reply.text) as { code?: unknown } | undefined)?.code === 'too-large';
  return (reply.status === 400 || reply.status === 422) && !isFromElsewhere(reply);
}

function causeOf({ text }: HttpReply): RefusalCause {
  const { cause } = (parseJson(text) ?? {}) as { cause?: RefusalCause };
  return (
    cause ?? (TOO_OLD_IN_1_0.test(text) ? 'collector-too-old' : text.includes(CLOCK_IN_1_0) ? 'clock' : 'bad-batch')
  );
}

/** What to change, if the batches are sound and the fault is the collector's. They then wait in the spool. */
function cureForCollector(reply: HttpReply, payloads: Buffer[]): string | undefined {
  const cause = causeOf(reply);
  if (cause === 'collector-too-old') return 'upgrade the collector';
  if (cause !== 'clock') return undefined;
  const isAhead = (payload: Buffer): boolean => decodeWithoutRows(payload).endMs > Date.now();
  return payloads.some(isAhead) ? undefined : 'set the one that is wrong';
}

export class CollectorSink implements ServerSink<Buffer> {
  readonly kind = 'collector';
  readonly name: string;
  readonly destinations: string[];
  readonly #urls: string[];
  readonly #clients: HttpClient[];
  /** The collector that answered last. Staying with it spares each write the wait for one that is down. */
  #current = 0;

  constructor({ urls, token }: CollectorSinkOptions, { ca }: Pick<SharedSinkOptions, 'ca'>) {
    this.name = `collector ${urls.join(', ')}`;
    this.destinations = urls.map((url) => `collector ${url}`);
    this.#urls = urls;
    const authorization = token && `Bearer ${token}`;
    this.#clients = urls.map((url) => new HttpClient({ url, ca, authorization, secrets: [token] }));
  }

  prepare(payload: Buffer): Buffer[] {
    // Bytes that are not one msgpack value would shift the batches after them.
    decodeWithoutRows(payload);
    return [shrinkToFit(payload, BATCH_IN_BODY)];
  }

  async send(payloads: Buffer[], signal: AbortSignal): Promise<void> {
    const failures: SinkError[] = [];
    const reasons: string[] = [];
    while (failures.length < this.#clients.length) {
      try {
        return await this.#post(payloads, signal);
      } catch (error) {
        if (!(error instanceof SinkError) || error.action === 'split' || this.#clients.length === 1) throw error;
        failures.push(error);
        reasons.push(`${this.#urls[this.#current]}: ${error.message}`);
        this.#current = (this.#current + 1) % this.#clients.length;
      }
    }
    const asked = failures.flatMap(({ details }) => details.retryAfterMs ?? []);
    const action = failures.every((failure) => failure.action === 'hold') ? 'hold' : 'retry';
    throw new SinkError(action, reasons.join('; '), {
      retryAfterMs: asked.length > 0 ? Math.min(...asked) : undefined,
    });
  }

  probe(signal: AbortSignal): Promise<void> {
    return this.send([], signal);
  }

  async close(): Promise<void> {
    await Promise.all(this.#clients.map((client) => client.close()));
  }

  async #post(payloads: Buffer[], signal: AbortSignal): Promise<void> {
    const request = { path: '/v1/batches', body: encodeArray(payloads), type: 'application/msgpack' };
    const reply = await this.#clients[this.#current]!.request(request, signal);
    if (reply.ok) return;
    if (payloads.length === 0 || !isAboutTheBatches(reply)) {
      throw failureOf(reply, 'the token in IOFS_TOKEN or --token-file');
    }
    const cure = cureForCollector(reply, payloads);
    if (cure) throw new SinkError('hold', `${reply.summary}; ${cure}`);
    // Before a batch is given up: a server that refuses an empty list too is no collector.
    if (payloads.length === 1) await this.#post([], signal);
    throw new SinkError('split', reply.summary);
  }
}
