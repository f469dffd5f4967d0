/** Main thread: owns the rings, and keeps a worker draining them. */
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { describeError } from '@iofs-ts/core/errors';
import { sharedNowMs } from '../events/clock.ts';
import type { FeedRequest } from '../events/feed.ts';
import { createRingMemory } from '../events/layout.ts';
import type { RingHandle, RingSource } from '../events/ring-source.ts';
import { Signals } from '../events/signals.ts';
import type { DrainSettings, DrainTask, Report } from './messages.ts';
import { drainInWorker } from './pool.ts';

/** The first restart comes at once. A worker that keeps dying is tried less and less often. */
const RESTART_DELAYS_MS = [0, 10, 100, 1000, 10_000];
const TRIES_AT_FINISH = 3;

export interface SupervisorEvents {
  report: (report: Report) => void;
  died: (cause: string) => void;
}

export class Supervisor {
  readonly #settings: DrainSettings;
  readonly #events: SupervisorEvents;
  readonly #signals = new Signals();
  readonly #rings: RingHandle[] = [];
  /** By mount. A ring outlives its thread and serves the next, so none is ever taken from the worker. */
  readonly #spare: RingHandle[][];
  readonly #finishing = new AbortController();
  readonly #done: Promise<void>;
  #drainedHere: Promise<void> | undefined;
  #port: MessagePort | undefined;
  #feed: FeedRequest | undefined;
  #interval = 0;
  #startMs = sharedNowMs();
  #deathsInARow = 0;
  #ended = false;

  /** With `delayMs`, a command that ends at once is spared the worker's start. */
  constructor(settings: DrainSettings, events: SupervisorEvents, delayMs = 0) {
    this.#settings = settings;
    this.#events = events;
    this.#spare = settings.mounts.map(() => []);
    this.#done = this.#keepDraining(delayMs);
  }

  rings(mount: number): RingSource {
    const spare = this.#spare[mount]!;
    return {
      acquire: () => spare.pop() ?? this.#addRing(mount),
      release: (ring) => void spare.push(ring),
    };
  }

  feed(request: FeedRequest): void {
    this.#feed = request;
    this.#port?.postMessage(request.spec);
    this.#signals.ring();
  }

  follow(pid: number): void {
    this.#signals.setCommand(pid);
  }

  /** Resolves once the last interval is reported, or no worker can be made to report it. */
  finish(): Promise<void> {
    this.#signals.finish();
    this.#feed?.wake();
    this.#finishing.abort();
    return this.#signals.claim('main') ? (this.#drainedHere ??= this.#drainHere()) : this.#done;
  }

  #addRing(mount: number): RingHandle {
    const ring = { memory: createRingMemory(mount), signals: this.#signals.memory };
    this.#rings.push(ring);
    this.#port?.postMessage(ring.memory);
    return ring;
  }

  async #keepDraining(delayMs: number): Promise<void> {
    const { signal } = this.#finishing;
    if (delayMs > 0) await sleep(delayMs, undefined, { signal }).catch(() => {});
    for (let triesLeft = TRIES_AT_FINISH; triesLeft > 0 && !this.#drainedHere; triesLeft -= signal.aborted ? 1 : 0) {
      const cause = await this.#runWorker();
      if (this.#ended || this.#drainedHere) return;
      this.#events.died(cause);
      const pauseMs = RESTART_DELAYS_MS[Math.min(this.#deathsInARow++, RESTART_DELAYS_MS.length - 1)];
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
  }

  /** No worker has got as far as the rings, and waiting for one would take longer than the work. */
  async #drainHere(): Promise<void> {
    const { drain } = await import('./drain.ts');
    const { port, task } = this.#newTask();
    try {
      drain(task, 'main');
    } catch (error) {
      this.#events.died(describeError(error));
    }
    this.#closePort(port);
  }

  #newTask(): { port: MessagePort; task: DrainTask } {
    const { port1: port, port2 } = new MessageChannel();
    for (const ring of this.#rings) port.postMessage(ring.memory);
    if (this.#feed) port.postMessage(this.#feed.spec);
    const task = { settings: this.#settings, signals: this.#signals.memory, port: port2 };
    return { port, task: { ...task, interval: this.#interval, startMs: this.#startMs } };
  }

  #closePort(port: MessagePort): void {
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) {
      this.#receive(next.message as Report);
    }
    port.close();
  }

  /** Returns why it ended. */
  async #runWorker(): Promise<string> {
    const { port, task } = this.#newTask();
    this.#port = port;
    port.on('message', (message: Report) => this.#receive(message));
    const cause = await drainInWorker(task).then(() => 'it returned', describeError);
    this.#signals.setListening(false);
    this.#closePort(port);
    this.#port = undefined;
    return cause;
  }

  #receive(report: Report): void {
    if (report.kind === 'interval') {
      this.#interval++;
      this.#startMs = report.endMs;
      this.#deathsInARow = 0;
      this.#ended = report.last;
    }
    this.#events.report(report);
  }
}
