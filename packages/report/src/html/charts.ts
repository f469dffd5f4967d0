/** The cards that the page's script draws its charts in, and what each says if it has nothing to draw. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { plural } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import { sum } from '@iofs-ts/analysis/summary/activity';
import { slowestInWords } from './heatmap.ts';
import { markup, withCode, type Content, type Markup } from './markup.ts';

export const ZOOM_HINT = 'To zoom, drag across a chart, or press + and - in it. 0 shows all again.';

export function chartCard(id: string, title: string, empty: string, hint?: Content): Markup {
  return markup`<div class="card"><h3>${title}</h3>${hint && markup`<p class="hint">${hint}</p>`}
<div id="${id}" class="chart" data-empty="${empty}" role="group" aria-label="${title}. The arrow keys move through the values."></div></div>`;
}

function transfersOf({ operations }: SummaryView): number {
  return sum(DIRECTIONS, (direction) => operations[direction]?.count ?? 0);
}

/** The calls of a Darshan log that went through stdio. */
function streamCallsOf(summary: SummaryView): number {
  const { darshan } = summary;
  return darshan ? transfersOf(summary) - sum(Object.values(darshan.sizeBins).flat(), Number) : 0;
}

/** Why there is nothing to show of the sizes or offsets of reads and writes. */
export function whyNo(what: 'sizes' | 'offsets', summary: SummaryView): string {
  const count = transfersOf(summary);
  if (count === 0)
    return summary.operations.copy ? `The job only copied, and copies have no ${what} here.` : 'No reads or writes.';
  const calls = plural(count, 'read or write', 'reads and writes');
  if (streamCallsOf(summary) === count) return `Darshan keeps no ${what} for stdio, which made the job's ${calls}.`;
  if (summary.darshan) return `The log does not have this for the job's ${calls}.`;
  return `No ${what} are known of the job's ${calls}: they failed, their detail was lost, or the report is narrowed.`;
}

/** For a card on sizes or offsets that has only some of the calls. It starts with a space. */
export function withoutStreams(summary: SummaryView): string {
  const count = streamCallsOf(summary);
  return count > 0 && count < transfersOf(summary) ? ` This leaves out ${plural(count, 'call')} through stdio.` : '';
}

/** Of the default interval, which is a second. */
const FEW_INTERVALS = 3;

export function overTimeCards(summary: SummaryView): Markup {
  const { darshan, processes, heatmap } = summary;
  const ranked = heatmap.some(({ rankCount }) => rankCount > 0);
  const who = processes.every(({ other }) => other)
    ? 'Hosts'
    : ranked && summary.parallelism > 1
      ? 'Ranks'
      : 'Processes';
  const method = darshan
    ? "Calls and times are spread evenly from each file's first call to its last, and so are bytes if the log has no heatmap."
    : 'Averages over each interval of the profile. A longer call is spread over the time that it took.';
  const isCoarse =
    !darshan && summary.batches <= FEW_INTERVALS * summary.hosts.length && summary.runSeconds < FEW_INTERVALS;
  const finer = isCoarse && withCode(' So short a run shows more with `--interval 0.1`.');
  const copies = summary.operations.copy && ' Copied bytes count as read and as written.';
  const noBytes = transfersOf(summary) > 0 ? 'No read or write moved any bytes.' : 'No reads or writes.';
  const bands = heatmap.some(({ rankCount }) => rankCount > 1) && ' A row of several ranks shows their mean.';
  const rows = markup`<b id="slowest">${slowestInWords(summary)}</b> Each row's total is on its right.${bands}`;
  return markup`<p class="hint">${method}${finer}${copies} ${ZOOM_HINT}</p><div class="controls zoom"></div>
<div class="columns">${chartCard('throughput', 'Throughput', noBytes)}${chartCard('rates', 'Operations', 'No calls.')}</div>
${chartCard('heatmap', `${who} over time`, 'No time or bytes are known of any process.', rows)}`;
}
