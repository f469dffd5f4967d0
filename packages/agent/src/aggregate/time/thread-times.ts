import { readFileSync } from 'node:fs';

/** How long this thread has run, and waited for a core. NaN where the kernel does not say. */
export function threadTimes(): { runningMs: number; waitingMs: number } {
  try {
    const [running, waiting] = readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ');
    return { runningMs: Number(running) / 1e6, waitingMs: Number(waiting) / 1e6 };
  } catch {
    return { runningMs: NaN, waitingMs: NaN };
  }
}
