/** Elasticsearch and OpenSearch, through `_bulk`. Fixed ids make a replay a conflict, which is success. */
import type { DeliveryOptions, ElasticsearchOptions } from '../options.ts';
import { MAPPINGS, toDocuments } from '../points/documents.ts';
import { decodeWithoutRows } from '../points/decode-totals.ts';
import { basicAuthorization, failureOf, HttpClient, parseJson, type Reply } from './http.ts';
import { SinkError, type ServerSink } from './sink.ts';

const CREDENTIALS = 'the Elasticsearch user and password, or API key';

interface ItemResult {
  status?: number;
  error?: { type?: string; reason?: string };
}

interface BulkReply {
  errors?: boolean;
  items?: { create?: ItemResult }[];
}

function verdict({ status = 500, error }: ItemResult): 'stored' | 'retry' | 'hold' | 'reject' {
  if (status < 300 || status === 409) return 'stored';
  if (status === 429 || status >= 500) return 'retry';
  // A closed index, and a cluster with no room for another, answer 400 although the document is sound.
  return status !== 400 || /index|^validation/.test(error?.type ?? '') ? 'hold' : 'reject';
}

export class ElasticsearchSink implements ServerSink<string> {
  readonly kind = 'elasticsearch';
  readonly name: string;
  readonly destinations: string[];
  readonly #index: string;
  readonly #tags: Record<string, string>;
  readonly #http: HttpClient;
  #mapped = false;

  constructor(options: ElasticsearchOptions, { ca, tags }: Pick<DeliveryOptions, 'ca' | 'tags'>) {
    const { url, index, username, password, apiKey } = options;
    this.name = `Elasticsearch ${url} (index ${index})`;
    this.destinations = [this.name];
    this.#index = index;
    this.#tags = tags;
    const authorization = apiKey ? `ApiKey ${apiKey}` : username && basicAuthorization(username, password);
    this.#http = new HttpClient({ url, ca, authorization, secrets: [password, apiKey] });
  }

  prepare(payload: Buffer): string[] {
    return toDocuments(decodeWithoutRows(payload), this.#tags).map(({ id, source }) => {
      return `${JSON.stringify({ create: { _index: this.#index, _id: id } })}\n${JSON.stringify(source)}\n`;
    });
  }

  async send(items: string[], signal: AbortSignal): Promise<void> {
    if (!this.#mapped) await this.#createIndex(signal);
    const reply = await this.#http.request(
      { path: '/_bulk', body: items.join(''), type: 'application/x-ndjson' },
      signal,
    );
    if (!reply.ok) throw failureOf(reply, CREDENTIALS);
    this.#checkItems(items, reply);
  }

  async probe(signal: AbortSignal): Promise<void> {
    const reply = await this.#http.request({ method: 'GET', path: '/' }, signal);
    // 403: the user is known, and may well be allowed to write and nothing else.
    if (!reply.ok && reply.status !== 403) throw failureOf(reply, CREDENTIALS);
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  async #createIndex(signal: AbortSignal): Promise<void> {
    const body = JSON.stringify({ mappings: MAPPINGS });
    const path = `/${encodeURIComponent(this.#index)}`;
    const reply = await this.#http.request({ method: 'PUT', path, body, type: 'application/json' }, signal);
    // An index that exists is left as it is, and a user who may only write relies on the site to have made it.
    if (reply.status === 401 || reply.status === 429 || reply.status >= 500) throw failureOf(reply, CREDENTIALS);
    this.#mapped = true;
  }

  /** A 200 can hide items that failed. */
  #checkItems(items: string[], reply: Reply): void {
    const bulk = parseJson(reply.text) as BulkReply | null | undefined;
    if (bulk?.errors === false) return;
    if (!Array.isArray(bulk?.items) || bulk.items.length !== items.length) {
      throw new SinkError('hold', 'its answer is not that of Elasticsearch; check --es-server and --es-port');
    }
    const results = bulk.items.map((item) => item.create ?? {});
    const verdicts = results.map(verdict);
    const reasonFor = (wanted: string): string | undefined => {
      const result = results[verdicts.findIndex((found) => found === wanted)];
      return (
        result && `status ${result.status} (${this.#http.quote(`${result.error?.type}: ${result.error?.reason}`)})`
      );
    };
    const remaining = items.filter((_, at) => verdicts[at] === 'retry' || verdicts[at] === 'hold');
    const [held, retried, refused] = ['hold', 'retry', 'reject'].map(reasonFor);
    if (held) {
      this.#mapped = false;
      throw new SinkError('hold', held, { remaining, refused });
    }
    if (retried) throw new SinkError('retry', retried, { remaining, refused });
    if (refused) throw new SinkError('reject', refused);
  }
}
