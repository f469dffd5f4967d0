/** The parts of the page that need no script: the totals, and how time, sizes, patterns and classes divide. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import {
  formatBytes,
  formatCount,
  formatEstimate,
  formatRange,
  formatSeconds,
  formatShare,
  plural,
} from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import { entriesOf, metadataCallsOf, sum } from '@iofs-ts/analysis/summary/activity';
import { meanOf, overRanks, runInWords, timeInWords, timeParts } from '../run-time.ts';
import { formatExactBytes, splitNoteOf } from '../sizes.ts';
import { estimateFacts, PATTERN_LABELS } from '../wording.ts';
import { whyNo, withoutStreams } from './charts.ts';
import { markup, type Content, type Markup } from './markup.ts';

const COMMON_SIZES = 5;
const NAMES = { read: 'Reads', write: 'Writes' };

function total(key: string, value: number, format: (value: number) => string): Markup {
  return markup`<data value="${value}" data-total="${key}" title="${value}">${format(value)}</data>`;
}

function tile(label: string, figure: Content, detail: Content): Markup {
  return markup`<div class="card tile"><span>${label}</span><b>${figure}</b><span>${detail}</span></div>`;
}

export function tiles(summary: SummaryView): Markup {
  const { operations, seconds, verdict, monitor, cheaperCommand } = summary;
  const calls = (count: number): string => plural(count, 'call');
  const transfers = (direction: Direction, label: string): Markup => {
    const { bytes = 0, count = 0 } = operations[direction] ?? {};
    return tile(label, total(`${direction}.bytes`, bytes, formatBytes), [
      'in ',
      total(`${direction}.count`, count, calls),
    ]);
  };
  return markup`<div class="tiles">${[
    tile('Time in I/O', formatSeconds(verdict.ioSeconds), [
      `of a run of ${runInWords(summary)}`,
      meanOf(summary) && `, ${meanOf(summary)}`,
    ]),
    transfers('read', 'Read'),
    transfers('write', 'Written'),
    operations.copy && tile('Copied', formatBytes(operations.copy.bytes), `in ${calls(operations.copy.count)}`),
    tile(
      'Metadata calls',
      total('metadata.count', metadataCallsOf(summary), formatCount),
      `in ${formatSeconds(seconds.metadata)}${overRanks(summary)}`,
    ),
    !summary.darshan &&
      tile('Added by the monitor', `≈ ${formatEstimate(monitor.addedSeconds)}`, [
        `an estimate: ${formatRange(monitor.addedRange)}`,
        cheaperCommand && markup`. To avoid it: <code>${cheaperCommand}</code>`,
      ]),
  ]}</div>`;
}

/** From this share of the run, waits for a core make the calls' times visibly longer than the time in I/O. */
const CROWDED_SHARE = 0.1;

/** One bar for the whole run. */
export function runBar(summary: SummaryView): Markup {
  const parts = timeParts(summary);
  const segments = parts.map(
    ({ key, label, seconds }) =>
      markup`<div class="${key}" style="flex-grow:${(1000 * seconds) / (summary.verdict.runSeconds || 1)}" title="${label}"></div>`,
  );
  const legend = parts.map(
    ({ key, label, seconds, share }) =>
      markup`<li><i class="${key}"></i>${label} <b>${share}</b> <data value="${seconds}" data-time="${key}">${formatSeconds(seconds)}</data></li>`,
  );
  const { time, verdict } = summary;
  const crowded =
    (time.queuedSeconds ?? 0) >= CROWDED_SHARE * verdict.runSeconds &&
    markup`<p class="hint">The cores were busy, so calls also waited for a core. That wait is part of the times in the charts and tables below, but not of the time in I/O.</p>`;
  return markup`<div id="run-time" class="card"><h3>Where the run went</h3>
<div class="run-bar" role="img" aria-label="${timeInWords(summary)}">${segments}</div><ul>${legend}</ul>${crowded}</div>`;
}

interface Part {
  label: string;
  value: number;
  colour: string;
}

function bars(parts: Part[], whole: number, format: (value: number) => string): Markup {
  const rows = parts.map(({ label, value, colour }) => {
    const percent = whole > 0 ? ((100 * value) / whole).toFixed(1) : 0;
    return markup`<tr><th scope="row">${label}</th>
<td class="track">${value > 0 && markup`<div class="${colour}" style="width:${percent}%"></div>`}</td>
<td>${format(value)}</td><td>${formatShare(value, whole)}</td></tr>`;
  });
  return markup`<table class="bars">${rows}</table>`;
}

