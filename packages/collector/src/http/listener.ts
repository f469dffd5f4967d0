/** The HTTP or HTTPS socket, with the limits that keep slow and silent peers from piling up. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer, Server as TlsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { hostname } from 'node:os';
import { createSecureContext } from 'node:tls';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { LIMITS, type Timeouts } from '../limits.ts';

/** After an outage a whole fleet connects within a second. The kernel caps this at `net.core.somaxconn`. */
const BACKLOG = 8192;

export interface Address {
  host: string;
  port: number;
}

export interface TlsFiles {
  certificate: string;
  key: string;
}

export function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:/\s]+)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    const message = `--listen ${text} is not HOST:PORT: try 127.0.0.1:8471, 0.0.0.0:8471 or [::]:8471`;
    throw new IofsError('listen-invalid', message, { exitCode: EXIT_USAGE });
  }
  return { host: bracketed ?? plain!, port: Number(port) };
}

/** A URL on which the collector listens, as another machine would write it. */
export function reachableAt(url: string): string {
  return url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, () => `//${hostname()}:`);
}

function loadTls(files: TlsFiles): { cert: Buffer; key: Buffer } {
  try {
    const pair = { cert: readFileSync(files.certificate), key: readFileSync(files.key) };
    if (pair.cert.length === 0 || pair.key.length === 0) throw new Error('a file is empty');
    createSecureContext(pair);
    return pair;
  } catch (error) {
    const cure = 'give a PEM certificate and its unencrypted key';
    const message = `cannot use ${files.certificate} and ${files.key} for TLS: ${describeError(error)}; ${cure}`;
    throw new IofsError('tls-invalid', message, { cause: error });
  }
}

export class HttpListener {
  readonly #server: Server;
  readonly #tls: TlsFiles | undefined;
  readonly #sockets = new Set<Socket>();

  constructor(tls: TlsFiles | undefined, timeouts: Timeouts) {
    const options = {
      headersTimeout: timeouts.headersMs,
      requestTimeout: timeouts.requestMs,
      keepAliveTimeout: timeouts.keepAliveMs,
      connectionsCheckingInterval: timeouts.headersMs / 10,
    };
    this.#tls = tls;
    this.#server = tls
      ? createTlsServer({ ...options, ...loadTls(tls), handshakeTimeout: timeouts.headersMs })
      : createServer(options);
    this.#server.maxConnections = LIMITS.connections;
    this.#server.on('connection', (socket: Socket) => {
      this.#sockets.add(socket);
      socket.once('close', () => this.#sockets.delete(socket));
    });
  }

  get connections(): number {
    return this.#sockets.size;
  }

  /** Resolves with the URL. `onError` hears of connections that could not be accepted. */
  async listen({ host, port }: Address, handle: RequestListener, onError: (error: Error) => void): Promise<string> {
    // Without a listener of its own, `Expect: 100-continue` would invite the body before the token is checked.
    this.#server.on('request', handle).on('checkContinue', handle);
    try {
      await once(this.#server.listen({ host, port, backlog: BACKLOG }), 'listening');
    } catch (error) {
      const message = `cannot listen on ${host}:${port}: ${describeError(error)}; choose another --listen`;
      throw new IofsError('listen-failed', message, { cause: error });
    }
    this.#server.on('error', onError);
    const bound = (this.#server.address() as AddressInfo).port;
    return `${this.#tls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${bound}`;
  }

  /** Takes up a renewed certificate. If that fails, the old one stays. */
  reloadTls(): void {
    if (this.#tls && this.#server instanceof TlsServer) this.#server.setSecureContext(loadTls(this.#tls));
  }

  /** Stops accepting, lets requests under way finish for `graceMs`, then cuts what is left. */
  async close(graceMs: number): Promise<void> {
    const sweep = setInterval(() => this.#server.closeIdleConnections(), 50);
    const cut = setTimeout(() => this.#sockets.forEach((socket) => socket.destroy()), graceMs);
    await new Promise((resolve) => this.#server.close(resolve));
    clearInterval(sweep);
    clearTimeout(cut);
  }
}
