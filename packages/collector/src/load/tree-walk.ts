/**
 * The rules never blame `du`, `find` or `rsync` for asking about every file: that is their purpose, and a report has no
 * line to change. They are common causes of a storm all the same, so the view of load names them.
 */
import { ruleOf } from '@iofs-ts/analysis/findings/table';
import { formatCount, formatList } from '@iofs-ts/analysis/format/units';
import type { Summary } from '@iofs-ts/analysis/summary';
import { allCallsOf, sum } from '@iofs-ts/analysis/summary/activity';
import type { LoadFinding } from './finding.ts';

const FEWEST_CALLS = 1000;
const SHOWN_COMMANDS = 3;
/** At each end of the sorted paths, this share may lie outside the tree, as the job's script and its log do. */
const STRAY_SHARE = 0.1;

/** The deepest directory that holds most of the paths, unless that is the root. */
function treeOf(paths: string[]): string | undefined {
  const [sorted, strays] = [paths.toSorted(), Math.floor(STRAY_SHARE * paths.length)];
  const [first, last] = [sorted[strays]!.split('/').slice(0, -1), sorted.at(-1 - strays)!.split('/')];
  const depth = first.findIndex((name, at) => name !== last[at]);
  return (depth < 0 ? first : first.slice(0, depth)).join('/') || undefined;
}

/** A finding if such tools made most of the job's calls, and most of its files lie where `isHere` says. */
export function treeWalkOf({ programs, files }: Summary, isHere: (path: string) => boolean): LoadFinding | undefined {
  const { id, expectedOf = [] } = ruleOf('metadata-heavy');
  const tools = programs.filter(({ command }) => expectedOf.includes(command));
  const calls = sum(tools, ({ metadataCalls = 0 }) => metadataCalls);
  if (calls < Math.max(FEWEST_CALLS, sum(programs, allCallsOf) / 2)) return undefined;
  const paths = files.flatMap(({ path, other }) => (other ? [] : path));
  const here = paths.filter(isHere);
  if (2 * here.length <= paths.length) return undefined;
  const names = tools.sort((a, b) => allCallsOf(b) - allCallsOf(a)).map(({ command }) => command);
  return {
    id,
    severity: 'info',
    title: 'A walk over many files',
    message: `The job made ${formatCount(calls)} metadata calls with ${formatList(names, SHOWN_COMMANDS)}.`,
    advice:
      'A tool such as du, find or rsync asks about every file in the tree. Run it once, on the smallest tree that will do, and never in a loop or in many jobs at once. Pack small files into an archive.',
    file: treeOf(here),
  };
}
