/**
 * undici's pool alone. The package's index also loads fetch, WebSocket, mocks and Node's own copy of undici, which
 * takes three times as long and 9 MB more in every agent.
 */
import { rootCertificates } from 'node:tls';
import type { Pool } from 'undici';
// @ts-expect-error: only the index has types.
import request from 'undici/lib/api/api-request.js';
// @ts-expect-error: only the index has types.
import BarePool from 'undici/lib/dispatcher/pool.js';

/** Short, so that a sender gets past a collector that has vanished before its drain time is up. */
const CONNECT_TIMEOUT_MS = 3000;
const REPLY_TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

export type ConnectionPool = Pick<Pool, 'request' | 'destroy'>;

/** Connections are made as they are needed, kept open between writes, and made again when they break. */
export function connect(
  url: URL,
  ca: string | undefined,
  connections = 1,
  maxReplyBytes = MAX_REPLY_BYTES,
): ConnectionPool {
  const pool = new (BarePool as typeof Pool)(url.origin, {
    connections,
    headersTimeout: REPLY_TIMEOUT_MS,
    bodyTimeout: REPLY_TIMEOUT_MS,
    maxResponseSize: maxReplyBytes,
    connect: { timeout: CONNECT_TIMEOUT_MS, ...(ca === undefined ? {} : { ca: [...rootCertificates, ca] }) },
  });
  return Object.assign(pool, { request: request as Pool['request'] });
}
