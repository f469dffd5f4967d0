/**
 * Decides which serving threads listen to the kernel. One instance per thread.
 *
 * The kernel hands requests to its listeners in rotation, which wakes a cold thread each time. So while calls are
 * quick, one thread serves them all and the rest are parked. One of those is on standby, and steps in when a call
 * stalls. Once a request has had to wait for another, the mount is crowded: for a while, each thread that takes a
 * request first makes sure that another is listening. Waiting for a core is no such reason: more threads would only
 * want more cores, and each compiles its own code.
 */
import { Shared, type ThreadMessage } from '../shared-state.ts';
import { hasRequest } from './queue-probe.ts';
import { Switches } from './switches.ts';

const Standby = { none: 0, watching: 1, asleep: 2 } as const;
const WATCH_MS = 1;
/** After this many checks of an idle mount, the standby thread sleeps until the next request. */
const IDLE_WATCHES = 20;
const RETIRE_MS = 10_000;
/** How many requests a mount stays crowded for. */
const CROWDED_REQUESTS = 256;
const CROWDED_LISTENERS = 2;
/** A call counts as slow if it takes longer than waking another thread does. */
const SLOW_CALL_MS = 0.05;
/** This many slow calls, each soon after the last, make a mount crowded. */
const HELD_UP_TIMES = 3;
const HELD_UP_WITHIN_REQUESTS = 16;

export class ListenerRotation {
  readonly #shared: Int32Array;
  readonly #tell: (message: ThreadMessage) => void;
  /** Whether this is the mount's first thread. Its JIT is the warmest, so it takes over the listening when it can. */
  readonly #first: boolean;
  readonly #switches = new Switches();
  /** How many more requests are checked for preemption, after a slow call. Each check takes a system call. */
  #watched = 0;
  /** The number of this thread's request, as counted by `Shared.served`. */
  #number = 0;

  constructor(shared: Int32Array, tell: (message: ThreadMessage) => void) {
    this.#shared = shared;
    this.#tell = tell;
    this.#first = Atomics.add(shared, Shared.threadsStarted, 1) === 0;
  }

  get crowded(): boolean {
    return this.#shared[Shared.crowded]! > 0;
  }

  /** Notes a call's duration. Call it before answering, so that a waiting request can only be another caller's. */
  noteCall(milliseconds: number): void {
    const shared = this.#shared;
    shared[Shared.answered] = this.#number;
    if (milliseconds < SLOW_CALL_MS || !(shared[Shared.busy]! > 1 || hasRequest(shared[Shared.fuseFd]!))) return;
    const heldUp = this.#watched > 0 && !this.#switches.onlyPreempted();
    this.#watched = HELD_UP_WITHIN_REQUESTS + 1;
    if (!heldUp) return;
    // A lone slow call was probably just preempted, and more threads would make that worse.
    const served = shared[Shared.served]!;
    if (((served - shared[Shared.heldUpAt]!) | 0) > HELD_UP_WITHIN_REQUESTS) shared[Shared.heldUp] = 0;
    shared[Shared.heldUpAt] = served;
    // Threads race on these words, which at worst loses a count.
    const times = Math.min(shared[Shared.heldUp]! + 1, HELD_UP_TIMES);
    shared[Shared.heldUp] = times;
    if (times === HELD_UP_TIMES) shared[Shared.crowded] = CROWDED_REQUESTS;
  }

