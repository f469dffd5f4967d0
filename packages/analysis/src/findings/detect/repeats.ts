/** The same bytes read again, or written again: the same test for either direction. */
import type { Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount } from '../../format/units.ts';
import type { Totals, Activity } from '../../summary.ts';
import { sum } from '../../summary/activity.ts';
import { thoseThatMatter, type Case, isEnough } from '../rule.ts';
import { usesOf } from '../server-requests.ts';

const MIN_BYTES = 4 * 1024 * 1024;
const MIN_CALLS = 1000;
/** The part of a file's bytes that must be repeats. It is higher for writes: files are often zeroed, and then filled. */
const MIN_SHARE = { read: 0.25, write: 0.6 };
/** With this part repeated, the fix does away with most calls, and so with whatever else was wrong with them. */
const EXPLAINING_SHARE = 0.75;

export function repeatedAccesses(totals: Totals, direction: Direction): Case | undefined {
  const { files } = totals;
  const blame = (activity: Activity): number =>
    direction === 'read' ? activity.read.rereadBytes : activity.write.rewrittenBytes;
  const shareOf = (activity: Activity): number => Math.min(1, blame(activity) / activity[direction].bytes);
  const candidates = files.filter((file) => file[direction].bytes > 0 && shareOf(file) >= MIN_SHARE[direction]);
  const atFault = thoseThatMatter(candidates, blame);
  const repeated = (amount: (activity: Activity) => number): number =>
    sum(atFault, (file) => amount(file) * shareOf(file));
  const bytes = repeated((file) => file[direction].bytes);
  const calls = repeated((file) => file[direction].count);
  const seconds = repeated((file) => (direction === 'read' ? file.read.seconds : file.seconds));
  if (bytes < MIN_BYTES && !isEnough(calls, MIN_CALLS, seconds, atFault, totals)) return undefined;

  const moved = sum(atFault, (file) => file[direction].bytes);
  const times = moved / Math.max(1, moved - bytes);
  const often = times < 10 ? String(Number(times.toFixed(1))) : formatCount(times);
  // A file that grows, or is compressed, is saved more often than its bytes are repeated.
  const saves = sum(atFault, ({ calls: { create, rename } }) => Math.max(create?.count ?? 0, rename?.count ?? 0));
  const each = direction === 'write' ? Math.round(saves / atFault.length) : 0;
  const what =
    each >= times
      ? `saved ${nameFiles(atFault)} ${formatCount(each)} times${atFault.length > 1 ? ' each' : ''}`
      : `${direction === 'read' ? 'read' : 'wrote'} ${nameFiles(atFault)} ${often} times over`;
  return {
    message: `The job ${what}: ` + `${formatBytes(moved)} for ${formatBytes(moved - bytes)} of data.`,
    evidence: { bytes, times, files: atFault.length },
    seconds,
    spareSeconds: seconds,
    calls,
    // A file that is saved anew goes to a file server each time. What is read again comes from the client's cache.
    serverCalls: direction === 'read' ? {} : usesOf(atFault),
    repeatedBytes: bytes,
    files: atFault,
    blame,
    leavesSymptoms: bytes < EXPLAINING_SHARE * moved,
  };
}
