import { forEachBucket, latencyBound, latencyBucket } from '@iofs-ts/core/histogram';
import { GROUP_OF, type OperationName } from '@iofs-ts/core/operations';
import type { OperationSummary } from '../summary.ts';
import { formatSeconds, plural } from '../units.ts';
import { entriesOf, sum } from '../usage.ts';
import type { Rule } from './rule.ts';

/** Above what a busy node's scheduler adds to a call. */
const MIN_CALL_SECONDS = 0.04;
const MIN_FACTOR = 50;
const MIN_SECONDS = 0.2;
const MIN_TIME_SHARE = 0.2;
/** Below this, a stall is as likely the node's as the storage's. */
const WARNING_SECONDS = 1;
/** Their time depends on how much data they stand for, which one call does not show. */
const UNEVEN: readonly OperationName[] = ['fsync', 'copy', 'fallocate', 'truncate', 'reclaim', 'flush', 'release'];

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

export const slowOutliers: Rule = {
  id: 'slow-outliers',
  title: 'A few very slow calls',
  advice:
    'This is usually the storage or a busy node, not the program. Run again to see if it stays; ' +
    'if so, give the times and files to your administrators.',
  adviceFor: {},
  detect({ operations, files, seconds: { io } }) {
    const tails = entriesOf(operations)
      .filter(([name]) => GROUP_OF[name] !== 'lock' && !UNEVEN.includes(name))
      .map(([name, operation]) => ({ name, ...operation.latency, ...tailOf(operation) }))
      .filter((tail) => tail.calls > 0)
      .sort((a, b) => b.seconds - a.seconds);
    const seconds = sum(tails, (tail) => tail.seconds);
    const [worst] = tails;
    if (!worst || seconds < Math.max(MIN_SECONDS, MIN_TIME_SHARE * io)) return undefined;
    return {
      message:
        `${plural(worst.calls, `${worst.name} call`)} took over ${formatSeconds(worst.from)}, and up to ` +
        `${formatSeconds(worst.max)}, where the median is ${formatSeconds(worst.p50)}.`,
      evidence: { calls: sum(tails, (tail) => tail.calls), maxSeconds: worst.max, medianSeconds: worst.p50 },
      seconds,
      calls: 0,
      files,
      blame: (usage) => (usage.maxSeconds >= worst.from ? usage.maxSeconds : 0),
      severity: seconds < WARNING_SECONDS ? 'info' : undefined,
    };
  },
};
