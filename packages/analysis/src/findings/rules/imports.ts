import { formatCount, plural } from '../../format/units.ts';
import type { FileSummary } from '../../summary.ts';
import { allCallsOf, callsOf, opensOf, sum } from '../../summary/activity.ts';
import { missesOf } from '../code-files.ts';
import { isEnough, type Rule, weighBy } from '../rule.ts';
import { questionsOf, usesOf } from '../server-requests.ts';

const MIN_CALLS = 1000;
/** With this part of its looks in vain, a search path is worth trimming. */
const MANY_MISSES = 0.3;
/** A file that each rank opens this often is loaded by many short processes, one after another. */
const MANY_STARTS = 10;

const ADVICE =
  'Load them from node-local disk: keep the environment as one archive and unpack it to `$TMPDIR` in the job, ' +
  'or run from a container or SquashFS image.';

/** Python reads a module's source only if it finds no bytecode for it. */
function compilesEachTime(files: FileSummary[]): boolean {
  const count = (ending: string): number =>
    files.filter((file) => file.path.endsWith(ending) && opensOf(file) > 0).length;
  return count('.py') > 2 * count('.pyc');
}

/** Python calls `fstat` twice on each module that it opens, which asks no server. */
function statsByName(file: FileSummary): number {
  const { count, errors } = callsOf(file.calls, ['getattr']);
  return Math.max(0, count - errors - 2 * opensOf(file));
}

export const imports: Rule = {
  id: 'imports',
  title: 'Imports and searches for libraries',
  direction: null,
  siteWeight: weighBy('count', 'open', 'getattr'),
  darshan: 'always',
  explains: [],
  judges: 'code',
  winsOnlyOnServer: true,
  advice: ADVICE,
  adviceFor: {},
  detect(totals) {
    const { files, parallelism } = totals;
    const [calls, seconds] = [sum(files, allCallsOf), sum(files, (file) => file.seconds)];
    if (!isEnough(calls, MIN_CALLS, seconds, files, totals)) return undefined;
    const loaded = files.filter((file) => opensOf(file) > 0);
    const [opens, misses] = [sum(loaded, opensOf), sum(files, missesOf)];
    const starts = Math.round(opens / Math.max(1, loaded.length) / parallelism);
    const uncompiled = compilesEachTime(files);
    const searchMisses = sum(files, (file) => (file.path.endsWith('.pyc') ? 0 : missesOf(file)));
    const further = [
      starts >= MANY_STARTS && `They were loaded ${formatCount(starts)} times: do more of the work in each process.`,
      uncompiled && 'Python found no bytecode for most: run `python -m compileall` on their directory.',
      searchMisses >= MANY_MISSES * (opens + searchMisses) && 'Trim `PYTHONPATH`, `LD_LIBRARY_PATH` or `R_LIBS`.',
    ];
    const did = [
      loaded.length > 0 && `loaded ${plural(loaded.length, 'file')} of modules and libraries`,
      misses > 0 && `looked ${plural(misses, 'time')} for one where there was none`,
    ];
    return {
      message: `For its imports, the job ${did.filter(Boolean).join(', and ') || 'searched its directories'}, in ${plural(calls, 'call')}.`,
      wording: { advice: [ADVICE, ...further].filter(Boolean).join(' ') },
      evidence: { files: loaded.length, opens, misses, calls },
      seconds,
      calls,
      serverCalls: {
        ...usesOf(files),
        ...questionsOf('Stat', files, statsByName, totals),
        ...questionsOf('Miss', files, missesOf, totals),
      },
      files,
      blame: allCallsOf,
      ordinary: true,
    };
  },
};
