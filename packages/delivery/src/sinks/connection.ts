import { rootCertificates } from 'node:tls';
import { Client } from 'undici';

/** Short, so that a sender gets past a collector that has vanished before its drain time is up. */
const CONNECT_TIMEOUT_MS = 3000;
const REPLY_TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

/** One connection, which is kept open between writes and made again when it breaks. */
export function connect(url: URL, ca: string | undefined): Client {
  return new Client(url.origin, {
    headersTimeout: REPLY_TIMEOUT_MS,
    bodyTimeout: REPLY_TIMEOUT_MS,
    maxResponseSize: MAX_REPLY_BYTES,
    connect: { timeout: CONNECT_TIMEOUT_MS, ...(ca === undefined ? {} : { ca: [...rootCertificates, ca] }) },
  });
}
