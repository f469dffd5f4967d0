/** The engines, with what each can see. An engine's code is loaded only when it starts. */
import type { Engine as EngineName } from '@iofs-ts/core/batch';
import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import type { ByteString } from '@iofs-ts/linux/calls';
import type { Admission, RunningEngine, EngineOptions, Injection } from './engine.ts';
import { MAX_TRANSFER_BYTES } from './fuse/protocol.ts';
import { admit } from './preload/admit.ts';
import { probeProblem } from './preload/libraries.ts';

export interface EngineRow {
  /** Whether it sees only what passes through a view of the directories, which the launcher must then build. */
  needsView: boolean;
  /** A larger call reaches it in pieces. */
  maxReadBytes: number;
  maxWriteBytes: number;
  load: () => Promise<{ startEngine: (options: EngineOptions) => RunningEngine }>;
  /** Why this installation cannot start it, and what to do. It is quick. */
  problem?: () => string | undefined;
  /** For an engine with an injection. Any process may ask; `file` is what `exec` will be given. */
  admit?: (injection: Injection, file: ByteString) => Admission;
}

export const ENGINE_TABLE: Record<EngineName, EngineRow> = {
  direct: {
    needsView: true,
    maxReadBytes: MAX_TRANSFER_BYTES,
    maxWriteBytes: MAX_TRANSFER_BYTES,
    load: () => import('./direct/serve.ts'),
  },
  'fuse-native': {
    needsView: true,
    maxReadBytes: MAX_TRANSFER_BYTES,
    maxWriteBytes: LIBFUSE_WRITE_BYTES,
    load: () =>
      import('./fuse-native/serve.ts').catch((error: unknown) => {
        throw new IofsError('engine-missing', `cannot load fuse-native: ${describeError(error)}; use --engine direct`);
      }),
  },
  preload: {
    needsView: false,
    maxReadBytes: Infinity,
    maxWriteBytes: Infinity,
    load: () => import('./preload/serve.ts'),
    problem: probeProblem,
    admit,
  },
};
