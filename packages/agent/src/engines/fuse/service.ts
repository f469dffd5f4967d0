/** One mount of a FUSE engine. All of it is for the main thread. */
import type { Mode } from '@iofs-ts/core/batch';
import type { RingSource } from '../../events/ring-source.ts';
import type { EngineOptions, EngineSettings } from '../engine.ts';

/** The longest wait of `settle`: a process that is still running could keep the mount busy for ever. */
export const SETTLE_MS = 200;

export interface ServiceOptions extends EngineSettings, Pick<EngineOptions, 'notice' | 'log'> {
  /** The directory underneath, opened with O_PATH before any mount covered it. The caller closes it. */
  sourceFd: number;
  /** The source's path, for messages. */
  source: string;
  /** Device numbers (`st_dev`) of this agent's own mounts, which it must never enter. */
  ownDevices: number[];
  rings: RingSource;
}

export interface Service {
  /** Resolves with the mode in effect once the kernel and the engine have agreed on features. */
  readonly ready: Promise<Mode>;
  /** Resolves once the mount is gone and the last event is in its ring. */
  readonly ended: Promise<void>;
  /** Resolves once the requests that the kernel has already queued, such as the last `release`, are served. */
  settle: () => Promise<void>;
  /** One line on the nodes and descriptors that are held. */
  resources: () => string;
}
