/** A summary as text: one screen after `iofs run`, and in full for `iofs report`. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import { filesUsed } from '@iofs-ts/analysis/directories';
import { isIdle } from '@iofs-ts/analysis/notices';
import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import { formatBytes, formatCount, formatList, formatSeconds, plural } from '@iofs-ts/analysis/units';
import { metadataCallsOf } from '@iofs-ts/analysis/usage';
import { briefFinding, findingHeading, fullFinding } from './terminal/findings.ts';
import { clip, paint, paragraphs, warnings, wrap, type TextOptions } from './terminal/layout.ts';
import { operationTable, pathTable, processTable } from './terminal/tables.ts';
import {
  estimateFacts,
  formatMix,
  ioShareOf,
  overheadOf,
  PATTERN_LABELS,
  setupOf,
  startOf,
  titleOf,
  verdictOf,
} from './wording.ts';

export { textOptions, type TextOptions } from './terminal/layout.ts';

/** Of 24, with room for the line that names the profile, and for the prompt. */
const SCREEN_LINES = 22;
const RUN_FILES = 3;
const RUN_FINDINGS = 3;
const REPORT_ROWS = 10;
const LABEL_WIDTH = 10;

function fact(label: string, text: string, { width }: TextOptions): string[] {
  return text ? wrap(text, width, label.padEnd(LABEL_WIDTH)) : [];
}

function heading(summary: Summary, options: TextOptions): string[] {
  const title = wrap(`iofs: ${titleOf(summary)} (${setupOf(summary)})`, options.width);
  return [...title.map((line) => paint(line, 'bold', options)), ...warnings(summary.notices, options)];
}

function transfers({ operations, patterns }: Summary, direction: Direction): string {
  const operation = operations[direction];
  if (!operation) return '';
  const { bytes, count, seconds } = operation;
  const mix = formatMix(patterns[direction], PATTERN_LABELS, 2);
  return `${formatBytes(bytes)} in ${plural(count, 'call')}, ${formatSeconds(seconds)}${mix && `; ${mix}`}`;
}

function overview(summary: Summary, options: TextOptions): string[] {
  const { seconds, operations } = summary;
  const { copy, fsync } = operations;
  const other = [
    `${plural(metadataCallsOf(summary), 'metadata call')}, ${formatSeconds(seconds.metadata)}`,
    fsync && `${plural(fsync.count, 'fsync')}, ${formatSeconds(fsync.seconds)}`,
    seconds.lock > 0 && `${formatSeconds(seconds.lock)} in locks`,
  ];
  return [
    ...fact('Watched', formatList(summary.mounts, 4), options),
    ...fact('Time', `I/O took ${formatSeconds(seconds.io / summary.parallelism)} ${ioShareOf(summary)}`, options),
    ...fact('Read', transfers(summary, 'read'), options),
    ...fact('Written', transfers(summary, 'write'), options),
    ...fact('Copied', copy ? `${formatBytes(copy.bytes)}, ${formatSeconds(copy.seconds)}` : '', options),
    ...fact('Other', other.filter(Boolean).join('; '), options),
    ...estimateFacts(summary).flatMap(([label, text]) => fact(label, text, options)),
    ...fact('Monitor', overheadOf(summary), options),
  ];
}

function noFindings(summary: Summary, options: TextOptions): string[] {
  const { text, isAllClear } = verdictOf(summary);
  return wrap(text, options.width).map((line) => paint(line, isAllClear ? 'green' : 'yellow', options));
}

/** The top findings: in words while there is room, and by their headings after that. */
function topFindings(summary: Summary, room: number, options: TextOptions): string[] {
  const { findings } = summary;
  if (findings.length === 0) return noFindings(summary, options);
  // Failed calls cost little time, and still must not be pushed off the screen. Nor may a note push off a warning.
  const urgent = ({ id, severity }: Finding): number =>
    severity === 'info' ? 0 : id === 'io-errors' && severity === 'high' ? 2 : 1;
  const ranked = findings.toSorted((a, b) => urgent(b) - urgent(a));
  const shown = ranked.slice(0, RUN_FINDINGS);
  const rest = ranked.slice(RUN_FINDINGS).map((finding) => finding.id);
  const blocks = shown.map((finding) => [findingHeading(finding, options)]);
  if (rest.length > 0) blocks.push([clip(`Also: ${rest.join(', ')}`, options.width)]);
  for (const [at, finding] of shown.entries()) {
    const brief = briefFinding(finding, options);
    if (blocks.flat().length - 1 + brief.length > room) break;
    blocks[at] = brief;
  }
  return blocks.flat();
}

export function renderRunSummary(summary: Summary, options: TextOptions): string {
  if (isIdle(summary)) return paragraphs([heading(summary, options)]);
  const top = [...heading(summary, options), ...overview(summary, options)];
  const files = pathTable('Top files', filesUsed(summary).slice(0, RUN_FILES), options);
  return paragraphs([top, files, topFindings(summary, SCREEN_LINES - top.length - files.length - 2, options)]);
}

function accessShape(summary: Summary, direction: Direction, options: TextOptions): string[] {
  if (!summary.operations[direction]) return [];
  const { commonSizes, misaligned, rereadBytes } = summary.accesses[direction];
  const sizes = commonSizes.slice(0, 4).map(({ bytes, count }) => `${formatCount(count)} × ${formatBytes(bytes)}`);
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

export function renderReport(summary: Summary, options: TextOptions): string {
  if (isIdle(summary)) return paragraphs([heading(summary, options)]);
  const { findings, directories } = summary;
  return paragraphs([
    [...heading(summary, options), ...fact('Started', startOf(summary), options), ...overview(summary, options)],
    ...(findings.length > 0
      ? findings.map((finding) => fullFinding(finding, summary, options))
      : [noFindings(summary, options)]),
    operationTable(summary, options),
    ...DIRECTIONS.map((direction) => accessShape(summary, direction, options)),
    pathTable('Top files', filesUsed(summary).slice(0, REPORT_ROWS), options),
    directories.length > 1 ? pathTable('Top directories', directories.slice(0, REPORT_ROWS / 2), options) : [],
    processTable(summary, REPORT_ROWS, options),
  ]);
}
