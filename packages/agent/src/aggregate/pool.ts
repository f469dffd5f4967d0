/** Starts a piscina pool without disturbing the standard streams, which the monitored program shares. */
import { createRequire } from 'node:module';
import { Writable } from 'node:stream';
import type { Piscina } from 'piscina';
import { builtFile } from '@iofs-ts/core/installation';
import { memoryRoom } from '@iofs-ts/linux/limits';
import type { BorrowTask, DrainTask } from './messages.ts';
import { Queue } from './spread/queue.ts';

/**
 * V8 would let the young generation grow to 48 MB, and reserve 512 MB of addresses for code, which counts against
 * `ulimit -v`. The old generation's limit turns a leak into a restart.
 */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512, codeRangeSizeMb: 32 };
/** V8 ends the process for a worker that does not fit under `ulimit -v`, and the engine needs room too. */
const ROOM_FOR_BORROWER_BYTES = 1024 * 1024 * 1024;

/**
 * Merely reading `process.stdout` makes a pipe non-blocking, for every process that shares it. Node does so when it
 * starts a worker, unless given options that piscina does not pass on, and when it loads `node:assert`, as piscina does.
 */
function withoutStandardStreams<Result>(action: () => Result): Result {
  const value = new Writable({ write: (_chunk, _encoding, done) => done() });
  const saved = ['stdout', 'stderr'].map((name) => [name, Object.getOwnPropertyDescriptor(process, name)!] as const);
  for (const [name] of saved) Object.defineProperty(process, name, { value, configurable: true });
  try {
    return action();
  } finally {
    for (const [name, descriptor] of saved) Object.defineProperty(process, name, descriptor);
  }
}

function createPool(maxThreads: number): Piscina {
  const piscina = createRequire(import.meta.url)('piscina') as { Piscina: typeof Piscina };
  const pool = new piscina.Piscina({
    filename: builtFile('aggregator.cjs'),
    // A worker looks for this export as it starts. Not finding one, it would load the file again, as a module.
    name: 'drain',
    // Only a first worker is given its task at once. Others wait for this thread, and may die unnoticed till then.
    minThreads: 1,
    maxThreads,
    atomics: 'disabled',
    recordTiming: false,
    trackUnmanagedFds: false,
    // These keep an agent that covers its own code underneath its mount.
    execArgv: process.execArgv.filter((flag) => flag.startsWith('--preserve-symlinks')),
    resourceLimits: RESOURCE_LIMITS,
  });
  // Or else piscina would replace a dead worker by itself, outside the guard.
  pool.options.minThreads = 0;
  // With no listener, an error that comes after the task has settled would end the agent.
  return pool.on('error', () => {});
}

/** One first worker, which reads all rings, and the borrowers that it asks for. They end together. */
export class Pool {
  #piscina: Piscina | undefined;

  /** Settles when the task ends or its worker dies. */
  async drain(task: DrainTask): Promise<void> {
    try {
      await withoutStandardStreams(() => {
        this.#piscina = createPool(task.settings.maxWorkers);
        return this.#piscina.run(task, { name: 'drain', transferList: [task.port] as never });
      });
    } finally {
      void this.#piscina?.destroy();
      this.#piscina = undefined;
    }
  }

  /** The first worker learns from their queue what became of it, and does without one that never starts. */
  async addBorrower(task: BorrowTask): Promise<void> {
    const options = { name: 'borrow', transferList: [task.port] as never };
    try {
      if (memoryRoom() > ROOM_FOR_BORROWER_BYTES) await withoutStandardStreams(() => this.#piscina?.run(task, options));
    } catch {
      // If it had files, the first worker dies of it, and that death is reported.
    }
    new Queue(task.memory).end();
  }
}
