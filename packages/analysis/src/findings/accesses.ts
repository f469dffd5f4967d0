/** Reads and writes that are too small or out of order: the same test for either direction. */
import { SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import type { FileSummary, Totals } from '../summary.ts';
import { formatBytes, formatCount, formatShare } from '../units.ts';
import { accessesOf, opensOf, sum } from '../usage.ts';
import { countFiles, LARGE_BYTES, type Case } from './rule.ts';

const MIN_SMALL = 1000;
/** A small file cannot be read in large pieces. */
const MIN_SMALL_PER_OPEN = 8;
const MIN_SMALL_SHARE = 0.1;
const MIN_UNORDERED = 100;
const MIN_UNORDERED_PER_OPEN = 4;
const MIN_UNORDERED_SHARE = 0.2;

export function smallAccesses({ files, mode }: Totals, direction: Direction): Case | undefined {
  const atFault = files.filter((file) => {
    const { small, smallBytes, count, bytes } = file[direction];
    // The page cache cuts small pieces off a large write that does not start or end on a page.
    const cutOff = mode !== 'exact' && smallBytes < bytes / 2;
    return !cutOff && small >= Math.max(MIN_SMALL_PER_OPEN * Math.max(1, opensOf(file)), MIN_SMALL_SHARE * count);
  });
  const calls = sum(atFault, (file) => file[direction].small);
  if (calls < MIN_SMALL) return undefined;
  const meanBytes = sum(atFault, (file) => file[direction].smallBytes) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  return {
    message:
      `${formatCount(calls)} ${direction}s (${formatShare(calls, all)} of all) of ${countFiles(atFault)} were under ` +
      `${formatBytes(SMALL_ACCESS_BYTES)}: ${formatBytes(meanBytes)} on average.`,
    evidence: { calls, meanBytes },
    seconds: sum(atFault, (file) => file[direction].smallSeconds),
    calls,
    files: atFault,
    blame: (usage) => usage[direction].small,
  };
}

export function unorderedAccesses(
  { files }: Totals,
  direction: Direction,
  pattern: 'random' | 'reverse',
): Case | undefined {
  const atFault = files.filter((file) => {
    const flow = file[direction];
    const floor = Math.max(MIN_UNORDERED_PER_OPEN * Math.max(1, opensOf(file)), MIN_UNORDERED_SHARE * accessesOf(flow));
    return flow.patterns[pattern] >= floor;
  });
  const calls = sum(atFault, (file) => file[direction].patterns[pattern]);
  if (calls < MIN_UNORDERED) return undefined;
  const part = ({ [direction]: flow }: FileSummary, of: 'bytes' | 'seconds'): number =>
    (flow[of] * flow.patterns[pattern]) / accessesOf(flow);
  const meanBytes = sum(atFault, (file) => part(file, 'bytes')) / calls;
  const all = sum(files, (file) => accessesOf(file[direction]));
  return {
    message:
      `${formatCount(calls)} ${direction}s (${formatShare(calls, all)} of all) ` +
      `${pattern === 'random' ? 'jumped about in' : 'went backwards through'} ${countFiles(atFault)}, ` +
      `${formatBytes(meanBytes)} at a time.`,
    evidence: { calls, meanBytes },
    seconds: sum(atFault, (file) => part(file, 'seconds')),
    calls,
    files: atFault,
    blame: (usage) => usage[direction].patterns[pattern],
    // A little under the mark: reads at the end of a file come back short.
    severity: meanBytes >= 0.9 * LARGE_BYTES ? 'info' : undefined,
  };
}
