/** Reads and writes that are too small or out of order: the same test for either direction. */
import { SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount, formatShare } from '../../format/units.ts';
import type { FileSummary, Traffic, Totals } from '../../summary.ts';
import { accessesOf, opensOf, sum } from '../../summary/activity.ts';
import { collectiveFiles } from '../layer-paths.ts';
import { LARGE_BYTES, thoseThatMatter, type Case, isEnough } from '../rule.ts';

const MIN_SMALL = 1000;
/** Files with fewer small calls for each open are simply small, and cannot be moved in large pieces. */
const MIN_SMALL_PER_OPEN = 8;
const MIN_SMALL_SHARE = 0.1;
const MIN_UNORDERED = 100;
const MIN_UNORDERED_PER_OPEN = 4;
const MIN_UNORDERED_SHARE = 0.2;
const PAGE_BYTES = 4096;
/** The buffers of stdio, Python and most runtimes give calls of about a page or more. */
const BUFFERED_BYTES = PAGE_BYTES / 2;

/**
 * Of some accesses that are out of order, those that would reach a file server. A client reads ahead of accesses in
 * order and gathers writes, and it has what was moved before, and whole pages of it, in its cache.
 */
function tripsOf(traffic: Traffic, unordered: number): number {
  const fresh = traffic.bytes - traffic.rereadBytes - traffic.rewrittenBytes;
  const pages = Math.max(traffic.end, traffic.bytes) / PAGE_BYTES;
  return traffic.bytes > 0 ? Math.min((unordered * Math.max(0, fresh)) / traffic.bytes, pages) : 0;
}

/** Larger calls would wait for the disk or the scheduler just as well, so the slowest few are not counted in full. */
function usualSeconds(seconds: number, calls: number, direction: Direction, { operations }: Totals): number {
  const operation = operations[direction];
  if (!operation) return seconds;
  const { count, latency } = operation;
  return latency.p90 > 0 && calls >= count / 2 ? Math.min(seconds, 2 * calls * latency.p90) : seconds;
}

export function smallAccesses(totals: Totals, direction: Direction): Case | undefined {
  const { files, mode } = totals;
  const blame: Case['blame'] = (activity) => activity[direction].small;
  const candidates = files.filter((file) => {
    const { small, smallBytes, count, bytes } = file[direction];
    // The page cache cuts small pieces off a large write that does not start or end on a page.
    const cutOff = mode !== 'exact' && smallBytes < bytes / 2;
    return !cutOff && small >= Math.max(MIN_SMALL_PER_OPEN * Math.max(1, opensOf(file)), MIN_SMALL_SHARE * count);
  });
  // One file's calls of 60 KiB must not lift the mean of another's calls of a few bytes.
  const tiny = candidates.filter((file) => file[direction].smallBytes < BUFFERED_BYTES * blame(file));
  const areMostlyTiny = sum(tiny, blame) >= Math.max(MIN_SMALL, sum(candidates, blame) / 2);
  const atFault = thoseThatMatter(areMostlyTiny ? tiny : candidates, blame);
  const blamed = atFault.map((file) => file[direction]);
  const calls = sum(atFault, blame);
  const measured = sum(blamed, (traffic) => traffic.smallSeconds);
  if (!isEnough(calls, MIN_SMALL, measured, atFault, totals)) return undefined;
  const meanBytes = sum(blamed, (traffic) => traffic.smallBytes) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  const jumps = ({ small, patterns }: Traffic): number => Math.min(small, patterns.random + patterns.strided);
  const seconds = usualSeconds(measured, calls, direction, totals);
  const buffered = meanBytes >= BUFFERED_BYTES;
  return {
    message:
      `${formatCount(calls)} ${direction}s (${formatShare(calls, all)} of all) of ${nameFiles(atFault)} were under ` +
      `${formatBytes(SMALL_ACCESS_BYTES)}: ${formatBytes(meanBytes)} on average.`,
    evidence: { calls, meanBytes },
    seconds,
    spareSeconds: buffered ? 0 : seconds,
    calls,
    trips: sum(blamed, (traffic) => tripsOf(traffic, jumps(traffic))),
    serverCalls: { smallWrite: direction === 'write' && !buffered ? calls - sum(blamed, jumps) : 0 },
    files: atFault,
    blame,
    ordinary: buffered && sum(blamed, jumps) < calls / 2,
  };
}

export function unorderedAccesses(
  totals: Totals,
  direction: Direction,
  pattern: 'random' | 'reverse',
): Case | undefined {
  const { files } = totals;
  // In collective calls, MPI chooses the order.
  const collective = collectiveFiles(totals, direction);
  const blame: Case['blame'] = (activity) => activity[direction].patterns[pattern];
  const candidates = files.filter((file) => {
    const floor = MIN_UNORDERED_PER_OPEN * Math.max(1, opensOf(file));
    return !collective.has(file) && blame(file) >= Math.max(floor, MIN_UNORDERED_SHARE * accessesOf(file[direction]));
  });
  const atFault = thoseThatMatter(candidates, blame);
  const calls = sum(atFault, blame);
  const part = ({ [direction]: traffic }: FileSummary, of: 'bytes' | 'seconds'): number =>
    (traffic[of] * traffic.patterns[pattern]) / accessesOf(traffic);
  const seconds = sum(atFault, (file) => part(file, 'seconds'));
  if (!isEnough(calls, MIN_UNORDERED, seconds, atFault, totals)) return undefined;
  const meanBytes = sum(atFault, (file) => part(file, 'bytes')) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  return {
    message:
      `${formatCount(calls)} ${direction}s (${formatShare(calls, all)} of all) ` +
      `${pattern === 'random' ? 'jumped about in' : 'went backwards through'} ${nameFiles(atFault)}, ` +
      `${formatBytes(meanBytes)} at a time.`,
    evidence: { calls, meanBytes },
    seconds,
    calls,
    trips: sum(atFault, (file) => tripsOf(file[direction], blame(file))),
    files: atFault,
    blame,
    // The bound is a little under `LARGE_BYTES`, because reads at the end of a file come back short.
    severity: meanBytes >= 0.9 * LARGE_BYTES ? 'info' : undefined,
  };
}
