const FIRST_MS = 250;
export const LONGEST_BACKOFF_MS = 30_000;
/** The longest back-off while a user waits: at exit, and in `iofs push`. */
export const HURRIED_BACKOFF_MS = 500;

/**
 * The wait after so many failures in a row. It doubles, and half of it is random, so that the nodes of a cluster do not
 * all come back at once. It is never shorter than what the server asked for.
 */
export function backoffMs(failures: number, longestMs: number, retryAfterMs = 0): number {
  const ceiling = Math.min(longestMs, FIRST_MS * 2 ** (failures - 1));
  return Math.max((ceiling * (1 + Math.random())) / 2, retryAfterMs * (1 + Math.random() / 4));
}
