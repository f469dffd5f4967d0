/** The calling processes, with the job and rank from their environment. */
import { readFileSync } from 'node:fs';
import type { ProcessRow } from '@iofs-ts/core/batch';
import type { TaskNames } from '@iofs-ts/core/tasks';
import { bytesToText } from '@iofs-ts/core/text/printable';
import type { Address } from '@iofs-ts/counting/exports';
import { identityOfProgram, type JobIdentity, parseJobIdentity } from '@iofs-ts/linux/job-identity';
import type { Call, CallerRecord } from '../../events/call.ts';
import { readStatus } from '../../events/callers.ts';
import { isAlive } from '../../events/proc.ts';
import type { Signals } from '../../events/signals.ts';
import { taskNamesOf } from '../tasks/names.ts';
import { motionOf } from '../time/stopped.ts';
import { Libraries } from './libraries.ts';

const MAX_PROCESSES = 16_384;
const IDLE_MS = 60_000;
const SWEEP_EVERY_MS = 30_000;
const MAX_ANCESTORS = 16;
/** A process may exec a program of the same name with another environment. It is read again at growing ages. */
const FIRST_REREAD_MS = 20;
const REREAD_GROWTH = 4;
/** An exec that loads its program from a slow filesystem is waited for about this long. */
const EXEC_MS = 5000;
/** A process that has been quiet for this long may be stopped. It is looked at again when that time has doubled. */
const QUIET_MS = 300;

/** Whom a call counts for: a process, where one is known, and its user and job. */
export interface Account {
  readonly process: Process | undefined;
  readonly uid: number;
  readonly user: string;
  readonly job: string | undefined;
  /** User and job as one key, and a number for that key. */
  readonly owner: string;
  readonly ownerId: number;
}

let lastSerial = 0;

/** One program under one pid: an exec makes a new one. */
export class Process {
  /** Later ones have higher numbers. */
  readonly serial = ++lastSerial;
  readonly pid: number;
  readonly libraries: Libraries;
  /** The counting module's record of the wall time in which any of its threads was in a call, or 0. */
  coverage: Address = 0;
  /** When its latest call ended, as of the last interval's end. */
  lastCallMs = -Infinity;
  command = '';
  parent = 0;
  /** 0 for a process that is known only as an ancestor. */
  signature = 0;
  identity: JobIdentity | undefined;
  taskNames: TaskNames | undefined;
  /** Kept here so that it is made once, and not for each call. */
  account: Account | undefined;
  /** When the probe started in it. NaN, since V8 allocates for each float in a field that was ever undefined. */
  readonly startedMs: number = NaN;
  seenMs = NaN;
  rereadMs = NaN;
  rereadAfterMs = FIRST_REREAD_MS;
  lookedMs = -Infinity;
  /** When it was last found stopped, and the last time before that at which it is known to have run. */
  stoppedMs = -Infinity;
  runningMs = -Infinity;

  constructor(pid: number, nowMs: number, startedMs?: number) {
    this.pid = pid;
    this.startedMs = startedMs ?? NaN;
    this.libraries = new Libraries(startedMs ?? nowMs);
    this.seenMs = nowMs;
    this.rereadMs = nowMs + FIRST_REREAD_MS;
  }

  get hasProbe(): boolean {
    return !Number.isNaN(this.startedMs);
  }

  /** If the process was stopped during the call, this takes the stop out of its time, and returns true. */
  shortenIfStopped(call: Call): boolean {
    const startMs = call.endMs - call.seconds * 1000;
    if (startMs >= this.stoppedMs || call.endMs < this.stoppedMs) return false;
    call.seconds = Math.max(0, this.runningMs - startMs) / 1000;
    return true;
  }

  /** What its row says of it, besides counters. */
  describe(): Omit<ProcessRow, 'maxSeconds'> {
    const { job: _job, ...inJob } = this.identity ?? {};
    return { pid: this.pid, command: this.command, ...inJob, libraries: this.libraries.names };
  }
}

