/** Programs and tasks in the terminal. */
import { formatCount, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import { sum } from '@iofs-ts/analysis/summary/activity';
import { FORMATS, groupColumns, type Grouping, groupsBy } from '../groups.ts';
import { clip, table, type TextOptions } from './layout.ts';
import { orDash } from './tables.ts';

const TITLES = { program: 'Programs', task: 'Tasks' };
const SHORT_HEADS: Record<string, string> = { processes: 'procs', metadata: 'meta' };
/** Columns give way in this order, until the names have this much room. The finding always stays. */
const LEAST_NEEDED = ['metadata', 'written', 'read', 'CPU', 'copied', 'processes', 'in I/O'];
const NAME_WIDTH = { brief: 36, full: 18 };
const BRIEF_PROGRAMS = 3;

function widest(cells: string[]): number {
  return cells.reduce((most, { length }) => Math.max(most, length), 0);
}

/** The first `limit` rows. The title says so if there are more. */
export function groupTable(
  by: Grouping,
  summary: SummaryView,
  limit: number,
  options: TextOptions,
  form: keyof typeof NAME_WIDTH = 'full',
): string[] {
  const all = groupsBy(by, summary);
  const groups = all.slice(0, limit);
  if (groups.length === 0) return [];
  const title = all.length > limit ? `${TITLES[by]}, ${limit} of ${formatCount(all.length)}` : TITLES[by];
  const names = [title, ...groups.map(([label]) => label)];
  const columns = new Map<string, string[]>();
  for (const [head, unit, figureOf] of groupColumns(summary)) {
    columns.set(head, [
      SHORT_HEADS[head] ?? head,
      ...groups.map(([, group]) => orDash(figureOf(group) ?? 0, FORMATS[unit])),
    ]);
  }
  columns.set('finding', ['finding', ...groups.map(([, { finding }]) => finding ?? '-')]);
  const room = options.width - Math.min(NAME_WIDTH[form], widest(names));
  for (const head of LEAST_NEEDED) if (sum(columns.values(), (cells) => widest(cells) + 2) > room) columns.delete(head);
  const [head, ...rows] = names.map((name, at) => [name, ...Array.from(columns.values(), (cells) => cells[at]!)]);
  return table(head!, rows, options);
}

/** One line for the summary. */
export function programsInWords({ programs }: SummaryView, width: number): string {
  const words = programs.slice(0, BRIEF_PROGRAMS).map(({ command, processCount, cpuSeconds }) => {
    const name = processCount > 1 ? `${command} ×${formatCount(processCount)}` : command;
    return cpuSeconds ? `${name} (${formatSeconds(cpuSeconds)} CPU)` : name;
  });
  const more = programs.length - words.length;
  return clip([...words, ...(more > 0 ? [plural(more, 'other')] : [])].join(', '), width);
}
