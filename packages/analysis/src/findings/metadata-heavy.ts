import { ancestorsOf } from '../directories.ts';
import type { Usage } from '../summary.ts';
import { formatCount, formatShare, plural } from '../units.ts';
import { callsOf, sum } from '../usage.ts';
import { pathCalls, statCalls } from './own-calls.ts';
import type { Rule } from './rule.ts';

const MIN_CALLS = 1000;
const MIN_PER_TRANSFER = 2;
const MIN_TIME_SHARE = 0.25;

export const metadataHeavy: Rule = {
  id: 'metadata-heavy',
  title: 'More metadata than data',
  advice: 'Ask about each file once and remember the answer. Do not poll or list directories in a loop.',
  adviceFor: {
    C: 'Use `d_type` from `readdir` instead of `stat`, and `open` a file without testing for it first.',
    Fortran: 'Move `INQUIRE` out of loops, and check `iostat` of `OPEN` instead.',
    Python: 'Use `os.scandir` instead of `listdir` with `isfile`, and keep `exists` and `glob` out of loops.',
  },
  detect(totals) {
    const ancestors = ancestorsOf(totals);
    const own = totals.files.map((file) => {
      const listed = callsOf(file.calls, ['readdir']);
      return [pathCalls(file), listed, ...(ancestors.has(file.path) ? [] : [statCalls(file, totals)])];
    });
    const calls = sum(own.flat(), ({ count }) => count);
    const seconds = sum(own.flat(), (some) => some.seconds);
    const transfers = callsOf(totals.operations, ['read', 'write', 'copy']).count;
    const dataSeconds = totals.seconds.read + totals.seconds.write;
    if (calls < Math.max(MIN_CALLS, MIN_PER_TRANSFER * transfers)) return undefined;
    if (seconds < MIN_TIME_SHARE * (seconds + dataSeconds)) return undefined;
    const weights = new Map<Usage, number>(totals.files.map((file, at) => [file, sum(own[at]!, ({ count }) => count)]));
    return {
      message:
        `The job made about ${formatCount(calls)} calls such as stat, open and unlink, and ` +
        `${transfers > 0 ? `only ${plural(transfers, 'read or write', 'reads and writes')}` : 'no read or write'}. ` +
        `Metadata took ${formatShare(totals.seconds.metadata, totals.seconds.io)} of the I/O time.`,
      evidence: { calls: Math.round(calls), transfers },
      seconds,
      calls,
      files: totals.files,
      blame: (usage) => weights.get(usage) ?? pathCalls(usage).count + statCalls(usage, totals).count,
    };
  },
};
