/** The figures behind the page's charts and tables, cut to a size that a browser opens at once. */
import { DIRECTIONS, PATTERNS } from '@iofs-ts/core/batch';
import { forEachBucket, latencyBound, sizeBound, sizeBucket, type Histogram } from '@iofs-ts/core/histogram';
import { GROUP_OF } from '@iofs-ts/core/operations';
import { printable } from '@iofs-ts/core/text/printable';
import { SIZE_BOUNDS } from '@iofs-ts/analysis/darshan/format/counters';
import { LARGE_BYTES } from '@iofs-ts/analysis/findings/rule';
import { callName } from '@iofs-ts/analysis/format/names';
import { OTHER, type DarshanSource, type SummaryView, type Activity } from '@iofs-ts/analysis/summary';
import { addActivity, emptyActivity, entriesOf, opensOf, otherCallsOf, sum } from '@iofs-ts/analysis/summary/activity';
import { directoryTestOf } from '@iofs-ts/analysis/summary/directories';
import { PATTERN_LABELS } from '../wording.ts';
import { groupTables } from './groups.ts';
import { heatmapOf, rounded } from './heatmap.ts';
import { embeddedJson } from './markup.ts';
import type { Distribution, PageData, TableData } from './page-types.ts';

const MAX_TABLE_BYTES = 1_000_000;
/** The histograms have eight buckets for each doubling; the chart has one. */
const LATENCY_BUCKETS_PER_BAR = 8;
const MIN_BARS = 8;

type Row = TableData['rows'][number];

function distribution(
  groups: [Distribution['series'][number]['group'], Histogram[]][],
  bucketsPerBar: number,
  boundOf: (bucket: number) => number,
  alwaysShown: number[] = [],
): Distribution {
  const counted = groups.map(([group, histograms]) => {
    const bars = new Map<number, number>();
    for (const histogram of histograms) {
      forEachBucket(histogram, (bucket, count) => {
        const bar = Math.floor(bucket / bucketsPerBar);
        bars.set(bar, (bars.get(bar) ?? 0) + count);
      });
    }
    return { group, bars };
  });
  const used = counted.flatMap(({ bars }) => [...bars.keys()]);
  if (used.length === 0) return { bounds: [], series: [] };
  used.push(...alwaysShown);
  const span = Math.max(...used) - Math.min(...used) + 1;
  const length = Math.max(span, MIN_BARS);
  const first = Math.max(0, Math.min(...used) - ((length - span) >> 1));
  return {
    bounds: Array.from({ length: length + 1 }, (_, at) => boundOf((first + at) * bucketsPerBar)),
    series: counted
      .filter(({ bars }) => bars.size > 0)
      .map(({ group, bars }) => ({ group, counts: Array.from({ length }, (_, at) => bars.get(first + at) ?? 0) })),
  };
}

function darshanSizes({ sizeBins }: DarshanSource): Distribution {
  const series = DIRECTIONS.map((group) => ({ group, counts: sizeBins[group] }));
  return { bounds: SIZE_BOUNDS, series: series.filter(({ counts }) => counts.some(Boolean)) };
}

const ACTIVITY_COLUMNS: TableData['columns'] = [
  ['I/O time', 'seconds'],
  ['Read', 'bytes'],
  ['Reads', 'count'],
  ['Written', 'bytes'],
  ['Writes', 'count'],
  ['Copied', 'bytes'],
  ['Opens', 'count'],
  ['Other calls', 'count'],
  ['Pattern', 'text'],
  ['Misaligned', 'count'],
  ['Read again', 'bytes'],
];

function activityCells(activity: Activity): Row {
  const { read, write } = activity;
  const counts = PATTERNS.map((pattern) => read.patterns[pattern] + write.patterns[pattern]);
  const most = Math.max(...counts);
  const prefix = most < 0.9 * sum(counts, Number) ? 'mostly ' : '';
  return [
    rounded(activity.seconds),
    read.bytes,
    read.count,
    write.bytes,
    write.count,
    activity.copiedBytes ?? 0,
    opensOf(activity),
    otherCallsOf(activity) - opensOf(activity),
    most > 0 ? prefix + PATTERN_LABELS[PATTERNS[counts.indexOf(most)]!] : null,
    read.misaligned + write.misaligned,
    read.rereadBytes,
  ];
}

