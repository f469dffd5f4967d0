/**
 * Turns a FUSE request's thread id into a process, in the serving thread, while the caller still exists.
 * Only `status` and `comm` are read here: `environ`, `cmdline` and `stat` take locks that the caller may hold while
 * it waits for this very thread, in `execve` or in a page fault.
 */
import { closeSync, openSync, readSync } from 'node:fs';
import { COMMAND_BYTES } from './layout.ts';
import { type Signals, threadCell } from './signals.ts';

/** An exec takes longer than this, so a thread that was quiet for less is still the same program. */
const QUIET_MS = 0.2;
/** Most execs follow a fork closely. After this many looks in vain, a pause alone is no reason for another. */
const EAGER_CHECKS = 32;
/** Any thread is looked at this often: one that runs from the mount makes requests all through its exec. */
const RECHECK_MS = 10;
/** No pid comes round again within this time. */
const STATUS_RECHECK_MS = 1000;
const MAX_THREADS = 4096;

export interface Caller {
  readonly threadId: number;
  readonly pid: number;
  readonly parent: number;
  /** The process's name. Its threads may have others. */
  readonly command: Buffer;
  /** Of the process: never 0. */
  readonly signature: number;
  readonly threadSignature: number;
  readonly commPath: string;
  readonly readMs: number;
  checks: number;
  /** Whether the worker has been asked to read its environment. */
  introduced: boolean;
}

/** `Tgid` and `PPid` are among the first lines of `status`. */
const scratch = Buffer.alloc(512);

/** Fills `scratch`, and returns the length; 0 if the thread is gone or hidden. No descriptor is kept. */
function readProc(path: string): number {
  let fd = -1;
  try {
    fd = openSync(path, 'r');
    return readSync(fd, scratch, 0, scratch.length, 0);
  } catch {
    return 0;
  } finally {
    if (fd >= 0) closeSync(fd);
  }
}

/** FNV-1a of a number and the start of `scratch`. */
function sign(seed: number, length: number): number {
  let hash = Math.imul(seed ^ 0x811c9dc5, 0x01000193);
  for (let at = 0; at < length; at++) hash = Math.imul(hash ^ scratch[at]!, 0x01000193);
  return hash || 1;
}

/** The process and parent of a thread, if it exists. */
export function readStatus(threadId: number): { pid: number; parent: number } | undefined {
  const status = scratch.toString('latin1', 0, readProc(`/proc/${threadId}/status`));
  const match = /\nTgid:\t(\d+)\n.*\nPPid:\t(\d+)\n/s.exec(status);
  return match ? { pid: Number(match[1]), parent: Number(match[2]) } : undefined;
}

function readCaller(threadId: number, nowMs: number): Caller | undefined {
  const status = readStatus(threadId);
  if (!status) return undefined;
  const { pid, parent } = status;
  const commPath = `/proc/${threadId}/comm`;
  let length = readProc(commPath);
  const threadSignature = sign(threadId, length);
  if (pid !== threadId) length = readProc(`/proc/${pid}/comm`);
  if (length === 0) return undefined;
  const command = Buffer.from(scratch.subarray(0, Math.min(length - 1, COMMAND_BYTES)));
  const signature = sign(Math.imul(pid, 0x9e3779b1) ^ parent, length);
  return {
    threadId,
    pid,
    parent,
    command,
    signature,
    threadSignature,
    commPath,
    readMs: nowMs,
    checks: 0,
    introduced: false,
  };
}

/** A thread that /proc does not show. Its id is the best guess at its process. */
function unseenCaller(threadId: number, nowMs: number): Caller {
  const signature = sign(threadId, 0);
  return {
    threadId,
    pid: threadId,
    parent: 0,
    command: Buffer.alloc(0),
    signature,
    threadSignature: signature,
    commPath: `/proc/${threadId}/comm`,
    readMs: nowMs,
    checks: 0,
    introduced: true,
  };
}

const NO_CALLER = unseenCaller(0, 0);

export class Callers {
  readonly #known = new Map<number, Caller>();
  readonly #signatures: Int32Array;
  readonly #seenMs: Float64Array;
  readonly #checkedMs: Float64Array;
  #last = NO_CALLER;

  constructor(signals: Signals) {
    this.#signatures = signals.threadSignatures;
    this.#seenMs = signals.threadSeenMs;
    this.#checkedMs = signals.threadCheckedMs;
  }

  /** The same object for as long as nothing about the caller has changed. Times are on the shared clock. */
  identify(threadId: number, startMs: number, endMs: number): Caller {
    if (threadId === 0) return NO_CALLER;
    const cell = threadCell(threadId);
    let caller = this.#last.threadId === threadId ? this.#last : this.#known.get(threadId);
    // The tables are shared, since a thread's requests go to any serving thread.
    if (
      caller === undefined ||
      this.#signatures[cell] !== caller.threadSignature ||
      (caller.checks < EAGER_CHECKS && startMs - this.#seenMs[cell]! > QUIET_MS) ||
      startMs - this.#checkedMs[cell]! > RECHECK_MS ||
      startMs - caller.readMs > STATUS_RECHECK_MS
    ) {
      caller = this.#check(threadId, caller, endMs);
      this.#signatures[cell] = caller.threadSignature;
      this.#checkedMs[cell] = endMs;
    }
    this.#seenMs[cell] = endMs;
    this.#last = caller;
    return caller;
  }

  #check(threadId: number, known: Caller | undefined, nowMs: number): Caller {
    if (known && nowMs - known.readMs < STATUS_RECHECK_MS) {
      known.checks++;
      const length = readProc(known.commPath);
      if (length === 0 || sign(threadId, length) === known.threadSignature) return known;
    }
    const caller = readCaller(threadId, nowMs) ?? (known ? { ...known, readMs: nowMs } : unseenCaller(threadId, nowMs));
    if (this.#known.size >= MAX_THREADS) this.#known.clear();
    this.#known.set(threadId, caller);
    return caller;
  }
}
