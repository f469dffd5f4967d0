import { GROUP_OF, isOperationName } from '@iofs-ts/core/operations';
import { callName } from '../../format/names.ts';
import { formatCount, formatShare, plural } from '../../format/units.ts';
import type { Calls, Activity } from '../../summary.ts';
import { BY_PATH, callsOf, entriesOf, metadataCallsOf, opensOf, sum } from '../../summary/activity.ts';
import { LOCAL_DISK, SYNC_TOOLS, type Rule, isEnough } from '../rule.ts';
import { questionsOf, usesOf } from '../server-requests.ts';

const MIN_CALLS = 1000;
const MIN_PER_TRANSFER = 2;
const MIN_TIME_SHARE = 0.25;
/** Runtimes call `fstat` on what they have opened, which asks no server. */
const STATS_PER_OPEN = 4;

function statsOf(activity: Activity): Omit<Calls, 'errors'> {
  const { count, seconds } = callsOf(activity.calls, ['getattr']);
  const named = Math.max(0, count - STATS_PER_OPEN * opensOf(activity));
  return { count: named, seconds: named > 0 ? (seconds * named) / count : 0 };
}

function othersOf({ calls }: Activity): Calls {
  return callsOf(calls, [...BY_PATH, 'readdir', 'lookup']);
}

export const metadataHeavy: Rule = {
  id: 'metadata-heavy',
  title: 'More metadata than data',
  direction: null,
  siteWeight: ({ operation, count }) => (isOperationName(operation) && GROUP_OF[operation] === 'metadata' ? count : 0),
  darshan: 'always',
  explains: [],
  advice: 'Ask about each file once and remember the answer. Do not poll or list directories in a loop.',
  adviceFor: {
    C: 'Use `d_type` from `readdir` instead of `stat`, and `open` a file without testing for it first.',
    Fortran: 'Move `INQUIRE` out of loops, and check `iostat` of `OPEN` instead.',
    Python: 'Use `os.scandir` instead of `listdir` with `isfile`, and keep `exists` and `glob` out of loops.',
    R: 'Keep `file.exists`, `file.info` and `list.files` out of loops.',
    Shell: 'Keep `ls`, `find` and `test -e` out of loops, or `sleep` between the looks.',
    zarr: 'Open the array once, give it larger chunks, and use `consolidate_metadata`.',
  },
  localDisk: { any: LOCAL_DISK },
  expectedOf: [...SYNC_TOOLS, 'rm', 'mv', 'du', 'find', 'chmod', 'chown'],
  detect(totals) {
    const { files, operations } = totals;
    const blame = (activity: Activity): number => statsOf(activity).count + othersOf(activity).count;
    const calls = sum(files, blame);
    const seconds = sum(files, (file) => statsOf(file).seconds + othersOf(file).seconds);
    const transfers = callsOf(operations, ['read', 'write', 'copy']).count;
    const dataSeconds = totals.seconds.read + totals.seconds.write;
    if (calls < MIN_PER_TRANSFER * transfers || !isEnough(calls, MIN_CALLS, seconds, files, totals)) return undefined;
    if (seconds < MIN_TIME_SHARE * (seconds + dataSeconds)) return undefined;
    const [commonest, { count }] = entriesOf(operations)
      .filter(([name]) => GROUP_OF[name] === 'metadata')
      .reduce((a, b) => (b[1].count > a[1].count ? b : a));
    const all = metadataCallsOf(totals);
    return {
      message:
        `The job made ${formatCount(all)} metadata calls (${formatShare(count, all)} ${callName(commonest)}), and ` +
        `${transfers > 0 ? `only ${plural(transfers, 'read or write', 'reads and writes')}` : 'no read or write'}.`,
      evidence: { calls: Math.round(calls), transfers },
      seconds,
      calls,
      serverCalls: { ...usesOf(files), ...questionsOf('Stat', files, (file) => statsOf(file).count, totals) },
      files,
      blame,
    };
  },
};
