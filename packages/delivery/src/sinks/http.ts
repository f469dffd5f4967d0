/** One server over HTTP, and the answers that mean the same from every kind of server. */
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { describeError, errorCode } from '@iofs-ts/core/errors';
import { RELEASE } from '@iofs-ts/core/installation';
import { printable } from '@iofs-ts/core/text/printable';
import type { ConnectionPool } from './connection.ts';
import { SinkError } from './sink.ts';

/** Below this, compression costs the receiver more than it saves. */
const GZIP_FROM_BYTES = 4096;
const MAX_REASON_LENGTH = 300;
const MAX_RETRY_AFTER_MS = 10 * 60_000;

export interface HttpServerOptions {
  url: string;
  ca?: string;
  authorization?: string;
  /** Blanked out of what the server says. */
  secrets: (string | undefined)[];
  /** The most that may be open at once, if more than one. */
  connections?: number;
}

export interface HttpRequest {
  method?: 'GET' | 'POST' | 'PUT';
  path: string;
  body?: string | Buffer;
  type?: string;
}

export interface HttpReply {
  status: number;
  ok: boolean;
  text: string;
  /** The status and the server's own words, on one line that is safe to show. */
  summary: string;
  retryAfterMs?: number;
}

export function basicAuthorization(username: string, password = ''): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The places where the servers put their explanation. */
interface ErrorBody {
  data?: { error_message?: unknown }[];
  error?: { reason?: unknown };
  message?: unknown;
}

function reasonIn(text: string): string {
  const { data, error, message } = (parseJson(text) ?? {}) as ErrorBody;
  const said = [error, error?.reason, message, data?.[0]?.error_message].filter((part) => typeof part === 'string');
  return said.length > 0 ? said.join(': ') : text.replace(/<[^<>]*>/g, ' ');
}

function isWebPage(text: string): boolean {
  return /^\s*</.test(text);
}

function retryAfterMs(header: string | string[] | undefined): number | undefined {
  if (typeof header !== 'string') return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait > 0 ? Math.min(wait, MAX_RETRY_AFTER_MS) : undefined;
}

function unreachable(error: unknown): SinkError {
  const cause = error instanceof AggregateError ? (error.errors[0] as unknown) : error;
  const code = errorCode(cause) ?? '';
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    const cure = /ALTNAME|EXPIRED|NOT_YET/.test(code)
      ? ''
      : '; name its authority with --ca-file, or ca-file in a config file';
    return new SinkError('hold', `its certificate is not trusted (${printable(describeError(cause))})${cure}`);
  }
  if (code.startsWith('ERR_SSL')) return new SinkError('hold', `TLS failed (${code}); check that it speaks https`);
  // undici's parser is WebAssembly, for which Node reserves 10 GB of addresses unless it was started otherwise.
  if (cause instanceof RangeError && cause.message.includes('Wasm memory')) {
    return new SinkError('hold', 'the limit on address space is too low for HTTP; raise `ulimit -v`');
  }
  return new SinkError('retry', printable(describeError(cause)));
}

/** undici notices an abort only once it has a connection. */
function untilAborted<Value>(work: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new Error('no answer in time'));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Redirects are never followed: the credentials are for this server only. */
export class HttpClient {
  readonly #server: HttpServerOptions;
  readonly #url: URL;
  #client: ConnectionPool | undefined;

  constructor(server: HttpServerOptions) {
    this.#server = server;
    this.#url = new URL(server.url);
  }

  /** Throws a `SinkError` if there is no answer. */
  async request(request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    try {
      return await untilAborted(this.#exchange(request, signal), signal);
    } catch (error) {
      throw unreachable(error);
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    await client?.destroy();
  }

  /** Makes the server's words fit for a message. */
  quote(said: string): string {
    const { secrets, authorization } = this.#server;
    let text = said;
    for (const secret of [authorization?.split(' ')[1], ...secrets]) {
      if (secret) text = text.replaceAll(secret, '***');
    }
    return printable(text.replace(/\s+/g, ' ').trim().slice(0, MAX_REASON_LENGTH));
  }

  async #exchange({ method = 'POST', path, body, type }: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    const compress = body !== undefined && body.length >= GZIP_FROM_BYTES && method === 'POST';
    const sent = compress ? await promisify(gzip)(body, { level: 1, chunkSize: 256 * 1024 }) : body;
    // undici takes tens of milliseconds to load, which a command that never sends should not pay.
    const { connect } = await import('./connection.ts');
    signal.throwIfAborted();
    this.#client ??= connect(this.#url, this.#server.ca, this.#server.connections);
    const response = await this.#client.request({
      method,
      path: this.#url.pathname.replace(/\/$/, '') + path,
      body: sent,
      signal,
      headers: {
        authorization: this.#server.authorization,
        'content-type': type,
        'content-encoding': compress ? 'gzip' : undefined,
        'user-agent': `iofs/${RELEASE}`,
      },
    });
    const { statusCode: status, headers } = response;
    const text = await response.body.text();
    // A login page or a web interface answers 200 to anything, and stores nothing.
    const ok = status >= 200 && status < 300 && !isWebPage(text);
    const reason = ok ? '' : this.quote(reasonIn(text));
    const summary = `HTTP ${status}${reason && ` (${reason})`}`;
    return { status, ok, text, summary, retryAfterMs: retryAfterMs(headers['retry-after']) };
  }
}

/** A 400 from a proxy, or from an https port that was spoken to in the clear, says nothing about the data. */
export function isFromElsewhere({ text }: HttpReply): boolean {
  return isWebPage(text) || (parseJson(text) === undefined && /https/i.test(text));
}

/** The failure for any answer that is not about the data itself. An answer that nobody foresaw loses nothing. */
export function failureOf(reply: HttpReply, credentials: string): SinkError {
  const { status, summary } = reply;
  if (status === 408 || status === 429 || status >= 500) {
    return new SinkError('retry', summary, { retryAfterMs: reply.retryAfterMs });
  }
  if (status === 413) return new SinkError('split', `${summary}; raise its limit on bodies`, { liftable: true });
  return new SinkError('hold', `${summary}; check ${status === 401 || status === 403 ? credentials : 'the address'}`);
}
