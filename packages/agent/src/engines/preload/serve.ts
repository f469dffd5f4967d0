/** The preload engine's part on the main thread. The probe needs nothing from it once the shared memory is there. */
import { toBytes } from '@iofs-ts/linux/calls';
import { bind } from '@iofs-ts/linux/ffi';
import { CONTROL, LIMITS, PROBE_VARIABLE } from '@iofs-ts/probe/layout';
import { OPERATION_TOTALS_LENGTH } from '../../events/totals.ts';
import type { RunningEngine, EngineOptions } from '../engine.ts';
import { Control, createSharedMemory, setUpControl } from './control.ts';
import type { FeedOptions } from './feed.ts';
import { preloadPaths } from './libraries.ts';

const mallopt = bind('mallopt', 'int', 2);
const M_MMAP_THRESHOLD = -3;

export function startEngine({ directories, settings, feed }: EngineOptions): RunningEngine {
  // Unless the threshold is set, glibc raises it at the first large `free`, and then never returns such memory.
  mallopt(M_MMAP_THRESHOLD, 128 * 1024);
  const libraries = preloadPaths().map(toBytes);
  const watched = directories.map(({ bytes }) => bytes);
  const memory = createSharedMemory();
  const control = new Control(memory);
  const value = [setUpControl(control, memory, watched, settings.sites !== false), ...libraries].join(':');
  control.bytes.write(settings.skippedPrograms?.join('\0') ?? '', CONTROL.at.skippedPrograms, LIMITS.LIST_BYTES - 2);
  const options: FeedOptions = {
    memory,
    watched,
    ledger: new SharedArrayBuffer(watched.length * OPERATION_TOTALS_LENGTH * 8),
  };
  feed({ spec: { bundle: 'preload-feed', options }, wake: () => control.wake() });
  return {
    injection: { engine: 'preload', variables: { [PROBE_VARIABLE]: value }, libraries },
    ready: () => Promise.resolve('exact'),
    settle: () => Promise.resolve(),
    ended: () => Promise.resolve(),
    resources: () => [],
  };
}
