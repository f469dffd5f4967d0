/** What a log cannot tell, in words for the report. */
import type { Direction } from '@iofs-ts/core/batch';
import { formatList } from '../../units.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { DarshanLog } from '../format/read.ts';
import { isStream } from './activity.ts';

const NO_FAILURES = 'Darshan counts no failed calls';

const NEVER_JUDGED = {
  'reverse-reads': 'Darshan does not tell backward from random reads',
  're-writes': 'Darshan does not tell appending from writing over',
  'failed-lookups': NO_FAILURES,
  'io-errors': NO_FAILURES,
  'slow-outliers': 'Darshan keeps no latencies',
};

/** Each is judged from one POSIX counter, in the records that have calls in these directions. */
const NEEDS: [id: string, directions: Direction[], counter: string, what: string][] = [
  ['small-reads', ['read'], NAMES.read.sizes[0]!, 'sizes'],
  ['small-writes', ['write'], NAMES.write.sizes[0]!, 'sizes'],
  ['random-reads', ['read'], NAMES.read.forward, 'offsets'],
  ['random-writes', ['write'], NAMES.write.forward, 'offsets'],
  ['misaligned', ['read', 'write'], 'FILE_NOT_ALIGNED', 'offsets'],
  ['frequent-fsync', ['write'], 'FSYNCS', 'fsyncs'],
];

/** The findings that cannot be judged, each with its reason. */
export function unjudgedOf(logs: DarshanLog[]): Record<string, string> {
  const records = logs.flatMap(({ records: { POSIX, STDIO } }) => [...POSIX, ...STDIO]);
  const unjudged: Record<string, string> = { ...NEVER_JUDGED };
  for (const [id, directions, counter, what] of NEEDS) {
    const busy = records.filter((record) => directions.some((direction) => record.get(NAMES[direction].bytes) > 0));
    if (busy.length === 0 || busy.some((record) => !isStream(record) && record.find(counter) !== undefined)) continue;
    unjudged[id] = busy.every(isStream) ? `Darshan keeps no ${what} for stdio` : `the log has no ${what}`;
  }
  return unjudged;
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
    "Calls and bytes are the log's own. Patterns, small calls and times at stake are estimated from them" +
      `${shared ? ', as is the part of each rank in a file that all of them opened' : ''}.`,
  ].filter((notice) => notice !== false);
}
