/**
 * A call counts in the interval in which it ends. Until then, the processor time that the kernel spends on it passes
 * for computing. This keeps that time for a while, so that a long call can claim it when it ends.
 */
import type { TimeSpan } from './long-calls.ts';

/** An interval with less system time than this part of it is not worth keeping. */
const LEAST_SHARE = 0.02;
/** Beyond these, a process's oldest stretches are joined. */
const MAX_STRETCHES = 32;
const MAX_PROCESSES = 4096;
const AMOUNTS = ['system', 'queued', 'withWorkers', 'withoutWorkers'] as const;

/** Seconds of one process. The last two are what its `system` has added to the run's computing, in either reading. */
export type KernelTime = Record<(typeof AMOUNTS)[number], number>;
type Stretch = KernelTime & TimeSpan;

/** For the processes of one agent. */
export class KernelTrail {
  readonly #stretches = new Map<number, Stretch[]>();

  add(pid: number, stretch: Stretch): void {
    if (1000 * stretch.system < LEAST_SHARE * (stretch.endMs - stretch.startMs)) return;
    const stretches = this.#stretches.get(pid) ?? [];
    if (this.#stretches.size < MAX_PROCESSES) this.#stretches.set(pid, stretches);
    if (stretches.push(stretch) <= MAX_STRETCHES) return;
    const oldest = stretches.shift()!;
    stretches[0]!.startMs = oldest.startMs;
    for (const amount of AMOUNTS) stretches[0]![amount] += oldest[amount];
  }

  /** What lies in the time since `sinceMs`. The process's older stretches are forgotten. */
  claim(pid: number, sinceMs: number): KernelTime {
    const claimed = { system: 0, queued: 0, withWorkers: 0, withoutWorkers: 0 };
    for (const stretch of this.#stretches.get(pid) ?? []) {
      const lengthMs = Math.max(1, stretch.endMs - stretch.startMs);
      const insideMs = Math.min(lengthMs, Math.max(0, stretch.endMs - sinceMs));
      // Where the call began within a stretch, the system time is taken to be the call's as far as it fits.
      const share = Math.min(1, insideMs / Math.min(lengthMs, 1000 * (stretch.system + stretch.queued)));
      for (const amount of AMOUNTS) claimed[amount] += share * stretch[amount];
    }
    this.forget(pid);
    return claimed;
  }

  forget(pid: number): void {
    this.#stretches.delete(pid);
  }
}
