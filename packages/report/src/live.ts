/** One screen of `iofs top`. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { skippedNotices, lossNotices } from '@iofs-ts/analysis/coverage/notices';
import { callName, processLabel } from '@iofs-ts/analysis/format/names';
import {
  formatBytes,
  formatCount,
  formatRate,
  formatSeconds,
  formatShare,
  plural,
} from '@iofs-ts/analysis/format/units';
import type { Moment } from '@iofs-ts/analysis/load/follow';
import type { OperationSummary, SummaryView, Activity } from '@iofs-ts/analysis/summary';
import { allCallsOf, bytesOf, entriesOf, metadataCallsOf } from '@iofs-ts/analysis/summary/activity';
import { lengthOf, type TimeSpan } from '@iofs-ts/analysis/tally/long-calls';
import { clip, paint, table, warnings, type TextOptions } from './terminal/layout.ts';
import { orDash } from './terminal/tables.ts';
import { formatMix, PATTERN_LABELS, setupOf, titleOf } from './wording.ts';

const OPERATION_ROWS = 4;
const LABEL_WIDTH = 9;
const RATE_WIDTH = 13;
const LEVELS = '▁▂▃▄▅▆▇█';

const ORDERS = { time: (activity: Activity) => activity.seconds, bytes: bytesOf, calls: allCallsOf };
export type Order = keyof typeof ORDERS;
export const ORDER_NAMES = Object.keys(ORDERS) as Order[];

/** Per second. */
export type Rates = Record<'Read' | 'Write' | 'Metadata', number>;

/** The rates of one screen, and the time that they stand for. */
export interface PastRates extends Rates, TimeSpan {}

export interface LiveOptions extends TextOptions {
  height: number;
  order: Order;
  /** The rates of earlier screens, oldest first. */
  history: Rates[];
}

function ratesOf({ summary, seconds }: Moment): Rates {
  const { read, write, copy } = summary.operations;
  const perSecond = (operation?: OperationSummary): number => ((operation?.bytes ?? 0) + (copy?.bytes ?? 0)) / seconds;
  return { Read: perSecond(read), Write: perSecond(write), Metadata: metadataCallsOf(summary) / seconds };
}

/** Adds a screen's rates to the history. A long call is known only once it ends, and then fills in the time that it took. */
export function extendHistory(history: PastRates[], moment: Moment): void {
  const { endMs } = moment.summary;
  for (const { read, write, ...span } of moment.earlier) {
    for (const past of history) {
      const overlapMs = Math.min(past.endMs, span.endMs) - Math.max(past.startMs, span.startMs);
      const perSecond = Math.max(0, overlapMs) / 1000 / lengthOf(span) / lengthOf(past);
      past.Read += read * perSecond;
      past.Write += write * perSecond;
    }
  }
  history.push({ ...ratesOf(moment), startMs: endMs - 1000 * moment.seconds, endMs });
}

function sparkline(values: number[]): string {
  const max = Math.max(...values);
  return values.map((value) => (value > 0 ? LEVELS[Math.ceil((value / max) * LEVELS.length) - 1] : '·')).join('');
}

function rateLines(moment: Moment, options: LiveOptions): string[] {
  const recent = options.history.slice(-(options.width - LABEL_WIDTH - RATE_WIDTH - 2));
  return entriesOf(ratesOf(moment)).map(([label, rate]) => {
    const figure = label === 'Metadata' ? `${formatRate(rate)}/s` : `${formatBytes(rate)}/s`;
    const trend = recent.length > 1 ? `  ${sparkline(recent.map((rates) => rates[label]))}` : '';
    return label.padEnd(LABEL_WIDTH) + figure.padStart(RATE_WIDTH) + paint(trend, 'cyan', options);
  });
}

function stateLine({ state, seconds, summary }: Moment): string {
  const at = `${formatSeconds(seconds)} up to ${new Date(summary.endMs).toTimeString().slice(0, 8)}`;
  if (state === 'running') return `Running. Rates over the ${at}.`;
  return `${state === 'finished' ? 'Finished.' : 'Silent: killed or stopped?'} Last I/O: the ${at}.`;
}

