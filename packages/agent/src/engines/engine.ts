/** The contract between an engine and the rest of the agent. All of it is for the main thread. */
import type { Engine as EngineName, Mode } from '@iofs-ts/core/batch';
import type { ByteString } from '@iofs-ts/linux/calls';
import type { FeedRequest } from '../events/feed.ts';
import type { RingSource } from '../events/ring-source.ts';

export interface WatchedDirectory {
  /** Canonical, as text. */
  path: string;
  bytes: ByteString;
  /** Opened with O_PATH before the engine started. The caller closes it. */
  fd: number;
}

/** The user's settings that reach an engine. Each engine heeds those that mean something to it. */
export interface EngineSettings {
  /** Without one, the kernel's abilities decide. */
  mode?: Mode;
  allowOther: boolean;
  /** The most serving threads. They start as blocked calls demand them. */
  maxThreads: number;
  /** Whether to start fewer than that where they would take too much memory. */
  savesMemory?: boolean;
  /** How long the kernel may remember which directory a name leads to. 0 asks the source every time. */
  directoryCacheSeconds: number;
  /** Whether to sample call sites. It does, unless this is false. */
  sites?: boolean;
  /** The names of programs that the probe stays out of, with all that they start. */
  skippedPrograms?: string[];
}

export interface EngineOptions {
  directories: WatchedDirectory[];
  settings: EngineSettings;
  /** For an engine that records in the agent's own threads: the rings of one of the directories. */
  rings: (directory: number) => RingSource;
  /** For an engine that has rings of its own: has the aggregating worker read them. */
  feed: (request: FeedRequest) => void;
  /** Something that the user should read once. */
  notice: (message: string) => void;
  /** A line for the log. */
  log: (message: string) => void;
}

/** What a program's environment needs for the engine to see it. Plain data. */
export interface Injection {
  engine: EngineName;
  variables: Record<string, ByteString>;
  /** For `LD_PRELOAD`, beside those that it names already. */
  libraries: ByteString[];
}

/** The engine's answer on one program that is about to start with its injection. */
export interface Admission {
  /** If not, the program's loader would complain of the libraries, and they must be left out. */
  injects: boolean;
  /** Names the process, before or after its `exec`. Not for a program that could not be started. */
  started: (pid: number) => void;
}

/** An engine that has started. */
export interface RunningEngine {
  readonly injection?: Injection;
  /** Resolves with the mode in effect once calls are recorded. */
  ready(): Promise<Mode>;
  /** Resolves once the calls that are under way, such as the last `release`, are in their rings. */
  settle(): Promise<void>;
  /** Resolves once no program depends on the engine any more, and the last event is in its ring. */
  ended(): Promise<void>;
  /** Lines for the log on what it holds. */
  resources(): string[];
}