/** Empty if the process is gone or another user's. */
export function readEnvironment(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/environ`, 'latin1');
  } catch {
    return '';
  }
}

export class Processes {
  /** The time of the current pass, on the shared clock. */
  nowMs = 0;
  #sweptMs = 0;
  readonly #known = new Map<number, Process>();
  /** /proc shows no environment during an exec, and a program may make no call after those that have loaded it. */
  readonly #withoutEnvironment = new Set<Process>();
  readonly #signals: Signals;

  constructor(signals: Signals) {
    this.#signals = signals;
  }

  meet(caller: CallerRecord): Process {
    let process = this.#known.get(caller.pid);
    // A caller with no parent is one that /proc no longer showed: what is known of it is better.
    if (!process || (process.signature !== caller.signature && caller.parent !== 0)) {
      const earlier = process?.parent === caller.parent ? process.identity : undefined;
      process = this.#add(caller.pid, caller.startedMs);
      process.command = bytesToText(caller.command);
      process.parent = caller.parent;
      process.signature = caller.signature;
      const told = caller.environment;
      if (told !== undefined) process.rereadMs = Infinity;
      const environment = told ?? readEnvironment(caller.pid);
      if (told === undefined && environment === '') this.#withoutEnvironment.add(process);
      const identity = parseJobIdentity(environment) ?? earlier ?? this.#inherited(caller.parent, MAX_ANCESTORS);
      process.identity = identityOfProgram(identity, process.command, process.pid);
      process.taskNames = taskNamesOf(environment, identity);
    }
    this.#signals.acknowledge(caller.pid, caller.signature);
    return process;
  }

  /** Notes that the process is active. */
  touch(process: Process): void {
    if (process.seenMs === this.nowMs) return;
    process.seenMs = this.nowMs;
    process.libraries.refresh(process.pid, this.nowMs);
    if (this.nowMs >= process.rereadMs) this.#reread(process);
  }

  #reread(process: Process): void {
    process.rereadAfterMs *= REREAD_GROWTH;
    process.rereadMs = this.nowMs + process.rereadAfterMs;
    const environment = readEnvironment(process.pid);
    process.identity =
      identityOfProgram(parseJobIdentity(environment), process.command, process.pid) ?? process.identity;
    if (environment) process.taskNames = taskNamesOf(environment, process.identity);
    if (environment || process.rereadAfterMs > EXEC_MS) this.#withoutEnvironment.delete(process);
    process.account = undefined;
  }

  lookForStops(): void {
    const { nowMs } = this;
    for (const process of this.#known.values()) {
      const { seenMs, lookedMs } = process;
      if (nowMs - Math.max(seenMs, lookedMs) < Math.max(QUIET_MS, lookedMs - seenMs)) continue;
      const motion = motionOf(process.pid);
      process.lookedMs = motion === 'gone' ? Infinity : nowMs;
      if (motion !== 'stopped') continue;
      if (seenMs > lookedMs || process.stoppedMs < lookedMs) process.runningMs = Math.max(seenMs, lookedMs);
      process.stoppedMs = nowMs;
    }
  }

  beginPass(nowMs: number): void {
    this.nowMs = nowMs;
    for (const process of this.#withoutEnvironment) {
      if (nowMs < process.rereadMs) continue;
      if (this.knows(process) && isAlive(process.pid)) this.#reread(process);
      else this.#withoutEnvironment.delete(process);
    }
    if (nowMs - this.#sweptMs < SWEEP_EVERY_MS) return;
    this.#sweptMs = nowMs;
    for (const process of this.#known.values()) if (nowMs - process.seenMs > IDLE_MS) this.forget(process);
  }

  /** The identity of the nearest ancestor that has one: for a process that is gone, or has cleared its environment. */
  #inherited(pid: number, depth: number): JobIdentity | undefined {
    if (pid <= 1 || depth === 0) return undefined;
    const known = this.#known.get(pid);
    if (known) return known.identity;
    const ancestor = this.#add(pid);
    if (!isAlive(pid)) return undefined;
    ancestor.parent = readStatus(pid)?.parent ?? 0;
    ancestor.identity = parseJobIdentity(readEnvironment(pid)) ?? this.#inherited(ancestor.parent, depth - 1);
    return ancestor.identity;
  }

  #add(pid: number, startedMs?: number): Process {
    if (this.#known.size >= MAX_PROCESSES) {
      const byAge = [...this.#known.values()].sort((a, b) => a.seenMs - b.seenMs);
      for (const process of byAge.slice(0, MAX_PROCESSES / 2)) this.forget(process);
    }
    const process = new Process(pid, this.nowMs, startedMs);
    this.#known.set(pid, process);
    return process;
  }

  knows(process: Process): boolean {
    return this.#known.get(process.pid) === process;
  }

  forget(process: Process): void {
    if (!this.knows(process)) return;
    this.#known.delete(process.pid);
    this.#signals.acknowledge(process.pid, 0);
  }
}
