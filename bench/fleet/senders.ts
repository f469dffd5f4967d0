/** The benchmark's senders: a connection for each node and a request for each batch, as real agents make. */
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { encodeBatch } from '@iofs-ts/core/codec';
import { failure } from '../system.ts';
import { SimulatedNode, type SimulatedSite } from '../../scripts/fleet/node.ts';

const FIXARRAY_OF_ONE = Buffer.from([0x91]);
/** A prime above any number of nodes. It scatters a job's nodes over the second, as real ones are. */
const STRIDE = 104_729;
/** After so many requests in a row, the fleet stops to read its answers. */
const BURST = 50;
/** A closed connection, a stalled body and a busy collector. */
const PASSING_STATUSES = [0, 408, 429];
const RETRY_MS = 1000;
const ATTEMPTS = 60;
const GREETING = Buffer.from('GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n');

export interface Target {
  port: number;
  token: string;
}

/** Speaks just enough HTTP, because it shares the machine with what it measures. */
class Sender {
  readonly #port: number;
  readonly #onRetry: () => void;
  #line: { socket: Socket; waiting: ((status: number) => void)[] } | undefined;

  constructor(port: number, onRetry: () => void) {
    this.#port = port;
    this.#onRetry = onRetry;
  }

  /** The answer must be a success. Like an agent, it tries again if the collector is busy or has closed the connection. */
  async send(request: Buffer): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const status = await this.#exchange(request);
      if (status === 200) return;
      if (attempt === ATTEMPTS || !PASSING_STATUSES.includes(status)) {
        throw failure(`the collector ${status ? `answered ${status}` : 'closed a connection'}`);
      }
      this.#onRetry();
      await sleep(RETRY_MS);
    }
  }

  close(): void {
    this.#line?.socket.destroy();
  }

  /** Resolves with 0 if the connection closes first. */
  #exchange(request: Buffer): Promise<number> {
    if (!this.#line?.socket.writable) {
      const socket = connect(this.#port, '127.0.0.1').setNoDelay().setEncoding('latin1');
      const waiting: ((status: number) => void)[] = [];
      socket.on('data', (text: string) => {
        for (const [, status] of text.matchAll(/^HTTP\/1\.1 (\d+)/gm)) waiting.shift()?.(Number(status));
      });
      socket.on('error', () => {}).on('close', () => waiting.splice(0).forEach((settle) => settle(0)));
      this.#line = { socket, waiting };
    }
    const { socket, waiting } = this.#line;
    return new Promise((resolve) => {
      waiting.push(resolve);
      socket.write(request);
    });
  }
}

export class Fleet {
  /** The mean size of a batch, before and after gzip. */
  readonly bytes = { plain: 0, sent: 0 };
  /** Requests that had to be sent again. */
  retries = 0;
  readonly #target: Target;
  readonly #nodes: SimulatedNode[];
  readonly #senders: Sender[] = [];
  readonly #startMs = Date.now();
  #made = 0;

  constructor(target: Target, nodes: number, site?: SimulatedSite) {
    this.#target = target;
    this.#nodes = Array.from({ length: nodes }, (_, index) => new SimulatedNode((index * STRIDE) % nodes, {}, site));
  }

  /** A collector soon closes a connection that has never asked for anything. */
  async connect(): Promise<void> {
    while (this.#senders.length < this.#nodes.length) {
      const length = Math.min(BURST, this.#nodes.length - this.#senders.length);
      const more = Array.from({ length }, () => new Sender(this.#target.port, () => this.retries++));
      this.#senders.push(...more);
      await Promise.all(more.map((sender) => sender.send(GREETING)));
    }
  }

  /** The next request, from each node in turn. Every batch differs from every other. */
  next(): Buffer {
    const startMs = this.#startMs + 1000 * Math.floor(this.#made / this.#nodes.length);
    return this.#request(this.#nodes[this.#made % this.#nodes.length]!, startMs, startMs + 1000);
  }

  #request(node: SimulatedNode, startMs: number, endMs: number): Buffer {
    const batch = encodeBatch(node.nextBatch(startMs, endMs));
    this.#made++;
    const body = gzipSync(Buffer.concat([FIXARRAY_OF_ONE, batch]), { level: 1 });
    this.bytes.plain += (batch.length - this.bytes.plain) / this.#made;
    this.bytes.sent += (body.length - this.bytes.sent) / this.#made;
    const head = [
      'POST /v1/batches HTTP/1.1',
      'host: localhost',
      `authorization: Bearer ${this.#target.token}`,
      'content-type: application/msgpack',
      'content-encoding: gzip',
      `content-length: ${body.length}`,
    ];
    return Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`), body]);
  }

  /**
   * Each node sends once a second until `request` has no more. Like an agent it waits for its last answer first, so the
   * times that are returned count from when a batch was due.
   */
  async pace(request: (index: number) => Buffer | undefined): Promise<number[]> {
    const [startMs, count] = [performance.now(), this.#senders.length];
    const waitsMs: number[] = [];
    const run = async (sender: Sender, first: number): Promise<void> => {
      for (let index = first; ; index += count) {
        const dueMs = startMs + (1000 * index) / count;
        const bytes = request(index);
        if (!bytes) return;
        await sleep(Math.max(0, Math.ceil(dueMs - performance.now())));
        await sender.send(bytes);
        waitsMs.push(performance.now() - dueMs);
      }
    };
    await Promise.all(this.#senders.map(run));
    return waitsMs;
  }

  /** Each node sends the interval that has just ended, at its own moment, until `stop`. Returns how many were sent. */
  async live(intervalMs: number, stop: AbortSignal): Promise<number> {
    const [startMs, count] = [Date.now(), this.#senders.length];
    const answers = new Set<Promise<unknown>>();
    let problem: Error | undefined;
    let sent = 0;
    for (; !stop.aborted && !problem; sent++) {
      const endMs = startMs + Math.floor((intervalMs * sent) / count);
      if (endMs > Date.now() || sent % BURST === 0) await sleep(Math.max(0, endMs - Date.now()));
      const request = this.#request(this.#nodes[sent % count]!, endMs - intervalMs, endMs);
      const answer: Promise<unknown> = this.#senders[sent % count]!.send(request).then(
        () => answers.delete(answer),
        (error: Error) => (problem ??= error),
      );
      answers.add(answer);
    }
    await Promise.all(answers);
    if (problem) throw problem;
    return sent;
  }

  /** Each node sends its next batch as soon as the last is answered. */
  async flood(requests: Buffer[]): Promise<void> {
    const senders = this.#senders;
    const run = async (sender: Sender, first: number): Promise<void> => {
      for (let index = first; index < requests.length; index += senders.length) await sender.send(requests[index]!);
    };
    await Promise.all(senders.map(run));
  }

  close(): void {
    for (const sender of this.#senders) sender.close();
  }
}
