/** What a log cannot tell, in words for the report. */
import type { Direction } from '@iofs-ts/core/batch';
import type { DarshanSupport } from '../../findings/rule.ts';
import { RULES } from '../../findings/table.ts';
import { formatList } from '../../format/units.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { DarshanLog } from '../format/read.ts';
import { isStream } from './activity.ts';

type Detail = Extract<DarshanSupport, { needs: string }>['needs'];

/** The POSIX counter that tells whether a record has a detail, and what a notice calls that detail. */
const DETAILS: Record<Detail, { counter: (direction: Direction) => string; words: string }> = {
  sizes: { counter: (direction) => NAMES[direction].sizes[0]!, words: 'sizes' },
  offsets: { counter: (direction) => NAMES[direction].forward, words: 'offsets' },
  alignment: { counter: () => 'FILE_NOT_ALIGNED', words: 'offsets' },
  fsyncs: { counter: () => 'FSYNCS', words: 'fsyncs' },
};

/** The findings that cannot be judged, each with its reason, and grouped by that. First come those that no log can show. */
export function unjudgedOf(logs: DarshanLog[]): Record<string, string> {
  const records = logs.flatMap(({ records: { POSIX, STDIO } }) => [...POSIX, ...STDIO]);
  const never: Record<string, string> = {};
  const here: Record<string, string> = {};
  for (const { id, darshan } of RULES) {
    if (darshan === 'always') continue;
    if ('never' in darshan) {
      never[id] = darshan.never;
      continue;
    }
    const { counter, words } = DETAILS[darshan.needs];
    const name = counter(darshan.of[0]!);
    const busy = records.filter((record) => darshan.of.some((direction) => record.get(NAMES[direction].bytes) > 0));
    if (busy.length === 0 || busy.some((record) => !isStream(record) && record.find(name) !== undefined)) continue;
    here[id] = busy.every(isStream) ? `Darshan keeps no ${words} for stdio` : `the log has no ${words}`;
  }
  const all = Object.entries({ ...never, ...here });
  const reasons = all.map(([, reason]) => reason);
  return Object.fromEntries(all.sort((a, b) => reasons.indexOf(a[1]) - reasons.indexOf(b[1])));
}

function unjudgedNotice(unjudged: Record<string, string>): string {
  const idsOf = (reason: string): string[] => Object.keys(unjudged).filter((id) => unjudged[id] === reason);
  const parts = [...new Set(Object.values(unjudged))].map((reason) => `${idsOf(reason).join(', ')} (${reason})`);
  return `These could not be judged: ${parts.join('; ')}.`;
}

export function noticesOfLogs(logs: DarshanLog[], unjudged: Record<string, string>): string[] {
  const records = logs.flatMap(({ records: { POSIX, STDIO } }) => [...POSIX, ...STDIO]);
  if (records.length === 0) return ['The log has no POSIX or STDIO records: Darshan saw no I/O on files.'];
  const partial = [...new Set(logs.flatMap((log) => log.partial))];
  const shared = logs.some(({ job }) => job.ranks > 1) && records.some(({ rank }) => rank === ALL_RANKS);
  return [
    logs.some(({ job }) => job.end === undefined) && 'The log is incomplete: the job was killed, or is still running.',
    partial.length > 0 &&
      `The totals are too low: Darshan ran out of room for ${formatList(partial, 3)} records, and missed further files.`,
    logs.some(({ format }) => format === '3.20') &&
      'Darshan 3.2.0 wrote this log, and had a fault that can spoil counters.',
    unjudgedNotice(unjudged),
    "Calls and bytes are the log's own. Patterns, small calls and the times of findings are estimated from them" +
      `${shared ? ', as is the part of each rank in a file that all of them opened' : ''}.`,
  ].filter((notice) => notice !== false);
}
