/** What the reader of a ring hands to the aggregator. */
import type { Path } from './path.ts';

/** A process, as its ring tells of it. It is valid only while it is being handed on. */
export interface CallerRecord {
  pid: number;
  /** 0 if it is unknown. */
  parent: number;
  /** Changes when the process runs another program, or its pid is used again. */
  signature: number;
  command: Uint8Array;
  /** Its variables that name a job or a rank, as in /proc, where the engine knows them. Otherwise /proc is read. */
  environment?: string;
  /** When the probe started in this program, on the shared clock. */
  startedMs?: number;
  /** It is in another pid namespace, so the agent's /proc shows another process under its pid. */
  isForeign?: boolean;
}

/** What a process says of itself as it exits. */
export interface ExitRecord {
  endMs: number;
  userSeconds: number;
  systemSeconds: number;
  /** How long its main thread ran, and waited for a core. */
  runningSeconds: number;
  queuedSeconds: number;
}

/** A reader has one of these, and fills it anew for each call. NaN tells V8 from the start that a field holds floats. */
export class Call<Process = unknown> {
  /** The index of its watched directory. */
  mount = 0;
  /** Path and process are unknown where the records that told them were read by a worker that has died. */
  path: Path | undefined;
  /** From `CallSink.meet`. */
  process: Process | undefined;
  uid = 0;
  threadId = 0;
  operation = 0;
  /** On the shared clock. */
  endMs = NaN;
  seconds = NaN;
  /** Bytes moved, or minus errno. */
  result = NaN;
  /** Tells the open files of one thread apart. */
  handle = 0;
  offset = NaN;
  requested = 0;
}

/** Calls of one kind that met a full ring, so that nothing else is known of them. */
export interface CallTotals {
  operation: number;
  count: number;
  bytes: number;
  seconds: number;
  errors: number;
}

export interface CallSink<Process = unknown> {
  /** Returns what the caller's calls carry as their `process`. */
  meet(caller: CallerRecord): Process;
  add(call: Call<Process>): void;
  /** `call` says only whose they are, and on which file. */
  addTotals(call: Call<Process>, totals: CallTotals): void;
  /** The file of `call` has other contents now: those of `from`, if that was renamed to it. */
  replace(call: Call<Process>, from: Path | undefined): void;
}
