/** Reads and writes that are too small or out of order: the same test for either direction. */
import { SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import { collectiveFiles } from '../layer-paths.ts';
import { nameFiles } from '../names.ts';
import type { FileSummary, Flow, Totals } from '../summary.ts';
import { formatBytes, formatCount, formatShare } from '../units.ts';
import { accessesOf, opensOf, sum } from '../usage.ts';
import { LARGE_BYTES, thoseThatMatter, type Case } from './rule.ts';

const MIN_SMALL = 1000;
/** A small file cannot be read in large pieces. */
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
function tripsOf(flow: Flow, unordered: number): number {
  const fresh = flow.bytes - flow.rereadBytes - flow.rewrittenBytes;
  const pages = Math.max(flow.end, flow.bytes) / PAGE_BYTES;
  return flow.bytes > 0 ? Math.min((unordered * Math.max(0, fresh)) / flow.bytes, pages) : 0;
}

/** Larger calls would wait for the disk or the scheduler just as well, so the slowest few are not counted in full. */
function usualSeconds(seconds: number, calls: number, direction: Direction, { operations }: Totals): number {
  const { count, latency } = operations[direction]!;
  return latency.p90 > 0 && calls >= count / 2 ? Math.min(seconds, 2 * calls * latency.p90) : seconds;
}

export function smallAccesses(totals: Totals, direction: Direction): Case | undefined {
  const { files, mode } = totals;
  const blame: Case['blame'] = (usage) => usage[direction].small;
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
  const flows = atFault.map((file) => file[direction]);
  const calls = sum(atFault, blame);
  if (calls < MIN_SMALL) return undefined;
  const meanBytes = sum(flows, (flow) => flow.smallBytes) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  const jumps = ({ small, patterns }: Flow): number => Math.min(small, patterns.random + patterns.strided);
  const measured = sum(flows, (flow) => flow.smallSeconds);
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
    trips: sum(flows, (flow) => tripsOf(flow, jumps(flow))),
    files: atFault,
    blame,
    ordinary: buffered && sum(flows, jumps) < calls / 2,
    explains: ['misaligned'],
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
  const blame: Case['blame'] = (usage) => usage[direction].patterns[pattern];
  const candidates = files.filter((file) => {
    const floor = MIN_UNORDERED_PER_OPEN * Math.max(1, opensOf(file));
    return !collective.has(file) && blame(file) >= Math.max(floor, MIN_UNORDERED_SHARE * accessesOf(file[direction]));
  });
  const atFault = thoseThatMatter(candidates, blame);
  const calls = sum(atFault, blame);
  if (calls < MIN_UNORDERED) return undefined;
  const part = ({ [direction]: flow }: FileSummary, of: 'bytes' | 'seconds'): number =>
    (flow[of] * flow.patterns[pattern]) / accessesOf(flow);
  const meanBytes = sum(atFault, (file) => part(file, 'bytes')) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  return {
    message:
      `${formatCount(calls)} ${direction}s (${formatShare(calls, all)} of all) ` +
      `${pattern === 'random' ? 'jumped about in' : 'went backwards through'} ${nameFiles(atFault)}, ` +
      `${formatBytes(meanBytes)} at a time.`,
    evidence: { calls, meanBytes },
    seconds: sum(atFault, (file) => part(file, 'seconds')),
    calls,
    trips: sum(atFault, (file) => tripsOf(file[direction], blame(file))),
    files: atFault,
    blame,
    // A little under the mark: reads at the end of a file come back short.
    severity: meanBytes >= 0.9 * LARGE_BYTES ? 'info' : undefined,
    explains: [`small-${direction}s`, 'misaligned'],
  };
}
