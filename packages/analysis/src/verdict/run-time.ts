/** Divides the run among the filesystem, I/O libraries, computing, waiting for a core, and the rest. */
import type { RunTime, Totals } from '../summary.ts';
import { sum, gapSecondsOf, lockTripSecondsOf } from '../summary/activity.ts';
import { isSharedMemory } from '../summary/filesystems.ts';
import { ownRunSeconds, waitedShareOf, usesFuse } from '../summary/run-length.ts';

/** The time in I/O libraries beyond their system calls, summed over processes. A layer's time holds that of those below. */
function summedLibrarySeconds({ layerCalls = [], files }: Totals): number {
  const byPath = new Map<string, Map<string, number>>();
  for (const { layer, path, seconds } of layerCalls) {
    const layers = byPath.get(path) ?? new Map<string, number>();
    byPath.set(path, layers.set(layer, (layers.get(layer) ?? 0) + seconds));
  }
  return sum(files, ({ path, read, write }) =>
    Math.max(0, Math.max(0, ...(byPath.get(path)?.values() ?? [])) - read.seconds - write.seconds),
  );
}

/** `totals` are in the program's own calls, with the monitor's cost known. */
export function runTimeOf(totals: Totals): RunTime {
  const share = waitedShareOf(totals);
  // Where the measured parts come to more than the run, the least certain give way.
  let left = Math.max(0, ownRunSeconds(totals));
  const take = (seconds: number): number => {
    const taken = Math.min(left, Math.max(0, seconds));
    left -= taken;
    return taken;
  };
  // Making and freeing shared memory is the kernel's computing.
  const inMemory = sum(totals.files, (file) => (isSharedMemory(file) ? file.seconds : 0));
  const onServer = totals.filesystems.some(({ network }) => network);
  const locking = onServer ? sum(totals.files, lockTripSecondsOf) : 0;
  const filesystemSeconds = take((totals.seconds.io + locking - inMemory) * share);
  const librarySeconds = take(summedLibrarySeconds(totals) * share);
  if (!totals.processTimes) return { filesystemSeconds, librarySeconds };
  const computingSeconds = take(totals.processTimes.computingSeconds + inMemory * share - librarySeconds);
  const queuedSeconds = take(totals.processTimes.queuedSeconds);
  return { filesystemSeconds, librarySeconds, computingSeconds, queuedSeconds, idleSeconds: left };
}

/** Under FUSE a gap holds the round trip too. This cuts the gaps of the program's own rows to what it computed in all. */
export function removeRoundTrips(own: Totals): void {
  const gaps = sum(own.processes, gapSecondsOf);
  if (!usesFuse(own) || !own.processTimes || gaps === 0) return;
  const share = Math.min(1, own.processTimes.computingSeconds / waitedShareOf(own) / gaps);
  for (const row of [...own.files, ...own.directories, ...own.processes]) {
    for (const part of [row, row.read, row.write]) if (part.gapSeconds) part.gapSeconds *= share;
  }
}
