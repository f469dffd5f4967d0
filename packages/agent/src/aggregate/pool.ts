/** Starts a piscina pool without disturbing the standard streams, which the monitored program shares. */
import { createRequire } from 'node:module';
import { Writable } from 'node:stream';
import type { Piscina } from 'piscina';
import { builtFile } from '@iofs-ts/core/installation';
import type { DrainTask } from './messages.ts';

/** V8 would let the young generation grow to 48 MB. The old one's limit turns a leak into a restart. It would reserve 512 MB for code. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512, codeRangeSizeMb: 32 };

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

/** Settles when the task ends or its worker dies. One worker takes all rings, since patterns need events in order. */
export async function runDrain(task: DrainTask): Promise<void> {
  let pool: Piscina | undefined;
  try {
    await withoutStandardStreams(() => {
      const piscina = createRequire(import.meta.url)('piscina') as { Piscina: typeof Piscina };
      pool = new piscina.Piscina({
        filename: builtFile('aggregator.cjs'),
        name: 'drain',
        // Only a first worker is given its task at once. Others wait for this thread, and may die unnoticed till then.
        minThreads: 1,
        maxThreads: 1,
        atomics: 'disabled',
        recordTiming: false,
        trackUnmanagedFds: false,
        // These keep an agent that covers its own code underneath its mount.
        execArgv: process.execArgv.filter((flag) => flag.startsWith('--preserve-symlinks')),
        resourceLimits: RESOURCE_LIMITS,
      });
      // Or else piscina would replace a dead worker by itself, outside this guard.
      pool.options.minThreads = 0;
      // With no listener, an error that comes after the task has settled would end the agent.
      pool.on('error', () => {});
      return pool.run(task, { transferList: [task.port] as never });
    });
  } finally {
    void pool?.destroy();
  }
}
