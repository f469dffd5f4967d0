/** How long the agent waited for a core. On busy cores the monitor costs a program far more than on idle ones. */
import { readdirSync, readFileSync } from 'node:fs';

/** How long a thread was ready to run and had no core, and how often it then got one. */
type Waits = [nanoseconds: number, turns: number];

/** By thread. Empty where the kernel keeps no such figure, or the agent has no descriptor to spare. */
function waits(): Map<string, Waits> {
  const all = new Map<string, Waits>();
  try {
    for (const thread of readdirSync('/proc/self/task')) {
      const [, waited, turns] = readFileSync(`/proc/self/task/${thread}/schedstat`, 'latin1').split(' ');
      all.set(thread, [Number(waited), Number(turns)]);
    }
  } catch {
    // Also when a thread has just ended. The next look makes up for it.
  }
  return all;
}

export class RunQueue {
  readonly #waits = waits();

  /** Since the last call, and for no more than `most` of its turns. */
  takeSeconds(most: number): number | undefined {
    let [nanoseconds, turns] = [0, 0];
    for (const [thread, now] of waits()) {
      const [waited, had] = this.#waits.get(thread) ?? [0, 0];
      nanoseconds += Math.max(0, now[0] - waited);
      turns += Math.max(0, now[1] - had);
      this.#waits.set(thread, now);
    }
    return nanoseconds > 0 ? (nanoseconds / 1e9) * Math.min(1, most / turns) : undefined;
  }
}
