/** The memory through which the threads of an agent wake and inform each other. Nobody polls. */

const BELL = 0;
const FINISHING = 1;
/** 1 while a worker runs and answers promptly. */
const LISTENING = 2;
/** 1 while the worker sleeps through the ends of intervals, and wants to hear of the first event. */
const DOZING = 3;
/** Who drains the rings: nobody yet, or one of `DRAINERS`. */
const DRAINER = 4;
const DRAINERS = { workers: 1, main: 2 } as const;
/** The pid of the command that the agent has started, or 0. */
const COMMAND = 5;
const PROCESSES_AT = 16;
/** Both tables are indexed by the low bits of an id. A collision costs one more look at /proc, and nothing else. */
const TABLE_CELLS = 4096;
const THREADS_AT = PROCESSES_AT + TABLE_CELLS;
const WORDS = THREADS_AT + TABLE_CELLS;
/** The longest that a new process's first request is held, so that it still exists when its rank is read. */
const INTRODUCTION_MS = 100;

export class Signals {
  readonly memory: SharedArrayBuffer;
  /** By `threadCell`: the signature of a calling thread, when its last request ended, and when it was looked at. */
  readonly threadSignatures: Int32Array;
  readonly threadSeenMs: Float64Array;
  readonly threadCheckedMs: Float64Array;
  readonly #words: Int32Array;

  constructor(memory = new SharedArrayBuffer(WORDS * 4 + 2 * TABLE_CELLS * 8)) {
    this.memory = memory;
    this.#words = new Int32Array(memory, 0, WORDS);
    this.threadSignatures = this.#words.subarray(THREADS_AT);
    this.threadSeenMs = new Float64Array(memory, WORDS * 4, TABLE_CELLS);
    this.threadCheckedMs = new Float64Array(memory, WORDS * 4 + TABLE_CELLS * 8);
  }

  /** Any thread: wakes the worker. */
  ring(): void {
    Atomics.add(this.#words, BELL, 1);
    Atomics.notify(this.#words, BELL);
  }

  /** The worker reads this before it looks for work, and gives it to `sleep`, so that no ring is missed. */
  get rings(): number {
    return Atomics.load(this.#words, BELL);
  }

  sleep(rings: number, timeoutMs: number): void {
    Atomics.wait(this.#words, BELL, rings, timeoutMs);
  }

  get finishing(): boolean {
    return Atomics.load(this.#words, FINISHING) === 1;
  }

  /** Main thread: the last event is in its ring. */
  finish(): void {
    Atomics.store(this.#words, FINISHING, 1);
    this.ring();
  }

  /** Whether `who` may drain the rings. The first to ask decides that for good. */
  claim(who: keyof typeof DRAINERS): boolean {
    return [0, DRAINERS[who]].includes(Atomics.compareExchange(this.#words, DRAINER, 0, DRAINERS[who]));
  }

  get command(): number {
    return Atomics.load(this.#words, COMMAND);
  }

  setCommand(pid: number): void {
    Atomics.store(this.#words, COMMAND, pid);
    this.ring();
  }

  /** The worker sets it before its last look at the rings. */
  setDozing(dozing: boolean): void {
    Atomics.store(this.#words, DOZING, Number(dozing));
  }

  /** Serving thread, once an event is in its ring. */
  endDoze(): void {
    if (Atomics.load(this.#words, DOZING) === 0) return;
    this.setDozing(false);
    this.ring();
  }

  setListening(listening: boolean): void {
    Atomics.store(this.#words, LISTENING, Number(listening));
  }

  /**
   * Serving thread: has the worker read a process's environment while the process still waits for its answer. After
   * one wait in vain nobody waits again until the worker is back, so a stuck worker costs the program one wait.
   */
  introduce(pid: number, signature: number): void {
    const cell = PROCESSES_AT + threadCell(pid);
    const known = Atomics.load(this.#words, cell);
    if (known === signature) return;
    this.ring();
    if (Atomics.load(this.#words, LISTENING) === 0) return;
    if (Atomics.wait(this.#words, cell, known, INTRODUCTION_MS) === 'timed-out') this.setListening(false);
  }

  /** Worker: the answer to `introduce`. Signature 0 says that the process is forgotten. */
  acknowledge(pid: number, signature: number): void {
    const cell = PROCESSES_AT + threadCell(pid);
    if (Atomics.exchange(this.#words, cell, signature) !== signature) Atomics.notify(this.#words, cell);
  }
}

export function threadCell(id: number): number {
  return id & (TABLE_CELLS - 1);
}
