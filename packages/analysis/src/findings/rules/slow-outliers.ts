import { forEachBucket, latencyBound, latencyBucket, sizeBound } from '@iofs-ts/core/histogram';
import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import { callName } from '../../format/names.ts';
import { formatSeconds, plural } from '../../format/units.ts';
import type { OperationSummary, Totals } from '../../summary.ts';
import { entriesOf, sum } from '../../summary/activity.ts';
import { LARGE_BYTES, type Rule } from '../rule.ts';

/** An outlier takes at least this long, which is more than a busy node's scheduler adds to a call. */
const MIN_CALL_SECONDS = 0.04;
const MIN_FACTOR = 50;
const MIN_SECONDS = 0.2;
const MIN_TIME_SHARE = 0.2;
/** Below these, in all and in the slowest call, a stall is as likely the node's as the storage's. */
const WARNING = { seconds: 1, callSeconds: 0.5 };
/** These operations take as long as the data behind them needs, so a slow one is no outlier. */
const UNEVEN: readonly OperationName[] = ['fsync', 'copy', 'fallocate', 'truncate', 'release'];

function tailOf({ histogram, latency }: OperationSummary): { calls: number; seconds: number; from: number } {
  const first = latencyBucket(Math.max(MIN_CALL_SECONDS, MIN_FACTOR * latency.p50)) + 1;
  const tail = { calls: 0, seconds: 0, from: latencyBound(first) };
  forEachBucket(histogram, (bucket, count) => {
    if (bucket < first) return;
    tail.calls += count;
    tail.seconds += count * Math.min(latency.max, latencyBound(bucket + 0.5));
  });
  return tail;
}

/** True if the slow calls are about as many as the large ones: they are then slow only because they are large. */
function areTheLargeOnes(calls: number, name: OperationName, { accesses }: Totals): boolean {
  if (name !== 'read' && name !== 'write') return false;
  const large = { calls: 0, requests: 0 };
  forEachBucket(accesses[name].sizes, (bucket, count) => {
    if (sizeBound(bucket) < LARGE_BYTES / 2) return;
    large.calls += count;
    large.requests += (count * sizeBound(bucket + 1)) / LARGE_BYTES;
  });
  return calls >= large.calls / 2 && calls <= large.requests;
}

export const slowOutliers: Rule = {
  id: 'slow-outliers',
  title: 'A few very slow calls',
  direction: null,
  siteWeight: ({ operation, maxSeconds }) =>
    isOperationName(operation) && maxSeconds >= MIN_CALL_SECONDS ? maxSeconds : 0,
  darshan: { never: 'Darshan keeps no latencies' },
  explains: [],
  judges: 'all',
  advice:
    'This is usually the storage or a busy node, not the program. Run again to see if it stays; ' +
    'if so, give the times and files to your administrators.',
  adviceFor: {},
  detect(totals) {
    const { operations, files } = totals;
    const tails = entriesOf(operations)
      .filter(([name, { count }]) => count > 0 && GROUP_OF[name] !== 'lock' && !UNEVEN.includes(name))
      .map(([name, operation]) => ({ name, ...operation.latency, ...tailOf(operation) }))
      .filter((tail) => tail.calls > 0 && !areTheLargeOnes(tail.calls, tail.name, totals))
      .sort((a, b) => b.seconds - a.seconds);
    const seconds = sum(tails, (tail) => tail.seconds);
    const [worst] = tails;
    if (!worst || seconds < Math.max(MIN_SECONDS, MIN_TIME_SHARE * totals.seconds.io)) return undefined;
    return {
      message:
        `${plural(worst.calls, `${callName(worst.name)} call`)} took over ${formatSeconds(worst.from)}, and up to ` +
        `${formatSeconds(worst.max)}, where the median is ${formatSeconds(worst.p50)}.`,
      evidence: { calls: sum(tails, (tail) => tail.calls), maxSeconds: worst.max, medianSeconds: worst.p50 },
      seconds,
      calls: 0,
      files,
      blame: (activity) => (activity.maxSeconds >= worst.from ? activity.maxSeconds : 0),
      severity: seconds < WARNING.seconds || worst.max < WARNING.callSeconds ? 'info' : undefined,
    };
  },
};
