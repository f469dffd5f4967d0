/** InfluxDB 1.x, 2.x and 3. They take the same lines, but differ in address, credentials and what a 400 means. */
import { toLines } from '../points/line-protocol.ts';
import { decodeWithoutRows } from '../points/decode-totals.ts';
import { basicAuthorization, failureOf, HttpClient, isFromElsewhere, parseJson, type HttpReply } from './http.ts';
import { SinkError, type Burst, type ServerSink, type SharedSinkOptions } from './sink.ts';

export interface InfluxOptions {
  /** Without credentials or a trailing slash. */
  url: string;
  version: 1 | 2 | 3;
  /** On 2.x, the bucket. */
  database: string;
  org?: string;
  username?: string;
  password?: string;
  token?: string;
}

const ABOUT_THE_LINES = /partial write|pars(e|ing)|conflict|retention|line protocol/i;
/** Refusals that are worded as partial writes, though the points are sound and the server's owner can make room for them. */
const ABOUT_THE_SETUP = /max-(series|values)-per-\w+ limit exceeded|would exceed limit|retention policy not found/i;
/** 2.x and 3 refuse an empty write in these words, but only after they have checked the credentials. */
const ABOUT_EMPTINESS = /requires points|write was empty/i;

/**
 * InfluxDB 3 answers all writes at its next flush, once a second. This much is about 5,000 typical batches, so it stays
 * above 2,000 a second even where they miss one flush.
 */
const V3_BURST: Burst = { chunkLimits: { bytes: 32 * 1024 * 1024, batches: 8192 }, writes: 16 };

function writePath({ version, database, org = '' }: InfluxOptions): string {
  const name = encodeURIComponent(database);
  if (version === 1) return `/write?db=${name}&precision=ns`;
  if (version === 2) return `/api/v2/write?org=${encodeURIComponent(org)}&bucket=${name}&precision=ns`;
  return `/api/v3/write_lp?db=${name}&precision=nanosecond`;
}

/** 2.x and 3 also serve the 1.x address, where they take a token too. */
function authorization({
  version,
  username,
  password,
  token = version > 1 ? password : undefined,
}: InfluxOptions): string | undefined {
  if (token) return `${version === 3 ? 'Bearer' : 'Token'} ${token}`;
  return username || password ? basicAuthorization(username ?? '', password) : undefined;
}

export class InfluxSink implements ServerSink<Buffer> {
  readonly kind = 'influxdb';
  readonly name: string;
  readonly destinations: string[];
  readonly burst: Burst | undefined;
  readonly #options: InfluxOptions;
  readonly #tags: Record<string, string>;
  readonly #http: HttpClient;

  constructor(options: InfluxOptions, { ca, tags }: Pick<SharedSinkOptions, 'ca' | 'tags'>) {
    const { url, database, org, password, token } = options;
    this.name = `InfluxDB ${url} (database ${org ? `${org}/` : ''}${database})`;
    this.destinations = [this.name];
    this.#options = options;
    this.#tags = tags;
    this.burst = options.version === 3 ? V3_BURST : undefined;
    // One connection more than the burst has writes, for the collector's heartbeat.
    const connections = this.burst && this.burst.writes + 1;
    const secrets = [password, token];
    this.#http = new HttpClient({ url, ca, authorization: authorization(options), secrets, connections });
  }

  prepare(payload: Buffer): Buffer[] {
    return toLines(decodeWithoutRows(payload), this.#tags);
  }

  async send(lines: Buffer[], signal: AbortSignal): Promise<void> {
    const body = Buffer.concat(lines);
    let reply = await this.#write(body, signal);
    if (this.#lacksDatabase(reply)) {
      await this.#createDatabase(signal);
      reply = await this.#write(body, signal);
    }
    if (!reply.ok) throw this.#failure(reply);
  }

  async probe(signal: AbortSignal): Promise<void> {
    const reply = await this.#write(Buffer.alloc(0), signal);
    if (reply.ok || (reply.status === 400 && ABOUT_EMPTINESS.test(reply.text))) return;
    if (!this.#lacksDatabase(reply)) throw this.#failure(reply);
    throw new SinkError('hold', `${reply.summary}; the first write creates it, if these credentials may`);
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  #write(body: Buffer, signal: AbortSignal): Promise<HttpReply> {
    return this.#http.request({ path: writePath(this.#options), body, type: 'text/plain; charset=utf-8' }, signal);
  }

  /** InfluxDB 3 creates a database by itself. */
  #lacksDatabase({ status, text }: HttpReply): boolean {
    return status === 404 && this.#options.version < 3 && /(database|bucket).*not found/i.test(text);
  }

  async #createDatabase(signal: AbortSignal): Promise<void> {
    const reply = this.#options.version === 1 ? await this.#createOnV1(signal) : await this.#createOnV2(signal);
    // 422 means that another agent has created the database meanwhile.
    if (reply.ok || reply.status === 422) return;
    if (reply.status >= 500 || reply.status === 429) throw this.#failure(reply);
    throw new SinkError('hold', `the database does not exist, and creating it failed with ${reply.summary}; create it`);
  }

  async #createOnV1(signal: AbortSignal): Promise<HttpReply> {
    const q = `CREATE DATABASE "${this.#options.database.replace(/["\\]/g, '\\$&')}"`;
    const body = new URLSearchParams({ q }).toString();
    const reply = await this.#http.request({ path: '/query', body, type: 'application/x-www-form-urlencoded' }, signal);
    // A statement that fails still gets a 200.
    const error = (parseJson(reply.text) as { results?: { error?: string }[] } | undefined)?.results?.[0]?.error;
    return error ? { ...reply, ok: false, summary: `"${this.#http.quote(error)}"` } : reply;
  }

  async #createOnV2(signal: AbortSignal): Promise<HttpReply> {
    const { org = '', database } = this.#options;
    const found = await this.#http.request(
      { method: 'GET', path: `/api/v2/orgs?org=${encodeURIComponent(org)}` },
      signal,
    );
    const orgID = (parseJson(found.text) as { orgs?: { id?: string }[] } | undefined)?.orgs?.[0]?.id;
    if (!orgID) return found;
    const body = JSON.stringify({ orgID, name: database, retentionRules: [] });
    return this.#http.request({ path: '/api/v2/buckets', body, type: 'application/json' }, signal);
  }

  #failure(reply: HttpReply): SinkError {
    const { version } = this.#options;
    const { status, summary, text } = reply;
    if (status === 400 || status === 422) {
      // From InfluxDB 3 a 422 is always a limit, on databases, tables or columns.
      if (ABOUT_THE_SETUP.test(text) || (status === 422 && version === 3)) {
        return new SinkError('hold', `${summary}; change that on the server`);
      }
      if (ABOUT_THE_LINES.test(text) && !isFromElsewhere(reply)) {
        // For one bad line 2.x stores nothing, while the others store the rest.
        return new SinkError(status === 400 && version === 2 ? 'split' : 'reject', summary);
      }
    }
    if (status === 400 || status === 404 || status === 422) {
      return new SinkError('hold', `${summary}; check --in-server, --in-db, --in-version and --in-org`);
    }
    return failureOf(reply, version === 1 ? 'the InfluxDB user and password' : 'the InfluxDB token');
  }
}
