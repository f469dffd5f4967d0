/** Two runs side by side, as text. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { callName } from '@iofs-ts/analysis/format/names';
import {
  formatBytes,
  formatCount,
  formatEstimate,
  formatList,
  formatSeconds,
  formatShare,
} from '@iofs-ts/analysis/format/units';
import { entriesOf } from '@iofs-ts/analysis/summary/activity';
import { type Change, type Comparison, type Measure, NOISE, type Side } from '@iofs-ts/analysis/verdict/compare';
import { paint, paragraphs, table, warnings, wrap, type Style, type TextOptions } from './terminal/layout.ts';
import { formatMix, methodOf, PATTERN_LABELS } from './wording.ts';

const OPERATION_ROWS = 6;
const LABEL_WIDTH = 16;
/** `reclaim` and `flush` are FUSE's halves of `unlink` and `close`, and `lookup` its search of a path. */
const FUSE_STEPS = ['reclaim', 'flush', 'lookup'];
const WITHIN_NOISE = 'within noise';
const NOISE_NOTE =
  `Times within ${formatShare(NOISE.factor - 1, 1)} or ${formatSeconds(NOISE.seconds)} of each other are marked as noise: ` +
  'one run of each cannot tell them apart.';

const shift = ({ before, after }: Change): number => Math.abs(after - before);

const MEASURES: Record<Measure, [label: string, format: (value: number) => string]> = {
  runSeconds: ['Run time', formatSeconds],
  monitorSeconds: ['  added by the monitor (est.)', formatEstimate],
  ioSeconds: ['Time in I/O', formatSeconds],
  readBytes: ['Read', formatBytes],
  reads: ['  calls', formatCount],
  writeBytes: ['Written', formatBytes],
  writes: ['  calls', formatCount],
  copiedBytes: ['Copied', formatBytes],
  metadataCalls: ['Metadata calls', formatCount],
  misaligned: ['Misaligned calls', formatCount],
  rereadBytes: ['Read again', formatBytes],
};

const FATES: [keyof Comparison['findings'], label: string, Style][] = [
  ['resolved', 'Gone', 'green'],
  ['remaining', 'Still there', 'yellow'],
  ['new', 'New', 'red'],
  ['unknown', 'Cannot tell', 'dim'],
];

function describeChange({ before, after, withinNoise }: Change): string {
  if (before === after) return 'same';
  if (withinNoise) return WITHIN_NOISE;
  if (before === 0 || after === 0) return before === 0 ? 'new' : 'gone';
  const factor = Math.max(before, after) / Math.min(before, after);
  if (factor < 2) return `${formatShare(Math.abs(after - before), before)} ${after < before ? 'less' : 'more'}`;
  return `${factor < 10 ? factor.toFixed(1) : formatCount(factor)}× ${after < before ? 'less' : 'more'}`;
}

function row(label: string, change: Change, format: (value: number) => string): string[] {
  return [label, format(change.before), format(change.after), describeChange(change)];
}

/** The counts of calls that differ, the largest difference first. Unlike times, they repeat from run to run. */
function changedCounts({ operations }: Comparison, options: TextOptions): string[] {
  const rows = entriesOf(operations)
    .filter(([name, { count }]) => count.before !== count.after && !FUSE_STEPS.includes(name))
    .sort((a, b) => shift(b[1].count) - shift(a[1].count))
    .map(([name, { count }]) => row(callName(name), count, formatCount));
  if (rows.length === 0) return ['No count of calls changed.'];
  return table(['Calls that changed', 'before', 'after', 'change'], rows, options);
}

function fates({ findings, before, after }: Comparison, options: TextOptions): string[] {
  const lines = FATES.flatMap(([fate, label, style]) =>
    findings[fate].flatMap((id) => {
      const found = [before, after].flatMap((side) => side.findings.filter((finding) => finding.id === id));
      const stakes = found.map(({ severity, seconds }) => `${severity}, ${formatSeconds(seconds)}`).join(' → ');
      const text = wrap(`${found[0]!.title} (${id}): ${stakes}`, options.width, label.padEnd(LABEL_WIDTH));
      return text.map((line) => paint(line, style, options));
    }),
  );
  return [paint('Findings', 'bold', options), ...(lines.length > 0 ? lines : ['None in either run.'])];
}

function mixes({ before, after }: Comparison, options: TextOptions): string[] {
  return DIRECTIONS.flatMap((direction) => {
    const mix = (what: string, of: (side: Side) => string): string[] => {
      const label = `${direction === 'read' ? 'Read' : 'Write'} ${what}`.padEnd(LABEL_WIDTH);
      const both = [before, after].map(of);
      return both.some(Boolean) ? wrap(both.map((text) => text || 'none').join(' → '), options.width, label) : [];
    };
    return [
      ...mix('patterns', (side) => formatMix(side.patterns[direction], PATTERN_LABELS, 2)),
      ...mix('classes', (side) => formatMix(side.classes?.[direction] ?? {})),
    ];
  });
}

export function renderComparison(comparison: Comparison, names: [string, string], options: TextOptions): string {
  const heading = (['before', 'after'] as const).flatMap((side, at) => {
    const setup = [formatList(comparison[side].commands, 2), methodOf(comparison[side])].filter(Boolean).join(', ');
    return wrap(`${names[at]} (${setup})`, options.width, at === 0 ? 'Before  ' : 'After   ');
  });
  const totals = entriesOf(comparison.totals)
    .filter(([, { before, after }]) => before + after > 0)
    .map(([measure, change]) => row(MEASURES[measure][0], change, MEASURES[measure][1]));
  const operations = entriesOf(comparison.operations)
    .filter(([name]) => !FUSE_STEPS.includes(name))
    .sort((a, b) => shift(b[1].seconds) - shift(a[1].seconds))
    .slice(0, OPERATION_ROWS)
    .map(([name, { seconds }]) => row(callName(name), seconds, formatSeconds));
  const hasNoise = [...totals, ...operations].some((cells) => cells.includes(WITHIN_NOISE));
  return paragraphs([
    [...heading, ...warnings(comparison.notices, options)],
    changedCounts(comparison, options),
    table(['Totals', 'before', 'after', 'change'], totals, options),
    table(['Time by operation', 'before', 'after', 'change'], operations, options),
    hasNoise ? wrap(NOISE_NOTE, options.width) : [],
    mixes(comparison, options),
    fates(comparison, options),
  ]);
}
