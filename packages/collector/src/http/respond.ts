import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline, Readable } from 'node:stream';

const LINGER_MS = 2000;

export interface HttpAnswer {
  status: number;
  headers: OutgoingHttpHeaders;
  body: string | Uint8Array | Readable;
}

export function json(status: number, value: unknown, headers: OutgoingHttpHeaders = {}): HttpAnswer {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: `${JSON.stringify(value)}\n` };
}

/**
 * Closing a socket with unread bytes resets it, and the sender may then never see why. So an answer that comes before
 * the body's end is sent at once, and what still arrives is thrown away for a moment before the connection closes.
 */
export function respond(response: ServerResponse, { status, headers, body }: HttpAnswer): void {
  if (body instanceof Readable) {
    // A failure cuts the connection, which is how the reader learns of it.
    pipeline(body, response.writeHead(status, headers), () => {});
    return;
  }
  const request = response.req;
  const hasBody = request.headers['transfer-encoding'] ?? Number(request.headers['content-length']) > 0;
  const early = hasBody && !request.complete && !request.destroyed;
  if (early) response.setHeader('connection', 'close');
  response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) });
  if (!early) {
    response.end(body);
    return;
  }
  response.write(body);
  const linger = setTimeout(() => request.socket.destroy(), LINGER_MS);
  response.once('close', () => clearTimeout(linger));
  request.once('end', () => response.end()).resume();
}
