/** The same bytes read again, or written again: the same test for either direction. */
import type { Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../names.ts';
import type { Totals, Usage } from '../summary.ts';
import { formatBytes, formatCount } from '../units.ts';
import { callsOf, sum } from '../usage.ts';
import { thoseThatMatter, type Case } from './rule.ts';

const MIN_BYTES = 4 * 1024 * 1024;
const MIN_CALLS = 1000;
/** Files are often made at their full size first, and then filled. */
const MIN_SHARE = { read: 0.25, write: 0.6 };
/** From here on, mending it does away with most of the calls, and so with whatever else was wrong with them. */
const EXPLAINING_SHARE = 0.75;
const SYMPTOMS = {
  read: ['small-reads', 'random-reads', 'reverse-reads', 'misaligned'],
  write: [
    're-reads',
    'small-reads',
    'small-writes',
    'random-reads',
    'random-writes',
    'misaligned',
    'many-small-files',
    'reopen-churn',
    'metadata-heavy',
    'failed-lookups',
  ],
};
/** A file that is saved anew goes to a file server each time. What is read again comes from the client's cache. */
const SAVING = ['open', 'create', 'rename', 'truncate', 'unlink', 'release'] as const;

export function repeatedAccesses({ files }: Totals, direction: Direction): Case | undefined {
  const blame = (usage: Usage): number => (direction === 'read' ? usage.read.rereadBytes : usage.write.rewrittenBytes);
  const shareOf = (usage: Usage): number => Math.min(1, blame(usage) / usage[direction].bytes);
  const candidates = files.filter((file) => file[direction].bytes > 0 && shareOf(file) >= MIN_SHARE[direction]);
  const atFault = thoseThatMatter(candidates, blame);
  const repeated = (amount: (usage: Usage) => number): number => sum(atFault, (file) => amount(file) * shareOf(file));
  const bytes = repeated((file) => file[direction].bytes);
  const calls = repeated((file) => file[direction].count);
  if (bytes < MIN_BYTES && calls < MIN_CALLS) return undefined;

  const moved = sum(atFault, (file) => file[direction].bytes);
  const times = moved / Math.max(1, moved - bytes);
  const often = times < 10 ? String(Number(times.toFixed(1))) : formatCount(times);
  const seconds = repeated((file) => (direction === 'read' ? file.read.seconds : file.seconds));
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
    trips: direction === 'read' ? 0 : repeated((file) => callsOf(file.calls, SAVING).count),
    repeatedBytes: bytes,
    files: atFault,
    blame,
    explains: bytes >= EXPLAINING_SHARE * moved ? SYMPTOMS[direction] : [],
  };
}
