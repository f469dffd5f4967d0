/** How long the agent's threads were ready to run and had no core. Each such wait is the program's too. */
import { readdirSync, readFileSync } from 'node:fs';

/** By thread, in nanoseconds. Empty where the kernel keeps no such figure, or the agent has no descriptor to spare. */
function waits(): Map<string, number> {
  const all = new Map<string, number>();
  try {
    for (const thread of readdirSync('/proc/self/task')) {
      all.set(thread, Number(readFileSync(`/proc/self/task/${thread}/schedstat`, 'latin1').split(' ')[1]));
    }
  } catch {
    // Also when a thread has just ended. The next look makes up for it.
  }
  return all;
}

export class RunQueue {
  readonly #waits = waits();

  /** Since the last call. */
  takeSeconds(): number | undefined {
    let nanoseconds = 0;
    for (const [thread, waited] of waits()) {
      nanoseconds += Math.max(0, waited - (this.#waits.get(thread) ?? 0));
      this.#waits.set(thread, waited);
    }
    return nanoseconds > 0 ? nanoseconds / 1e9 : undefined;
  }
}
