/** A connection between two processes of iofs, with one JSON value on each line. */
import { createServer, type Server, Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { peerOf } from '@iofs-ts/linux/sockets';

export class JsonConnection {
  /** Resolves once the other side has gone, however that came about. */
  readonly closed: Promise<void>;
  readonly #socket: Socket;
  readonly #received: string[] = [];
  #wake: (() => void) | undefined;

  static on(fd: number): JsonConnection {
    return new JsonConnection(new Socket({ fd, readable: true, writable: true }));
  }

  constructor(socket: Socket) {
    this.#socket = socket;
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    // An error is followed by `close`.
    createInterface(socket)
      .on('error', () => {})
      .on('line', (text) => {
        this.#received.push(text);
        this.#wake?.();
      });
    socket.on('error', () => {});
  }

  /** Resolves with the next value, or `undefined` once the other side has gone. Only one caller may wait at a time. */
  async next<Value>(): Promise<Value | undefined> {
    if (this.#received.length === 0)
      await Promise.race([this.closed, new Promise<void>((wake) => (this.#wake = wake))]);
    const text = this.#received.shift();
    return text === undefined ? undefined : (JSON.parse(text) as Value);
  }

  /** Resolves once the value is written, or the connection has failed. It never rejects. */
  send(value: unknown): Promise<void> {
    return new Promise((resolve) => this.#socket.write(`${JSON.stringify(value)}\n`, () => resolve()));
  }

  close(): void {
    this.#socket.destroy();
  }
}

/** Accepts connections on a listening socket, from this user and from root only. */
export function serveConnections(fd: number, accept: (connection: JsonConnection) => void): Server {
  return createServer((socket) => {
    // Node has no public way to a socket's descriptor.
    const { uid } = peerOf((socket as unknown as { _handle: { fd: number } })._handle.fd);
    if (uid === process.getuid!() || uid === 0) accept(new JsonConnection(socket));
    else socket.destroy();
  }).listen({ fd });
}