function panel(title: string, hint: string, content: Content): Markup {
  return markup`<div class="card"><h3>${title}</h3><p class="hint">${hint}</p>${content}</div>`;
}

/** Counts of calls, for reads and then for writes. Each is out of `wholeOf`, or else out of their sum. */
function byDirection(
  empty: string,
  countsOf: (direction: Direction) => [string, number][],
  wholeOf?: (direction: Direction) => number,
): Content {
  const groups = DIRECTIONS.flatMap((direction) => {
    const parts = countsOf(direction).map(([label, value]) => ({ label, value, colour: direction }));
    const used = parts.filter((part) => part.value > 0);
    const whole = wholeOf?.(direction) ?? sum(used, (part) => part.value);
    const chart = bars(used, whole, (count) => plural(count, 'call'));
    return used.length > 0 ? [markup`<h4>${NAMES[direction]}</h4>${chart}`] : [];
  });
  return groups.length > 0 ? groups : markup`<p class="empty">${empty}</p>`;
}

function facts(pairs: [string, string][]): Markup {
  return markup`<dl>${pairs.map(([term, text]) => markup`<dt>${term}</dt><dd>${text}</dd>`)}</dl>`;
}

export function timeSplit({ seconds }: SummaryView): Markup {
  const parts = (['read', 'write', 'metadata'] as const).map((group) => ({
    label: group,
    value: seconds[group],
    colour: group,
  }));
  return panel('Where the I/O time went', 'Summed over all processes. Writing includes fsync.', [
    bars(parts, seconds.io, formatSeconds),
    seconds.lock > 0 && markup`<p class="hint">Locks took ${formatSeconds(seconds.lock)} more.</p>`,
  ]);
}

export function commonSizes(summary: SummaryView): Markup {
  const { accesses, darshan } = summary;
  const split = splitNoteOf(summary, 'write') || splitNoteOf(summary, 'read');
  const sizesOf = (direction: Direction): [string, number][] =>
    accesses[direction].commonSizes.slice(0, COMMON_SIZES).map(({ bytes, count }) => {
      return [formatExactBytes(bytes), count];
    });
  const all = (direction: Direction): number =>
    sum(darshan?.sizeBins[direction] ?? accesses[direction].sizes.filter((_, at) => at % 2), Number);
  const atEnd = sizesOf('read').some(([size]) => size === formatBytes(0));
  const hint = `Bytes moved by one call${split && `; ${split}`}.${atEnd ? ' A read of 0 B finds the end of a file.' : ''}`;
  return panel('Commonest sizes', hint + withoutStreams(summary), byDirection(whyNo('sizes', summary), sizesOf, all));
}

export function patternMix(summary: SummaryView): Markup {
  const { patterns, accesses, darshan } = summary;
  const { read, write } = accesses;
  const isKnown = DIRECTIONS.some((direction) => Object.values(patterns[direction]).some(Boolean));
  const hint = darshan
    ? "Estimated from the log's counters."
    : 'Exact, from the offsets of each open file and process.';
  return panel('Access patterns', hint + withoutStreams(summary), [
    byDirection(whyNo('offsets', summary), (direction) =>
      entriesOf(patterns[direction]).map(([name, count]) => [PATTERN_LABELS[name], count]),
    ),
    isKnown &&
      facts([
        ['Misaligned', `${plural(read.misaligned, 'read')}, ${plural(write.misaligned, 'write')}`],
        ['Read again', formatBytes(read.rereadBytes)],
      ]),
  ]);
}

export function classMix(summary: SummaryView): Markup {
  const { classes } = summary;
  if (summary.darshan) return markup``;
  if (!classes) {
    return markup`<p class="hint">After <code>iofs calibrate</code>, reports also say which reads came from the cache,
and what other accesses would save.</p>`;
  }
  return panel('Latency classes', "A guess from each call's duration, by a model of the filesystem.", [
    byDirection('No read or write was given a class.', (direction) => Object.entries(classes[direction])),
    facts(estimateFacts(summary)),
  ]);
}
