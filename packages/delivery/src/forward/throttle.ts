import type { DeliveryLog } from '../options.ts';

const QUIET_MS = 60_000;
const QUIET_WHEN_SAME_MS = 15 * 60_000;

/** Returns a `warn` that is limited in rate, so that a long outage cannot flood the log. */
export function throttled(log: DeliveryLog): (message: string) => void {
  let last = { message: '', ms: -Infinity };
  return (message) => {
    const ms = performance.now();
    if (ms - last.ms < (message === last.message ? QUIET_WHEN_SAME_MS : QUIET_MS)) return;
    last = { message, ms };
    log.warn(message);
  };
}
