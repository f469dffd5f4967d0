/** Starts serving threads as blocked calls demand them, and replaces any that dies. Main thread only. */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { describeError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import type { ServiceOptions } from '../../fuse/service.ts';
import { EIO } from '@iofs-ts/linux/constants';
import { memoryRoom } from '@iofs-ts/linux/limits';
import { Reply } from '../../fuse/reply.ts';
import { type MountSetup, Own, Shared, type ThreadMessage, type ThreadSetup, ThreadState } from '../shared-state.ts';
import { affordableThreads } from './memory-budget.ts';
import { hasRequest } from './queue-probe.ts';

/** The second thread only stands by, so it is not started until the mount has served this many requests. */
const STANDBY_AFTER_REQUESTS = 32;
/** The time between checks for blocked threads. Each check reads every thread's state from /proc. */
const CHECK_MS_PER_THREAD = 1;
/** A thread takes tens of milliseconds to start, so a burst of blocked calls gets several at once. */
const LEAST_GROWTH = 3;
/** Under `ulimit -v`: what a thread may come to map, and what is left for the rest of the agent to grow into. */
const THREAD_BYTES = 64 * 2 ** 20;
const RESERVED_BYTES = 256 * 2 ** 20;
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 2, codeRangeSizeMb: 16, stackSizeMb: 1 };

interface ServingThread {
  own: Int32Array;
  started: boolean;
}

function isBlocked(thread: ServingThread): boolean {
  try {
    return !/\) R /.test(readFileSync(`/proc/self/task/${thread.own[Own.threadId]}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

export class ThreadPool {
  static readonly #everyPool = new Set<ThreadPool>();
  readonly #setup: MountSetup;
  readonly #options: ServiceOptions;
  readonly #shared: Int32Array;
  readonly #receive: (message: ThreadMessage) => void;
  readonly #threads = new Set<ServingThread>();
  #toldOfBudget = false;

  constructor(setup: MountSetup, options: ServiceOptions, receive: (message: ThreadMessage) => void) {
    this.#setup = setup;
    this.#options = options;
    this.#shared = new Int32Array(setup.shared);
    this.#receive = receive;
    ThreadPool.#everyPool.add(this);
    this.#start();
  }

  /** Starts serving, once the mount exists. */
  attach(fuseFd: number): void {
    Atomics.store(this.#shared, Shared.fuseFd, fuseFd);
    Atomics.notify(this.#shared, Shared.fuseFd);
  }

  #grow(count: number): void {
    if (Atomics.load(this.#shared, Shared.ended) === 1) return;
    const { size } = this.#threads;
    const wanted = Math.min(count, this.#options.maxThreads - size);
    if (wanted <= 0) return;
    // With too few threads calls only wait, but V8 ends the process if a new thread finds no address space.
    const fitting = Math.max(Math.floor((memoryRoom() - RESERVED_BYTES) / THREAD_BYTES), 1 - size);
    try {
      for (let left = Math.min(wanted, fitting); left > 0; left--) this.#start();
    } catch (error) {
      this.#receive({ kind: 'log', text: `cannot start another serving thread: ${describeError(error)}` });
    }
  }

  #start(): void {
    const { rings } = this.#options;
    const workerData: ThreadSetup = {
      ...this.#setup,
      ring: rings.acquire(),
      own: new SharedArrayBuffer(Own.words * 4),
    };
    const thread: ServingThread = { own: new Int32Array(workerData.own), started: false };
    // With streams of its own, a worker leaves the process's stdout and stderr untouched.
    const streams = { stdout: true, stderr: true };
    const worker = new Worker(builtFile('serving-thread.cjs'), {
      workerData,
      resourceLimits: RESOURCE_LIMITS,
      ...streams,
    });
    this.#threads.add(thread);
    worker.on('message', (message: ThreadMessage) => {
      if (message.kind === 'started') thread.started = true;
      else if (message.kind === 'starved') this.#watchStarvation();
      else this.#receive(message);
    });
    worker.on('error', (error) => this.#recover(thread, error));
    worker.on('exit', () => {
      this.#threads.delete(thread);
      rings.release(workerData.ring);
    });
  }

  /** Called when the last free thread takes a request. Until one is free again, adds threads if requests wait. */
  #watchStarvation(): void {
    if (this.#shared[Shared.served]! >>> 0 > STANDBY_AFTER_REQUESTS) this.#grow(2 - this.#threads.size);
    const served = this.#shared[Shared.served];
    setTimeout(() => {
      const shared = this.#shared;
      const starved = (): boolean =>
        Atomics.load(shared, Shared.listeners) +
          Atomics.load(shared, Shared.parked) +
          Atomics.load(shared, Shared.standby) ===
        0;
      if (Atomics.load(shared, Shared.ended) === 1) return;
      if (!starved()) {
        Atomics.store(shared, Shared.starved, 0);
        // Check again: a thread that took a request while `Shared.starved` was still set has sent no message.
        if (!starved() || Atomics.exchange(shared, Shared.starved, 1) === 1) return;
      }
      // Threads that keep finishing quick calls are busy, but more threads would not help them.
      const heldUp = shared[Shared.crowded]! > 0 || shared[Shared.served] === served;
      if (heldUp && hasRequest(shared[Shared.fuseFd]!)) this.#relieve();
      this.#watchStarvation();
    }, CHECK_MS_PER_THREAD * this.#threads.size).unref();
  }

  #relieve(): void {
    const threads = [...this.#threads];
    if (threads.length >= this.#options.maxThreads || threads.some((thread) => !thread.started)) return;
    // More threads than cores only help while some wait for the source.
    const running = threads.length - threads.filter(isBlocked).length;
    // A thread that got through its request while this looked at the others was not blocked.
    if (Atomics.load(this.#shared, Shared.listeners) > 0) return;
    if (running === 0) this.#grow(this.#afford(Math.max(LEAST_GROWTH, threads.length)));
    else if (running < availableParallelism() / 2) this.#grow(this.#afford(1));
  }

  #afford(wanted: number): number {
    if (!this.#options.savesMemory) return wanted;
    const all = [...ThreadPool.#everyPool].flatMap((pool) => [...pool.#threads]);
    const { size } = this.#threads;
    const counts = { ofThisMount: size, inAll: all.length, starting: all.filter(({ started }) => !started).length };
    const affordable = affordableThreads(process.memoryUsage.rss(), counts);
    if (affordable === 0 && !this.#toldOfBudget) {
      this.#toldOfBudget = true;
      this.#options.log(`calls wait for one of ${size} threads, to save memory: give --max-threads to allow more`);
    }
    return Math.min(wanted, affordable);
  }

  #recover(thread: ServingThread, error: unknown): void {
    const { own } = thread;
    const shared = this.#shared;
    this.#threads.delete(thread);
    if (own[Own.state] === ThreadState.listening) Atomics.sub(shared, Shared.listeners, 1);
    if (own[Own.state] === ThreadState.serving) {
      new Reply(0).send(shared[Shared.fuseFd]!, own[Own.uniqueLow]!, own[Own.uniqueHigh]!, -EIO);
      Atomics.sub(shared, Shared.busy, 1);
    }
    const text = `a serving thread failed: ${describeError(error)}`;
    this.#receive({ kind: this.#threads.size === 0 && !thread.started ? 'refused' : 'log', text });
    if (thread.started) this.#grow(1);
  }
}
