import { performance } from 'node:perf_hooks';

/** The system's monotonic clock, which all threads share. */
export function sharedNowMs(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** What turns this thread's `performance.now()` into `sharedNowMs()`. The tightest of several readings wins. */
export function clockOriginMs(): number {
  let origin = 0;
  for (let round = 0, tightest = Infinity; round < 32; round++) {
    const before = performance.now();
    const shared = sharedNowMs();
    const after = performance.now();
    if (after - before < tightest) {
      tightest = after - before;
      origin = shared - (before + after) / 2;
    }
  }
  return origin;
}

/** What turns `sharedNowMs()` into epoch milliseconds, for now. A reading with a pause in it is taken again. */
export function epochOriginMs(): number {
  for (;;) {
    const before = sharedNowMs();
    // It has whole milliseconds.
    const epochMs = Date.now() + 0.5;
    if (sharedNowMs() - before < 1) return epochMs - before;
  }
}
