/** What the main thread and the aggregating worker tell each other. Rings go one way, and these the other. */
import type { MessagePort } from 'node:worker_threads';
import type { ModelRow } from '@iofs-ts/core/batch';
import type { IoTime, LifeRow } from '@iofs-ts/core/lives';
import type { TaskOutput } from '@iofs-ts/core/tasks';
import type { FeedNotes } from '../events/feed.ts';

export interface AggregatorSettings {
  mounts: string[];
  user: string;
  job: string | undefined;
  model: ModelRow[] | undefined;
  /** The sizes at which the engine gets a call in pieces. Infinite where it never does. */
  maxReadBytes: number;
  maxWriteBytes: number;
}

export interface DrainSettings extends AggregatorSettings {
  intervalMs: number;
  /** Whether idle intervals may be joined into one, so that an idle agent hardly wakes. */
  joinIdle: boolean;
  /** Whether the lives of processes are followed. A standing mount has no use for them. */
  followsLives: boolean;
  /** Whether there is a trace, and how its paths are written. */
  tracePaths: 'absolute' | 'from-mount' | undefined;
}

export interface DrainTask {
  settings: DrainSettings;
  signals: SharedArrayBuffer;
  /** Brings the memory of each ring, and a `FeedSpec`; takes the worker's reports. */
  port: MessagePort;
  /** The interval in progress: its number, and its start on the shared clock. */
  interval: number;
  startMs: number;
}

export interface IntervalResult {
  /** The batch's `scopes`, encoded. */
  scopes: Uint8Array;
  idle: boolean;
  lostEvents: number;
  pausedCalls: number;
  ioTime: IoTime | undefined;
  taskOutputs?: TaskOutput[];
}

export interface IntervalReport extends IntervalResult {
  kind: 'interval';
  /** On the shared clock. */
  endMs: number;
  last: boolean;
  pausedSeconds: number;
  requests: number;
  faults: number;
  lives: LifeRow[] | undefined;
  notes?: FeedNotes;
}

export type Report = { kind: 'ready' } | { kind: 'trace'; csv: string; rows: number } | IntervalReport;
