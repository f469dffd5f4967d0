/** The results as text. */
import type { Comparison, DaemonTotals, RoundTrips, Section, Spread, Target } from './results.ts';

const DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

export function figure(value: number | undefined, scale = 1): string {
  return value === undefined ? '' : DIGITS.format(value * scale);
}

function ratio(spread: Spread | undefined): string {
  if (!spread) return '';
  const [median, min, max] = [spread.median, spread.min, spread.max].map((x) => x.toFixed(x < 0.1 ? 3 : 2));
  return `${median}× (${min}–${max})`;
}

/** `alignment` has an `l` or an `r` for each column. Columns with nothing under their heading are left out. */
export function table(alignment: string, heading: string[], rows: string[][]): string {
  const all = [heading, ...rows];
  const columns = [...heading.keys()].filter((column) => rows.some((row) => row[column]));
  const widths = heading.map((_, column) => Math.max(...all.map((row) => row[column]!.length)));
  const pad = (row: string[], column: number): string =>
    alignment[column] === 'l' ? row[column]!.padEnd(widths[column]!) : row[column]!.padStart(widths[column]!);
  const line = (row: string[]): string => columns.map((column) => pad(row, column)).join('  ');
  return all.map((row) => line(row).trimEnd()).join('\n');
}

function comparisonTable(comparisons: Comparison[]): string {
  const rows = comparisons.flatMap(({ workload, unit, entries }) =>
    entries.map((entry, index) => [
      index === 0 ? workload : '',
      entry.subject,
      figure(entry.value.median),
      unit,
      `${figure(entry.value.min)}–${figure(entry.value.max)}`,
      ratio(entry.vsNoMount),
      ratio(entry.vsBindfs),
      figure(entry.cpuSeconds, 1e6),
    ]),
  );
  const heading = ['workload', 'subject', 'median', '', 'range', 'of none', 'of bindfs', 'daemon CPU µs each'];
  return table('llrlrrrr', heading, rows);
}

function daemonTable(daemons: DaemonTotals[]): string {
  const rows = daemons.map(({ subject, cpuSeconds, peakBytes, events, lostEvents }) => [
    subject,
    figure(cpuSeconds),
    figure(peakBytes, 1e-6),
    events?.toLocaleString('en-US') ?? '',
    lostEvents?.toLocaleString('en-US') ?? '',
  ]);
  return table('lrrrr', ['daemon', 'CPU s', 'peak MB', 'events', 'lost'], rows);
}

function roundTripTable(trips: RoundTrips[]): string {
  const rows = trips.map(({ call, subject, requests }, index) => [
    trips[index - 1]?.call === call ? '' : call,
    subject,
    figure(Object.values(requests).reduce((sum, count) => sum + count, 0)),
    Object.entries(requests)
      .map(([name, count]) => (count === 1 ? name : `${figure(count)} ${name}`))
      .join(', '),
  ]);
  return table('llrl', ['call', 'subject', 'requests', 'which'], rows);
}

export function targetTable(targets: Target[]): string {
  const rows = targets.map(({ what, value, unit, bound, limit, met }) => [
    what,
    figure(value),
    unit,
    `${bound} ${figure(limit)}`,
    met ? 'met' : 'MISSED',
  ]);
  return table('lrlll', ['', 'measured', '', 'target', ''], rows);
}

export function renderSection({ suite, title, comparisons, daemons, roundTrips, text, targets }: Section): string {
  const parts = [
    `## ${suite}: ${title}`,
    comparisons?.length && comparisonTable(comparisons),
    roundTrips?.length && roundTripTable(roundTrips),
    daemons?.length && daemonTable(daemons),
    text?.trimEnd(),
    targets?.length && targetTable(targets),
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}