/** As many of the rows as fit. The rest go into one "other" row, so that each column still adds up. */
function activityTable<Item extends Activity & { other?: true }>(
  items: Item[],
  columns: TableData['columns'],
  names: (item: Item) => Row,
): TableData {
  const rows: Row[] = [];
  let other: Activity | undefined;
  let room = MAX_TABLE_BYTES;
  for (const item of items) {
    const row = item.other || room < 0 ? undefined : [...names(item), ...activityCells(item)];
    if (row) room -= Buffer.byteLength(embeddedJson(row).text);
    if (row) rows.push(row);
    else addActivity((other ??= emptyActivity()), item);
  }
  const cut = items.filter((item) => !item.other).length - rows.length;
  if (other) rows.push([...columns.map((_, at) => (at === 0 ? OTHER : null)), ...activityCells(other)]);
  return { columns: [...columns, ...ACTIVITY_COLUMNS], rows, sortedBy: columns.length, cut };
}

function operationTable({ operations }: SummaryView): TableData {
  return {
    columns: [
      ['Operation', 'text'],
      ['Time', 'seconds'],
      ['Calls', 'count'],
      ['Bytes', 'bytes'],
      ['Median', 'seconds'],
      ['99th percentile', 'seconds'],
      ['Slowest', 'seconds'],
      ['Failed', 'count'],
      ['With', 'text'],
    ],
    rows: entriesOf(operations).map(([name, { seconds, count, bytes, latency, errors, errnos }]) => {
      const failedWith = printable(Object.keys(errnos).slice(0, 4).join(', '));
      const latencies = [latency.p50, latency.p99, latency.max].map((value) => (count > 0 ? value : null));
      return [callName(name), seconds, count, bytes, ...latencies, errors, failedWith];
    }),
    sortedBy: 1,
  };
}

export function pageDataOf(summary: SummaryView): PageData {
  const { timeline, accesses, operations, files, directories, processes } = summary;
  const isDirectory = directoryTestOf(summary);
  const latenciesOf = (group: string): Histogram[] =>
    entriesOf(operations).flatMap(([name, { histogram }]) => (GROUP_OF[name] === group ? [histogram] : []));
  const sizes = DIRECTIONS.map((direction): [typeof direction, Histogram[]] => [
    direction,
    [accesses[direction].sizes],
  ]);
  const processColumns: TableData['columns'] = [
    ['Command', 'text'],
    ['Host', 'text'],
    ['Pid', 'id'],
    ['Rank', 'id'],
  ];
  return {
    timeline,
    heatmap: heatmapOf(summary),
    sizes: summary.darshan
      ? darshanSizes(summary.darshan)
      : distribution(sizes, 1, sizeBound, [sizeBucket(LARGE_BYTES)]),
    latencies: distribution(
      (['read', 'write', 'metadata'] as const).map((group) => [group, latenciesOf(group)]),
      LATENCY_BUCKETS_PER_BAR,
      latencyBound,
    ),
    tables: {
      ...groupTables(summary),
      operations: operationTable(summary),
      files: activityTable(files.slice(0, summary.top), [['File', 'text']], (file) => [
        printable(isDirectory(file) ? file.path.replace(/\/?$/, '/') : file.path),
      ]),
      directories: activityTable(directories.slice(0, summary.top), [['Directory', 'text']], ({ path }) => [
        printable(path),
      ]),
      processes: activityTable(processes.slice(0, summary.top), processColumns, ({ command, host, pid, rank }) => [
        printable(command),
        printable(host),
        pid,
        rank,
      ]),
    },
  };
}
