/** A summary as text: one screen after `iofs run`, and in full for `iofs report`. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import { formatBytes, formatCount, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { SummaryView, Viewable, Activity } from '@iofs-ts/analysis/summary';
import { bytesOf, metadataCallsOf, sum } from '@iofs-ts/analysis/summary/activity';
import { type Grouping, groupsNoteOf, showsGroups } from './groups.ts';
import { timeInWords } from './run-time.ts';
import { formatExactBytes, splitNoteOf } from './sizes.ts';
import { detailBlocks } from './terminal/details.ts';
import { allFindings, topFindings } from './terminal/findings.ts';
import { groupTable, programsInWords } from './terminal/groups.ts';
import { paint, paragraphs, warnings, wrap, type TextOptions } from './terminal/layout.ts';
import { groupedRows, operationTable, pathTable, processTable } from './terminal/tables.ts';
import {
  estimateFacts,
  filesystemsOf,
  formatMix,
  mappedOf,
  noFindingsOf,
  overheadOf,
  PATTERN_LABELS,
  sectionsOf,
  setupOf,
  startOf,
  titleOf,
  watchedOf,
} from './wording.ts';

export { textOptions, type TextOptions } from './terminal/layout.ts';

/** A screen of 24 lines, less the offer of `iofs try`, the line that names the profile, and the prompt. */
const SCREEN_LINES = 20;
/** The length of a summary that has nothing to mend. */
const CLEAN_LINES = 13;
const RUN_FILES = 3;
const RUN_TASKS = 4;
const REPORT_ROWS = 10;
/** With `--by`. */
const GROUP_ROWS = 50;
const LABEL_WIDTH = 10;
const VERDICT_STYLES = { yes: 'red', maybe: 'yellow', no: 'green', unknown: 'yellow' } as const;

function fact(label: string, text: string, { width }: TextOptions): string[] {
  return text ? wrap(text, width, label.padEnd(LABEL_WIDTH)) : [];
}

function heading(summary: SummaryView, options: TextOptions): string[] {
  const title = wrap(`iofs: ${titleOf(summary)} (${setupOf(summary)})`, options.width);
  const { answer, message, next } = summary.verdict;
  const verdict = summary.idle
    ? []
    : [
        ...wrap(message, options.width).map((line) => paint(line, VERDICT_STYLES[answer], options)),
        ...(next ? wrap(next, options.width) : []),
      ];
  return [...title.map((line) => paint(line, 'bold', options)), ...verdict, ...warnings(summary.notices, options)];
}

function transfers(summary: SummaryView, direction: Direction): string {
  const { operations, patterns } = summary;
  const operation = operations[direction];
  if (!operation) return '';
  const { bytes, count, seconds } = operation;
  const mix = formatMix(patterns[direction], PATTERN_LABELS, 2);
  const amount = `${formatBytes(bytes)} in ${plural(count, 'call')}, ${formatSeconds(seconds)}`;
  return [amount, mix, splitNoteOf(summary, direction)].filter(Boolean).join('; ');
}

function placesOf(summary: SummaryView): string {
  const [watched, filesystems] = [watchedOf(summary, 4), filesystemsOf(summary, 3)];
  const isWhole = summary.filesystems.length === 1 && watched === summary.filesystems[0]!.mountPoint;
  if (summary.darshan || isWhole || !filesystems) return filesystems || watched;
  return `${watched}, on ${filesystems}`;
}

/** It says what metadata calls are, where that takes no further line. */
function otherCalls(summary: SummaryView, { width }: TextOptions): string {
  const { seconds, operations } = summary;
  const rest = [
    formatSeconds(seconds.metadata),
    operations.fsync && `${plural(operations.fsync.count, 'fsync')}, ${formatSeconds(operations.fsync.seconds)}`,
    seconds.lock > 0 && `${formatSeconds(seconds.lock)} in locks`,
  ];
  const [calls, times] = [plural(metadataCallsOf(summary), 'metadata call'), rest.filter(Boolean).join('; ')];
  const explained = `${calls} (such as open and close), ${times}`;
  return LABEL_WIDTH + explained.length <= width ? explained : `${calls}, ${times}`;
}

function overview(summary: SummaryView, options: TextOptions): string[] {
  const { copy } = summary.operations;
  return [
    ...fact('Time', timeInWords(summary), options),
    ...fact(summary.darshan ? 'Mounts' : 'Watched', placesOf(summary), options),
    ...fact('Read', transfers(summary, 'read'), options),
    ...fact('Written', transfers(summary, 'write'), options),
    ...fact('Copied', copy ? `${formatBytes(copy.bytes)}, ${formatSeconds(copy.seconds)}` : '', options),
    ...fact('Mapped', mappedOf(summary, 1), options),
    ...fact('Other', otherCalls(summary, options), options),
    ...estimateFacts(summary).flatMap(([label, text]) => fact(label, text, options)),
    ...fact('Monitor', summary.darshan ? '' : overheadOf(summary), options),
    ...fact('', summary.cheaperCommand ?? '', options),
  ];
}

