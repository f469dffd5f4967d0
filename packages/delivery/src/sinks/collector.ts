/** Collectors: `POST /v1/batches` with a msgpack array of batches, to the first of a list that takes it. */
import type { CollectorOptions, DeliveryOptions } from '../options.ts';
import { decodeWithoutRows } from '../points/decode-totals.ts';
import { failureOf, HttpClient, isFromElsewhere, parseJson, type Reply } from './http.ts';
import { SinkError, type ServerSink } from './sink.ts';

const ARRAY_32 = 0xdd;

/** Batches are msgpack already, so an array of them needs only its header. */
function packArray(payloads: Buffer[]): Buffer {
  const header = Buffer.from([ARRAY_32, 0, 0, 0, 0]);
  header.writeUInt32BE(payloads.length, 1);
  return Buffer.concat([header, ...payloads]);
}

/** A 413 without our code is a proxy's. */
function isAboutTheBatches(reply: Reply): boolean {
  if (reply.status === 413) return (parseJson(reply.text) as { code?: unknown } | undefined)?.code === 'too-large';
  return (reply.status === 400 || reply.status === 422) && !isFromElsewhere(reply);
}

/** Why a collector refused a batch that is sound, if that is so: it has to be changed, and the batch must wait. */
function faultOfCollector({ text }: Reply, payloads: Buffer[]): string | undefined {
  if (/from a newer iofs|agent\.engine must be/.test(text)) return 'upgrade the collector';
  if (!text.includes('check both clocks')) return undefined;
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

  constructor({ urls, token }: CollectorOptions, { ca }: Pick<DeliveryOptions, 'ca'>) {
    this.name = `collector ${urls.join(', ')}`;
    this.destinations = urls.map((url) => `collector ${url}`);
    this.#urls = urls;
    const authorization = token && `Bearer ${token}`;
    this.#clients = urls.map((url) => new HttpClient({ url, ca, authorization, secrets: [token] }));
  }

  prepare(payload: Buffer): Buffer[] {
    // Bytes that are not one msgpack value would shift the batches after them.
    decodeWithoutRows(payload);
    return [payload];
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
    const request = { path: '/v1/batches', body: packArray(payloads), type: 'application/msgpack' };
    const reply = await this.#clients[this.#current]!.request(request, signal);
    if (reply.ok) return;
    if (payloads.length === 0 || !isAboutTheBatches(reply)) {
      throw failureOf(reply, 'the token in IOFS_TOKEN or --token-file');
    }
    const cure = faultOfCollector(reply, payloads);
    if (cure) throw new SinkError('hold', `${reply.summary}; ${cure}`);
    // Before a batch is given up: a server that refuses an empty list too is no collector.
    if (payloads.length === 1) await this.#post([], signal);
    throw new SinkError('split', reply.summary);
  }
}
