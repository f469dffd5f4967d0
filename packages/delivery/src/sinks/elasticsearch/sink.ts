/** Elasticsearch and OpenSearch, through `_bulk`. */
import { sourceText, toDocuments } from '../../points/documents.ts';
import { decodeWithoutRows } from '../../points/decode-totals.ts';
import { basicAuthorization, failureOf, HttpClient, type HttpReply, type HttpRequest } from '../http.ts';
import { SinkError, type ServerSink, type SharedSinkOptions } from '../sink.ts';
import { getMapping, harmfulField, putIndex, putMapping, putTemplate } from './field-types.ts';
import { isUnparsed, itemResults, outcomesOf, type ItemResult, type ItemOutcome } from './items.ts';

export interface ElasticsearchOptions {
  url: string;
  index: string;
  username?: string;
  password?: string;
  apiKey?: string;
}

const CREDENTIALS = 'the Elasticsearch user and password, or API key';
/** The probe's document. It passes the checks of rights, aliases, blocks and pipelines, but can never be stored. */
const NO_DOCUMENT = '[]';
/** A name in angle brackets is a formula that the server works out. */
const ILLEGAL_NAME = /^[-+_]|^(?!<).*[A-Z\\/*?"<>| ,#:]/;

export class ElasticsearchSink implements ServerSink<string> {
  readonly kind = 'elasticsearch';
  readonly name: string;
  readonly destinations: string[];
  readonly #index: string;
  readonly #tags: Record<string, string>;
  readonly #http: HttpClient;
  #mapped = false;

  constructor(options: ElasticsearchOptions, { ca, tags }: Pick<SharedSinkOptions, 'ca' | 'tags'>) {
    const { url, index, username, password, apiKey } = options;
    this.name = `Elasticsearch ${url} (index ${index})`;
    this.destinations = [this.name];
    this.#index = index;
    this.#tags = tags;
    const authorization = apiKey ? `ApiKey ${apiKey}` : username && basicAuthorization(username, password);
    this.#http = new HttpClient({ url, ca, authorization, secrets: [password, apiKey] });
  }

  prepare(payload: Buffer): string[] {
    const documents = toDocuments(decodeWithoutRows(payload), this.#tags);
    return documents.map(({ id, source }) => this.#item(id, sourceText(source)));
  }

  async send(items: string[], signal: AbortSignal): Promise<void> {
    if (!this.#mapped) await this.#map(signal);
    const results = await this.#bulk(items, signal);
    const verdicts = outcomesOf(results);
    const reasonFor = (wanted: ItemOutcome): string | undefined => {
      const result = results[verdicts.indexOf(wanted)];
      return result && this.#describe(result);
    };
    const remaining = items.filter((_, at) => verdicts[at] === 'retry' || verdicts[at] === 'hold');
    const [held, retried, refused] = [reasonFor('hold'), reasonFor('retry'), reasonFor('reject')];
    if (held) {
      this.#mapped = false;
      throw new SinkError('hold', held, { remaining, refused });
    }
    if (retried) throw new SinkError('retry', retried, { remaining, refused });
    if (refused) throw new SinkError('reject', refused);
  }

  async probe(signal: AbortSignal): Promise<void> {
    const reply = await this.#http.request(getMapping(this.#index), signal);
    const isMissing = reply.status === 404 && reply.text.includes('index_not_found');
    // A missing index is not probed further, because a trial write would create it.
    if (isMissing && !ILLEGAL_NAME.test(this.#index)) return;
    // 403: the user is known, and may well be allowed to write and nothing else.
    if (!reply.ok && !isMissing && reply.status !== 403) throw failureOf(reply, CREDENTIALS);
    const harm = reply.ok && harmfulField(reply.text);
    if (harm) throw new SinkError('hold', `${this.#http.quote(harm)}; reindex it, or name another with --es-uri`);
    const [result] = await this.#bulk([this.#item('probe', NO_DOCUMENT)], signal);
    if (result && !isUnparsed(result)) throw new SinkError('hold', this.#describe(result));
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  #item(id: string, source: string): string {
    return `${JSON.stringify({ create: { _index: this.#index, _id: id } })}\n${source}\n`;
  }

  #describe({ status, error }: ItemResult): string {
    return `status ${status} (${this.#http.quote(`${error?.type}: ${error?.reason}`)})`;
  }

  async #bulk(items: string[], signal: AbortSignal): Promise<ItemResult[]> {
    const request = { path: '/_bulk', body: items.join(''), type: 'application/x-ndjson' };
    const reply = await this.#http.request(request, signal);
    if (!reply.ok) throw failureOf(reply, CREDENTIALS);
    return itemResults(reply, items.length);
  }

  async #map(signal: AbortSignal): Promise<void> {
    // These requests may be refused to a user who can only write. The site must then set the field types.
    const attempt = async (request: HttpRequest): Promise<HttpReply> => {
      const reply = await this.#http.request(request, signal);
      if (reply.status === 401 || reply.status === 429 || reply.status >= 500) throw failureOf(reply, CREDENTIALS);
      return reply;
    };
    if (!(await attempt(putIndex(this.#index))).ok) await attempt(putMapping(this.#index));
    await attempt(putTemplate(this.#index));
    this.#mapped = true;
  }
}