function shapeLines({ patterns, accesses, classes }: SummaryView, { width }: TextOptions): string[] {
  return DIRECTIONS.flatMap((direction) => {
    const { misaligned, rereadBytes } = accesses[direction];
    const parts = [
      formatMix(patterns[direction], PATTERN_LABELS),
      misaligned > 0 && `${formatCount(misaligned)} misaligned`,
      rereadBytes > 0 && `${formatBytes(rereadBytes)} read again`,
      classes && formatMix(classes[direction]),
    ].filter(Boolean);
    const label = direction === 'read' ? 'Reads' : 'Writes';
    return parts.length > 0 ? [clip(label.padEnd(LABEL_WIDTH) + parts.join('; '), width)] : [];
  });
}

function operationLines({ summary, seconds }: Moment, options: TextOptions): string[] {
  const rows = entriesOf(summary.operations)
    .filter(([, { count }]) => count > 0)
    .sort((a, b) => b[1].seconds - a[1].seconds)
    .slice(0, OPERATION_ROWS)
    .map(([name, { count, bytes, errors, latency }]) => [
      callName(name),
      formatRate(count / seconds),
      orDash(bytes / count, formatBytes),
      ...[latency.p50, latency.p99, latency.max].map((value) => orDash(value, formatSeconds)),
      orDash(errors / seconds, formatRate),
    ]);
  return table(['Operation', 'calls/s', 'mean size', 'median', 'p99', 'slowest', 'failed/s'], rows, options);
}

function busiest(
  title: string,
  rows: [string, Activity][],
  limit: number,
  seconds: number,
  options: LiveOptions,
): string[] {
  const weight = ORDERS[options.order];
  const cells = rows
    .sort((a, b) => weight(b[1]) - weight(a[1]))
    .slice(0, limit)
    .map(([name, activity]) => [
      name,
      formatShare(activity.seconds, seconds),
      // A process reads and writes what it copies. The row of a file is that of the target.
      orDash((activity.read.bytes + (title === 'File' ? 0 : (activity.copiedBytes ?? 0))) / seconds, formatBytes),
      orDash((activity.write.bytes + (activity.copiedBytes ?? 0)) / seconds, formatBytes),
      formatRate(allCallsOf(activity) / seconds),
    ]);
  return cells.length > 0 ? ['', ...table([title, 'in I/O', 'read/s', 'written/s', 'calls/s'], cells, options)] : [];
}

/** At most `height` lines. */
export function renderLive(moment: Moment, options: LiveOptions): string[] {
  const { state, summary, seconds, silentAgents, leftOut } = moment;
  if (state === 'waiting') {
    return [
      clip('iofs top: waiting for the first interval', options.width),
      ...warnings(skippedNotices(leftOut, 1), options),
    ];
  }
  const silent = state === 'running' && silentAgents > 0 ? [`${plural(silentAgents, 'agent')} stopped writing.`] : [];
  const top = [
    paint(clip(`iofs top: ${titleOf(summary)} (${setupOf(summary)})`, options.width), 'bold', options),
    clip(stateLine(moment), options.width),
    ...warnings([...silent, ...lossNotices(summary), ...skippedNotices(leftOut, 1)], options),
    ...rateLines(moment, options),
    ...shapeLines(summary, options),
    '',
    ...(summary.idle ? ['No I/O in this interval. A call shows once it has ended.'] : operationLines(moment, options)),
  ];
  const all = summary.processes;
  const named = all.some((process) => !process.other) ? all : [];
  const processes = named.map((row): [string, Activity] => [processLabel(row, summary.hosts.length > 1), row]);
  const files = summary.filesUsed.map((row): [string, Activity] => [row.path, row]);
  // Each table also takes a blank line and its head.
  const room = Math.max(2, options.height - top.length - 4);
  const processRows = Math.min(processes.length, Math.max(room >> 1, room - files.length));
  return [
    ...top,
    ...busiest('File', files, room - processRows, seconds, options),
    ...busiest('Process', processes, processRows, seconds, options),
  ].slice(0, options.height);
}
