/** Where batches go. Plain data that survives JSON; it holds secrets, so it never belongs in a log or a command line. */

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

export interface ElasticsearchOptions {
  url: string;
  index: string;
  username?: string;
  password?: string;
  apiKey?: string;
}

export interface CollectorOptions {
  /** Equal collectors, tried in turn. */
  urls: string[];
  token?: string;
}

export interface DeliveryOptions {
  influx?: InfluxOptions;
  elasticsearch?: ElasticsearchOptions;
  collector?: CollectorOptions;
  /** Receives the line protocol. It and one older part together stay under `outfileBytes`. */
  outfile?: string;
  outfileBytes: number;
  /** The PEM text of authorities to trust beside Node's own. */
  ca?: string;
  /** Added to batches that lack them. */
  tags: Record<string, string>;
  spoolDirectory: string;
  spoolBytes: number;
  /** How long to keep sending at exit. */
  drainMs: number;
}

/** Takes one line at a time. A pino logger fits. */
export interface DeliveryLog {
  info(message: string): void;
  warn(message: string): void;
}

export function hasServers(options: DeliveryOptions): boolean {
  return Boolean(options.influx ?? options.elasticsearch ?? options.collector);
}

export function hasSinks(options: DeliveryOptions): boolean {
  return hasServers(options) || options.outfile !== undefined;
}
