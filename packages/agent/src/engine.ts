/** What the two engines have in common, as the launcher sees them. All of it is for the main thread. */
import type { Mode } from '@iofs-ts/core/batch';
import type { RingHandle, RingSource } from './ring/ring-source.ts';

export type { RingHandle };

export interface EngineOptions {
  /** The directory underneath, opened with O_PATH before any mount covered it. The caller closes it. */
  sourceFd: number;
  /** Its path, for messages. */
  source: string;
  /** `undefined` is exact where the kernel lets shared `mmap` work with it, and otherwise cached, with a notice. */
  mode: Mode | undefined;
  /** `--allow-other`: the kernel checks permissions too. Root serves each request with its caller's rights anyway. */
  allowOther: boolean;
  /** The most serving threads. They start as blocked calls demand them. */
  maxThreads: number;
  /** How long the kernel may remember which directory a name leads to. 0 asks the source every time. */
  directoryCacheSeconds: number;
  /** Device numbers (`st_dev`) of this agent's own mounts, which it must never enter. */
  ownDevices: number[];
  rings: RingSource;
  /** Something that the user should read once. */
  notice: (message: string) => void;
  /** A line for the log. */
  log: (message: string) => void;
}

export interface Service {
  /** Resolves with the mode in effect once the kernel and the engine have agreed on features. */
  readonly ready: Promise<Mode>;
  /** Resolves once the mount is gone and the last event is in its ring. */
  readonly ended: Promise<void>;
  /** Resolves once the requests that the kernel has already queued, such as the last `release`, are served. */
  settle: () => Promise<void>;
}