/** The tasks take the place of the files. The worst finding is always in words, and further tasks give way to it. */
function workflowSummary(summary: SummaryView, overall: string[], options: TextOptions): string {
  const top = [...overall, ...fact('Programs', programsInWords(summary, options.width - LABEL_WIDTH), options)];
  // Two blank lines, and the head of the table.
  const room = SCREEN_LINES - top.length - 3;
  const findings = topFindings(summary.findings, room - RUN_TASKS, options);
  const rows = Math.max(2, Math.min(RUN_TASKS, room - findings.length));
  return paragraphs([top, groupTable('task', summary, rows, options, 'brief'), findings]);
}

function groupReport(by: Grouping, summary: SummaryView, options: TextOptions): string {
  return paragraphs([
    heading(summary, options),
    groupTable(by, summary, summary.top ?? GROUP_ROWS, options),
    wrap(groupsNoteOf(summary), options.width),
    topFindings(summary.findings, Infinity, options),
  ]);
}

export function renderRunSummary({ view: summary }: Viewable, options: TextOptions): string {
  if (summary.idle) return paragraphs([heading(summary, options)]);
  const top = [...heading(summary, options), ...overview(summary, options)];
  if (showsGroups(summary)) return workflowSummary(summary, top, options);
  const findings = topFindings(summary.findings, SCREEN_LINES - top.length - 1, options);
  const clean = sectionsOf(summary.findings).minor.length === summary.findings.length;
  // The findings name their files, so the table gives way to them. Each block has a blank line before it.
  const taken = top.length + (findings.length > 0 ? 1 + findings.length : 0) + 2;
  const rows = Math.max(0, Math.min(RUN_FILES, (clean ? CLEAN_LINES : SCREEN_LINES) - taken));
  // Trifles, such as a script or the config files that a program looks for, get no row.
  const bytes = sum(summary.files, bytesOf);
  const isTrifle = (row: Activity): boolean => bytesOf(row) <= bytes / 100 && row.seconds < summary.seconds.io / 10;
  const files = groupedRows(summary.filesUsed, rows).filter((row) => !isTrifle(row));
  return paragraphs([top, findings, pathTable('Top files', files, options)]);
}

function accessShape(summary: SummaryView, direction: Direction, options: TextOptions): string[] {
  if (!summary.operations[direction]) return [];
  const { commonSizes, misaligned, rereadBytes } = summary.accesses[direction];
  const sizes = commonSizes.slice(0, 4).map(({ bytes, count }) => `${formatCount(count)} × ${formatExactBytes(bytes)}`);
  const item = (label: string, text: string): string[] => (text ? wrap(text, options.width, label.padEnd(14)) : []);
  return [
    paint(direction === 'read' ? 'Reads' : 'Writes', 'bold', options),
    ...item('  Sizes', sizes.join(', ')),
    ...item('  Patterns', formatMix(summary.patterns[direction], PATTERN_LABELS)),
    ...item('  Misaligned', plural(misaligned, 'call')),
    ...item('  Read again', direction === 'read' ? formatBytes(rereadBytes) : ''),
    ...item('  Classes', formatMix(summary.classes?.[direction] ?? {})),
  ];
}

export function renderReport({ view: summary }: Viewable, options: TextOptions): string {
  if (summary.by) return groupReport(summary.by, summary, options);
  if (summary.idle) return paragraphs([heading(summary, options)]);
  const { findings, directories, top: rows = REPORT_ROWS } = summary;
  const groupings: Grouping[] = showsGroups(summary) ? ['task', 'program'] : [];
  return paragraphs([
    [...heading(summary, options), ...fact('Started', startOf(summary), options), ...overview(summary, options)],
    ...groupings.map((by) => groupTable(by, summary, rows, options)),
    ...(findings.length > 0 ? allFindings(summary, options) : [wrap(noFindingsOf(summary), options.width)]),
    ...detailBlocks(summary, options),
    operationTable(summary, options),
    ...DIRECTIONS.map((direction) => accessShape(summary, direction, options)),
    pathTable('Top files', groupedRows(summary.filesUsed, rows), options),
    directories.length > 1 ? pathTable('Top directories', directories.slice(0, summary.top ?? rows / 2), options) : [],
    processTable(summary, rows, options),
  ]);
}
