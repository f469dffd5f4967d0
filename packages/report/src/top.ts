/** `--top`: only the first rows of each list. The totals and the findings stay whole. */
import { formatCount } from '@iofs-ts/analysis/format/units';
import type { Summary } from '@iofs-ts/analysis/summary';

const LISTS = ['files', 'directories', 'processes', 'programs', 'tasks'] as const;

/** The summary's own lists are cut for the JSON. Its view keeps them for the totals, and has the limit for tables. */
export function withTop(summary: Summary, top: number): Summary {
  const cut = LISTS.filter((list) => summary[list].length > top);
  const counts = cut.map((list) => `${formatCount(summary[list].length - top)} of the ${list}`);
  const notice = `Lists end after ${formatCount(top)}, which leaves out ${counts.join(', ')}. The totals include them.`;
  const notices = cut.length > 0 ? [...summary.notices, notice] : summary.notices;
  const lists = Object.fromEntries(cut.map((list) => [list, summary[list].slice(0, top)]));
  return { ...summary, ...lists, notices, view: { ...summary.view, notices, top } };
}
