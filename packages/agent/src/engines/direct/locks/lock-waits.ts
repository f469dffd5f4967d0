/**
 * Callers that wait for a lock, on the main thread. They take no serving thread, however many they are. Each is tried
 * again in turn whenever a lock is dropped through the mount, and on a timer for those dropped on the source side.
 */
import { Op } from '@iofs-ts/core/operations';
import { EAGAIN, EDEADLK, EINTR, EIO } from '@iofs-ts/linux/constants';
import type { Context } from '../context.ts';
import { doubtPages } from '../page-cache.ts';
import { Shared } from '../shared-state.ts';
import type { LockWait } from './lock-request.ts';

const FIRST_RETRY_MS = 1;
const LAST_RETRY_MS = 50;
/** An interrupt can overtake its request on the way here from another thread. */
const REMEMBERED_INTERRUPTS = 1024;

export class LockWaits {
  readonly #makeContext: () => Context;
  readonly #waits = new Map<bigint, LockWait>();
  readonly #interrupted = new Set<bigint>();
  #made: Context | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** On most mounts nobody ever waits for a lock, so the context and its ring are made at the first wait. */
  constructor(makeContext: () => Context) {
    this.#makeContext = makeContext;
  }

  get #context(): Context {
    return (this.#made ??= this.#makeContext());
  }

  add(wait: LockWait): void {
    this.#waits.set(wait.unique, wait);
    if (this.#interrupted.delete(wait.unique)) return this.#answer(wait, -EINTR);
    this.#settle(wait, () => {
      const result = this.#context.owners.attempt(wait);
      return result === -EAGAIN && this.#closesCycle(wait) ? -EDEADLK : result;
    });
    this.#schedule(FIRST_RETRY_MS);
  }

  interrupt(unique: bigint): void {
    const wait = this.#waits.get(unique);
    if (wait) return this.#answer(wait, -EINTR);
    this.#interrupted.add(unique);
    if (this.#interrupted.size > REMEMBERED_INTERRUPTS)
      this.#interrupted.delete(this.#interrupted.values().next().value!);
  }

  retry(): void {
    for (const wait of this.#waits.values()) this.#settle(wait, () => this.#context.owners.attempt(wait));
  }

  /** Forgets all waiters, once the mount is gone. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#waits.clear();
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    if (this.#waits.size === 0) return;
    this.#timer = setTimeout(() => {
      this.retry();
      this.#schedule(Math.min(delayMs * 2, LAST_RETRY_MS));
    }, delayMs);
  }

  #settle(wait: LockWait, attempt: () => number): void {
    let result = -EIO;
    try {
      result = attempt();
    } catch (error) {
      this.#context.fail(error);
    }
    if (result !== -EAGAIN) this.#answer(wait, result);
  }

  /** Detects a deadlock, which the source cannot see: the holder waits, perhaps through others, for this caller. */
  #closesCycle(wait: LockWait): boolean {
    const waits = [...this.#waits.values()].filter((other) => other.call === 'fcntl');
    let next: LockWait | undefined = wait.call === 'fcntl' ? wait : undefined;
    for (let steps = waits.length; next && steps > 0; steps--) {
      const conflict = this.#context.owners.conflict(next);
      const holder = typeof conflict === 'number' ? undefined : conflict.holder;
      if (holder?.ownerLow === wait.ownerLow && holder.ownerHigh === wait.ownerHigh) return true;
      next = waits.find((other) => other.ownerLow === holder?.ownerLow && other.ownerHigh === holder.ownerHigh);
    }
    return false;
  }

  #answer(wait: LockWait, result: number): void {
    const { recorder, eventPath, backing, reply, shared, fuseFd } = this.#context;
    this.#waits.delete(wait.unique);
    Atomics.sub(shared, Shared.lockWaits, 1);
    recorder.caller(wait.threadId, wait.uid);
    eventPath.node(wait.node);
    const waitedMs = Number(process.hrtime.bigint() - wait.since) / 1e6;
    backing.timed(wait.call === 'flock' ? Op.flock : Op.lock, performance.now() - waitedMs, result);
    if (result === 0) doubtPages(this.#context, wait.node);
    reply.send(fuseFd, Number(BigInt.asIntN(32, wait.unique)), Number(wait.unique >> 32n), result);
  }
}
