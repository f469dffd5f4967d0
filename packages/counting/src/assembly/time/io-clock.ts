/** The wall time in I/O of all processes together. */
import { MAX_GAP_SECONDS } from '../generated/constants';
import { Coverage } from './coverage';

const inCalls = new Coverage();
/** It also covers the gaps that are no pauses. */
const busy = new Coverage();
/** The present stretch of calls with no pause, which is not in `busy` yet. */
let stretchStartMs: f64 = Infinity;
let stretchEndMs: f64 = -Infinity;
let wallSeconds: f64 = 0;
let busySeconds: f64 = 0;

export function addToClock(startMs: f64, endMs: f64, seconds: f64): void {
  wallSeconds += inCalls.add(startMs, endMs, seconds);
  // Most calls only lengthen the present stretch.
  if (startMs >= stretchStartMs && startMs - stretchEndMs < MAX_GAP_SECONDS * 1000) {
    if (endMs > stretchEndMs) stretchEndMs = endMs;
  } else {
    closeStretch();
    stretchStartMs = startMs;
    stretchEndMs = endMs;
  }
}

/** Both count from their last call. */
export function takeWallSeconds(): f64 {
  const seconds = wallSeconds;
  wallSeconds = 0;
  return seconds;
}

export function takeBusySeconds(): f64 {
  closeStretch();
  const seconds = busySeconds;
  busySeconds = 0;
  return seconds;
}

function closeStretch(): void {
  if (!(stretchEndMs > stretchStartMs)) return;
  busySeconds += busy.add(stretchStartMs, stretchEndMs, (stretchEndMs - stretchStartMs) / 1000);
  stretchStartMs = stretchEndMs;
}
