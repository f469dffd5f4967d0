import type { DeliveryLog } from '../options.ts';

const QUIET_MS = 60_000;
const QUIET_WHEN_SAME_MS = 15 * 60_000;

/** A way to warn that a long outage cannot flood a log through. */
export function throttled(log: DeliveryLog): (message: string) => void {
  let last = { message: '', ms: -Infinity };
  return (message) => {
    const ms = performance.now();
    if (ms - last.ms < (message === last.message ? QUIET_WHEN_SAME_MS : QUIET_MS)) return;
    last = { message, ms };
    log.warn(message);
  };
}
