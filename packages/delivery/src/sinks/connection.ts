/**
 * undici's client alone. The package's index also loads fetch, WebSocket, mocks and Node's own copy of undici, which
 * takes three times as long and 9 MB more in every agent.
 */
import { rootCertificates } from 'node:tls';
import type { Client } from 'undici';
// @ts-expect-error: only the index has types.
import request from 'undici/lib/api/api-request.js';
// @ts-expect-error: only the index has types.
import BareClient from 'undici/lib/dispatcher/client.js';

/** Short, so that a sender gets past a collector that has vanished before its drain time is up. */
const CONNECT_TIMEOUT_MS = 3000;
const REPLY_TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

export type Connection = Pick<Client, 'request' | 'destroy'>;

/** One connection, which is kept open between writes and made again when it breaks. */
export function connect(url: URL, ca: string | undefined): Connection {
  const client = new (BareClient as typeof Client)(url.origin, {
    headersTimeout: REPLY_TIMEOUT_MS,
    bodyTimeout: REPLY_TIMEOUT_MS,
    maxResponseSize: MAX_REPLY_BYTES,
    connect: { timeout: CONNECT_TIMEOUT_MS, ...(ca === undefined ? {} : { ca: [...rootCertificates, ca] }) },
  });
  return Object.assign(client, { request: request as Client['request'] });
}
