/** The benchmark's senders: a connection for each node and a request for each batch, as real agents make. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { encodeBatch } from '@iofs-ts/core/codec';
import { failure } from '../system.ts';
import { SimulatedNode, type SimulatedSite } from '../../scripts/fleet/node.ts';

const FIXARRAY_OF_ONE = Buffer.from([0x91]);
/** A prime above any number of nodes. It scatters a job's nodes over the second, as real ones are. */
const STRIDE = 104_729;
/** A fleet that has fallen behind still reads its answers after so many requests. */
const BURST = 50;
const BUSY_RETRY_MS = 1000;
const GREETING = Buffer.from('GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n');

export interface Target {
  port: number;
  token: string;
}

/** Speaks just enough HTTP, because it shares the machine with what it measures. */
class Sender {
  readonly #socket: Socket;
  readonly #waiting: ((status: number) => void)[] = [];

  constructor(socket: Socket) {
    this.#socket = socket.setNoDelay().setEncoding('latin1');
    socket.on('data', (text: string) => {
      for (const [, status] of text.matchAll(/^HTTP\/1\.1 (\d+)/gm)) this.#waiting.shift()?.(Number(status));
    });
    socket.on('error', () => {}).on('close', () => this.#waiting.splice(0).forEach((settle) => settle(0)));
  }

  /** The answer must be a success. Like an agent, it tries again if the collector is busy. */
  async send(request: Buffer): Promise<void> {
    const status = this.#socket.destroyed
      ? 0
      : await new Promise<number>((resolve) => {
          this.#waiting.push(resolve);
          this.#socket.write(request);
        });
    if (status === 429) return sleep(BUSY_RETRY_MS).then(() => this.send(request));
    if (status !== 200) throw failure(`the collector ${status ? `answered ${status}` : 'closed a connection'}`);
  }

  close(): void {
    this.#socket.destroy();
  }
}

export class Fleet {
  /** The mean size of a batch, before and after gzip. */
  readonly bytes = { plain: 0, sent: 0 };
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
    const greetings: Promise<unknown>[] = [];
    while (this.#senders.length < this.#nodes.length) {
      const socket = connect(this.#target.port, '127.0.0.1');
      await once(socket, 'connect');
      const sender = new Sender(socket);
      this.#senders.push(sender);
      // A connection that fails here fails again with its first batch, which reports it.
      greetings.push(sender.send(GREETING).catch(() => {}));
    }
    await Promise.all(greetings);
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
