/** Starts a piscina pool without disturbing the standard streams, which the monitored program shares. */
import { Writable } from 'node:stream';
import type { Piscina } from 'piscina';
import { runBundle } from '@iofs-ts/core/bytecode';
import { builtFile } from '@iofs-ts/core/installation';
import type { DrainTask } from './messages.ts';

/**
 * V8 would let the young generation grow to 48 MB, and reserve 512 MB of addresses for code, which counts against
 * `ulimit -v`. The old generation's limit turns a leak into a restart.
 */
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

function createPool(): Piscina {
  const piscina = runBundle('piscina') as { Piscina: typeof Piscina };
  const pool = new piscina.Piscina({
    filename: builtFile('aggregator.cjs'),
    // A worker looks for this export as it starts. Not finding one, it would load the file again, as a module.
    name: 'drain',
    // A worker that is there from the start gets its task at once, without a turn of this thread.
    minThreads: 1,
    maxThreads: 1,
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

/** Has a worker read all rings. Settles when its task ends or it dies. */
export async function drainInWorker(task: DrainTask): Promise<void> {
  let pool: Piscina | undefined;
  try {
    await withoutStandardStreams(() => (pool = createPool()).run(task, { transferList: [task.port] as never }));
  } finally {
    void pool?.destroy();
  }
}
