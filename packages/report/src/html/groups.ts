/** Tasks and programs on the page: a table of each, and the tasks on a time axis. */
import { printable } from '@iofs-ts/core/text/printable';
import { formatCount, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import type { TaskSummary } from '@iofs-ts/analysis/summary/tasks';
import { groupColumns, type Grouping, groupsBy, groupsNoteOf, showsGroups } from '../groups.ts';
import { markup, type Content, type Markup } from './markup.ts';
import type { TableData } from './page-types.ts';

const MAX_TABLE_ROWS = 2000;
const MAX_AXIS_ROWS = 30;
const MAX_LANES = 6;
/** The width of the axis, in the units of its drawing. Runs that are closer than one unit are drawn as one. */
const WIDTH = 1000;
const MOST_TICKS = 8;

function isShown(summary: SummaryView): boolean {
  return summary.tasks.length > 0 && (summary.by !== undefined || showsGroups(summary));
}

function tableOf(by: Grouping, summary: SummaryView): TableData {
  const figures = groupColumns(summary).map(([title, unit]): TableData['columns'][number] => [
    title[0]!.toUpperCase() + title.slice(1),
    unit,
  ]);
  const rows = groupsBy(by, summary)
    .slice(0, Math.min(MAX_TABLE_ROWS, summary.top ?? Infinity))
    .map(([label, group]) => [
      printable(label),
      ...groupColumns(summary).map(([, , figureOf]) => figureOf(group)),
      group.finding ?? '',
    ]);
  const columns: TableData['columns'] = [[by === 'task' ? 'Task' : 'Program', 'text'], ...figures, ['Finding', 'text']];
  return { columns, rows, sortedBy: columns.findIndex(([title]) => title === (by === 'task' ? 'Wall' : 'CPU')) };
}

export function groupTables(summary: SummaryView): Record<string, TableData> {
  return isShown(summary) ? { tasks: tableOf('task', summary), programs: tableOf('program', summary) } : {};
}

/** Runs that overlap lie in lanes below each other. Returns the bars of each lane, in the units of the drawing. */
function lanesOf({ spans }: TaskSummary, seconds: number): [number, number][][] {
  const lanes: { endSeconds: number; bars: [number, number][] }[] = [];
  for (const [start, end] of spans) {
    let lane = lanes.find(({ endSeconds }) => endSeconds <= start);
    if (!lane && lanes.length < MAX_LANES) lanes.push((lane = { endSeconds: end, bars: [] }));
    lane ??= lanes.at(-1)!;
    lane.endSeconds = Math.max(lane.endSeconds, end);
    const from = Math.max(0, (start / seconds) * WIDTH);
    const to = Math.max(from + 1, (end / seconds) * WIDTH);
    const last = lane.bars.at(-1);
    if (last && from < last[1] + 1 && to - from < 4) last[1] = Math.max(last[1], to);
    else lane.bars.push([from, to]);
  }
  return lanes.map(({ bars }) => bars);
}

function axisRow(task: TaskSummary, seconds: number, { findings }: SummaryView): Markup {
  const lanes = lanesOf(task, seconds);
  const bars = lanes.map((lane, at) =>
    lane.map(([from, to]) => {
      const width = Math.max(1, to - from - 1);
      return markup`<rect x="${from.toFixed(1)}" y="${at + 0.08}" width="${width.toFixed(1)}" height="0.84"/>`;
    }),
  );
  const finding = findings.find(({ id, severity }) => id === task.finding && severity !== 'info');
  const longest = task.longestSeconds === null ? '' : `, the longest ${formatSeconds(task.longestSeconds)}`;
  const label = `${task.name}: ${plural(task.runs, 'run')}${longest}${finding ? `. ${finding.title}` : ''}`;
  const kind = finding ? 'at-fault' : task.namedBy === 'runner' ? 'runner' : 'task';
  return markup`<span title="${task.name}">${task.name}</span><svg class="${kind}" role="img" aria-label="${label}"
viewBox="0 0 ${WIDTH} ${lanes.length}" preserveAspectRatio="none"><title>${label}</title>${bars}</svg>`;
}

function ticksOf(seconds: number): Markup[] {
  const unit = seconds > 4 * 3600 ? 3600 : seconds > 240 ? 60 : 1;
  const power = 10 ** Math.floor(Math.log10(seconds / unit / MOST_TICKS));
  const step = unit * power * [1, 2, 5, 10].find((times) => seconds / (unit * power * times) <= MOST_TICKS)!;
  return Array.from({ length: Math.ceil((0.96 * seconds) / step) }, (_, at) => {
    const x = `${((100 * at * step) / seconds).toFixed(2)}%`;
    return markup`<text x="${x}" dx="3" y="13">${at === 0 ? '0' : formatSeconds(at * step)}</text><line x1="${x}" x2="${x}" y2="14"/>`;
  });
}

function timeAxis(summary: SummaryView): Content {
  const timed = summary.tasks.filter(({ spans }) => spans.length > 0);
  const shown = timed.slice(0, summary.top ?? MAX_AXIS_ROWS).sort((a, b) => a.spans[0]![0] - b.spans[0]![0]);
  const seconds = Math.max(0.001, (summary.endMs - summary.startMs) / 1000);
  const cut = shown.length < timed.length && ` These are the ${shown.length} longest of ${formatCount(timed.length)}.`;
  return markup`<div class="card"><h3>Tasks over time</h3>
<p class="hint">Each bar is a run. Red marks a task with a finding that costs time, and grey what starts the tasks.${cut}</p>
<div id="task-axis">${shown.map((task) => axisRow(task, seconds, summary))}<span></span><svg aria-hidden="true">${ticksOf(seconds)}</svg></div></div>`;
}

export function groupCards(summary: SummaryView): [id: string, title: string, content: Content][] {
  if (!isShown(summary)) return [];
  const table = (id: 'tasks' | 'programs'): Markup => {
    const count = summary[id].length;
    const cut = count > MAX_TABLE_ROWS && `The table has ${formatCount(MAX_TABLE_ROWS)} of ${formatCount(count)} rows.`;
    return markup`${cut && markup`<p class="hint">${cut}</p>`}<div class="card" data-table="${id}"></div>`;
  };
  return [
    ['tasks', 'Tasks', markup`<p class="hint">${groupsNoteOf(summary)}</p>${timeAxis(summary)}${table('tasks')}`],
    ['programs', 'Programs', table('programs')],
  ];
}
