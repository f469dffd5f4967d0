import { formatCount } from '../../format/units.ts';
import type { Activity } from '../../summary.ts';
import { MAKE_A_NAME, callsOf, sum } from '../../summary/activity.ts';
import { SYNC_TOOLS, type Rule, isEnough } from '../rule.ts';
import { questionsOf } from '../server-requests.ts';

const MIN_CALLS = 200;
const LOOKING = ['getattr', 'open', 'opendir', 'access'] as const;
/** A program may check this often that a name is free before it makes the file. Those misses are no search. */
const LOOKS_BEFORE_MAKING = 2;

function missesOf({ calls }: Activity): number {
  return Math.max(0, callsOf(calls, LOOKING).errors - LOOKS_BEFORE_MAKING * callsOf(calls, MAKE_A_NAME).count);
}

export const failedLookups: Rule = {
  id: 'failed-lookups',
  title: 'Looking for files that are not there',
  direction: null,
  siteWeight: (row) => row.missing,
  darshan: { never: 'Darshan counts no failed calls' },
  explains: ['metadata-heavy'],
  advice: 'Shorten search paths, put the likeliest directory first, and sleep between looks when waiting for a file.',
  adviceFor: {},
  withoutCode: { any: 'If they are searches, trim `PATH`, or the list of directories that the program is given.' },
  expectedOf: [...SYNC_TOOLS, 'git'],
  detect(totals) {
    const { operations, files } = totals;
    const errnos = LOOKING.flatMap((name) => Object.entries(operations[name]?.errnos ?? {}));
    const otherErrors = sum(errnos, ([errno, count]) => (errno === 'ENOENT' ? 0 : count));
    const atFault = files.filter((file) => missesOf(file) > 0);
    const calls = Math.round(sum(atFault, missesOf) - otherErrors);
    const seconds = sum(atFault, (file) => {
      const looks = callsOf(file.calls, LOOKING);
      return (looks.seconds * missesOf(file)) / looks.count;
    });
    if (!isEnough(calls, MIN_CALLS, seconds, atFault, totals)) return undefined;
    return {
      message: `The job looked ${formatCount(calls)} times for a file that was not there, and that it did not go on to create.`,
      evidence: { calls },
      seconds,
      calls,
      serverCalls: questionsOf('Miss', atFault, missesOf, totals),
      files: atFault,
      blame: missesOf,
    };
  },
};
