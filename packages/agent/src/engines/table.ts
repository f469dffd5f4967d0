/** The engines, with what each can see. An engine's code is loaded only when it starts. */
import type { Engine as EngineName } from '@iofs-ts/core/batch';
import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import type { Engine, EngineOptions } from './engine.ts';
import { MAX_TRANSFER_BYTES } from './fuse/protocol.ts';

export interface EngineRow {
  /** Whether it sees only what passes through a view of the directories, which the launcher must then build. */
  needsView: boolean;
  /** A larger call reaches it in pieces. */
  maxReadBytes: number;
  maxWriteBytes: number;
  load: () => Promise<{ startEngine: (options: EngineOptions) => Engine }>;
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
};