  /** Returns once this thread is to listen; or false if it is no longer needed. */
  waitForTurn(): boolean {
    const shared = this.#shared;
    while (Atomics.load(shared, Shared.ended) === 0) {
      const listeners = Atomics.load(shared, Shared.listeners);
      // Parking costs a wake-up, but only parked threads can end.
      if (listeners >= (this.crowded ? Math.max(CROWDED_LISTENERS, shared[Shared.busy]! >> 1) : 1)) {
        if (!this.#park()) return false;
      } else if (Atomics.compareExchange(shared, Shared.listeners, listeners, listeners + 1) === listeners) {
        return true;
      }
    }
    return false;
  }

  /** Call it when this thread has read a request. */
  begin(): void {
    const shared = this.#shared;
    Atomics.add(shared, Shared.busy, 1);
    this.#number = shared[Shared.served] = (shared[Shared.served]! + 1) | 0;
    if (this.#watched > 0 && --this.#watched > 0) this.#switches.mark();
    const crowded = this.crowded;
    if (crowded) shared[Shared.crowded]!--;
    if (Atomics.sub(shared, Shared.listeners, 1) > 1) return;

    const standby = Atomics.load(shared, Shared.standby);
    if (standby === Standby.watching && !crowded) return;
    if (Atomics.load(shared, Shared.parked) > 0) {
      if (crowded || standby === Standby.none) this.#wake(Shared.wakeups);
      else this.#rouseStandby();
    } else if (standby !== Standby.none) {
      this.#rouseStandby();
    } else if (Atomics.exchange(shared, Shared.starved, 1) === 0) {
      this.#tell({ kind: 'starved' });
    }
  }

  end(): void {
    Atomics.sub(this.#shared, Shared.busy, 1);
  }

  /** The mount is gone: every thread is to end. */
  stop(): void {
    Atomics.store(this.#shared, Shared.ended, 1);
    Atomics.add(this.#shared, Shared.wakeups, 1);
    Atomics.notify(this.#shared, Shared.wakeups);
    this.#rouseStandby();
  }

  #wake(word: number): void {
    Atomics.add(this.#shared, word, 1);
    Atomics.notify(this.#shared, word, 1);
  }

  #rouseStandby(): void {
    Atomics.compareExchange(this.#shared, Shared.standby, Standby.asleep, Standby.watching);
    Atomics.notify(this.#shared, Shared.standby);
  }

  #park(): boolean {
    const shared = this.#shared;
    if (Atomics.compareExchange(shared, Shared.standby, Standby.none, Standby.watching) === Standby.none) {
      this.#standBy();
      Atomics.store(shared, Shared.standby, Standby.none);
      return true;
    }
    const wakeups = Atomics.load(shared, Shared.wakeups);
    Atomics.add(shared, Shared.parked, 1);
    // If the last listener took a request before `parked` rose, it has woken nobody, so this thread must listen.
    const needed = Atomics.load(shared, Shared.listeners) === 0 || Atomics.load(shared, Shared.ended) === 1;
    const timedOut = !needed && Atomics.wait(shared, Shared.wakeups, wakeups, RETIRE_MS) === 'timed-out';
    Atomics.sub(shared, Shared.parked, 1);
    return (
      !timedOut || Atomics.load(shared, Shared.listeners) === 0 || Atomics.load(shared, Shared.standby) === Standby.none
    );
  }

  /** Returns when nobody is listening, and either a call holds up another or the mount is crowded. */
  #standBy(): void {
    const shared = this.#shared;
    for (let idle = 0; Atomics.load(shared, Shared.ended) === 0;) {
      const served = Atomics.load(shared, Shared.served);
      Atomics.wait(shared, Shared.standby, Standby.watching, WATCH_MS);
      const progress = Atomics.load(shared, Shared.served) !== served;
      idle = progress ? 0 : idle + 1;
      if (Atomics.load(shared, Shared.listeners) === 0) {
        if (this.#first || this.crowded || idle >= IDLE_WATCHES) return;
        // Step in only if a request waits behind a call that is still running. A thread that is answering will be back.
        if (!progress && shared[Shared.answered] !== served && hasRequest(shared[Shared.fuseFd]!)) return;
      }
      if (idle < IDLE_WATCHES) continue;
      Atomics.store(shared, Shared.standby, Standby.asleep);
      if (Atomics.load(shared, Shared.listeners) > 0 && Atomics.load(shared, Shared.ended) === 0) {
        Atomics.wait(shared, Shared.standby, Standby.asleep);
      }
      Atomics.store(shared, Shared.standby, Standby.watching);
      idle = 0;
    }
  }
}
