import { formatCount } from '../units.ts';
import { sum } from '../usage.ts';
import { LOOKUPS, misses } from './own-calls.ts';
import type { Rule } from './rule.ts';

const MIN_CALLS = 200;

export const failedLookups: Rule = {
  id: 'failed-lookups',
  title: 'Looking for files that are not there',
  advice: 'Shorten search paths, put the likeliest directory first, and sleep between looks when waiting for a file.',
  adviceFor: {
    C: 'Trim `LD_LIBRARY_PATH`, or link with an rpath or statically.',
    Python: 'Trim `PYTHONPATH` and `sys.path`, or run from a container image or a node-local environment.',
  },
  detect({ operations, files }) {
    const missed = misses(operations);
    const otherErrors = sum(
      LOOKUPS,
      (name) => (operations[name]?.errors ?? 0) - (operations[name]?.errnos['ENOENT'] ?? 0),
    );
    const calls = Math.round(missed.count - otherErrors);
    if (calls < MIN_CALLS) return undefined;
    return {
      message: `${formatCount(calls)} lookups found no such file, not counting those before a file was made.`,
      evidence: { calls },
      seconds: (missed.seconds * calls) / missed.count,
      calls,
      files,
      blame: (usage) => misses(usage.calls).count,
    };
  },
};
