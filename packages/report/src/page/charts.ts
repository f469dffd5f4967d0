/** Rates over time, and histograms. */
import uPlot from 'uplot';
import { formatBytes, formatRate, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { Timeline } from '@iofs-ts/analysis/summary';
import type { Distribution } from '../html/page-types.ts';
import { byId, colour, sayEmpty } from './dom.ts';
import { axis, clockOf, countAxis, fromZero, middles, mountPlot, spacedOut, throughputAxis } from './plot.ts';
import type { Zoom } from './zoom.ts';

const HEIGHT = 220;
const GROUP_WIDTH = 0.84;
const DECADES = Array.from({ length: 13 }, (_, power) => 10 ** (power - 9));

function series(label: string, hue: string, format: (value: number) => string, style: uPlot.Series): uPlot.Series {
  const value = (_: uPlot, amount: number | null): string => (amount === null ? '' : format(amount));
  return { label, stroke: () => colour(hue), points: { show: false }, value, ...style };
}

function rateChart(
  container: HTMLElement,
  { edges, zoom }: { edges: number[]; zoom: Zoom },
  lines: [label: string, hue: string, totals: number[]][],
  yAxis: uPlot.Axis,
  format: (rate: number) => string,
): void {
  const used = lines.filter(([, , totals]) => totals.some((total) => total > 0));
  if (used.length === 0) return sayEmpty(container);
  const clock = clockOf(edges);
  const lastBin = edges.length - 2;
  // A step runs from its point to the next, so the last bin needs a second point.
  const rates = (totals: number[]): number[] =>
    edges.map((_, at) => Math.min(at, lastBin)).map((bin) => totals[bin]! / (edges[bin + 1]! - edges[bin]!));
  const binAt = (plot: uPlot, _: number, nearest: number, x: number): number =>
    Math.min(lastBin, plot.data[0][nearest]! > x ? Math.max(0, nearest - 1) : nearest);
  const steps = (hue: string): uPlot.Series => ({
    paths: uPlot.paths.stepped!({ align: 1 }),
    width: 1.5,
    fill: () => `${colour(hue)}22`,
  });
  const options: Omit<uPlot.Options, 'width'> = {
    height: HEIGHT,
    cursor: { y: false, dataIdx: binAt, points: { show: false } },
    scales: { x: { time: false }, y: { range: fromZero } },
    axes: [clock.axis, yAxis],
    series: [
      { label: 'time', value: (_, __, ___, bin) => (bin === null ? '' : clock.describe(Math.min(bin, lastBin))) },
      ...used.map(([label, hue]) => series(label, hue, format, steps(hue))),
    ],
  };
  const data = used.map(([, , totals]) => rates(totals));
  mountPlot(container, options, [clock.edges, ...data], { across: () => middles(clock.edges), zoom });
}

export function drawRates(timeline: Timeline, zoom: Zoom): void {
  const { edges, readBytes, writeBytes, reads, writes, otherCalls } = timeline;
  const bytes: [string, string, number[]][] = [
    ['read', 'read', readBytes],
    ['written', 'write', writeBytes],
  ];
  const calls: typeof bytes = [
    ['reads', 'read', reads],
    ['writes', 'write', writes],
    ['other', 'metadata', otherCalls],
  ];
  rateChart(byId('throughput'), { edges, zoom }, bytes, throughputAxis(), (rate) => `${formatBytes(rate)}/s`);
  rateChart(byId('rates'), { edges, zoom }, calls, countAxis('calls per second'), (rate) => `${formatRate(rate)}/s`);
}

function histogram(
  id: string,
  { bounds, series: groups }: Distribution,
  label: string,
  format: typeof formatBytes,
  ticks: uPlot.Axis,
): void {
  if (groups.length === 0) return sayEmpty(byId(id));
  const edges = bounds.map((_, at) => at);
  const across = middles(edges);
  const width = GROUP_WIDTH / groups.length;
  const bars = (index: number): uPlot.Series.PathBuilder =>
    uPlot.paths.bars!({
      disp: {
        x0: { unit: 1, values: () => across.map((middle) => middle - GROUP_WIDTH / 2 + index * width) },
        size: { unit: 1, values: () => across.map(() => width) },
      },
    });
  const span = (bar: number): string => `${format(bounds[bar]!)} to under ${format(bounds[bar + 1]!)}`;
  const options: Omit<uPlot.Options, 'width'> = {
    height: HEIGHT,
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    scales: { x: { time: false, range: [0, across.length] }, y: { range: fromZero } },
    axes: [axis(`${label} of a call`, { size: 30, ...ticks }), countAxis('calls')],
    series: [
      { label, value: (_, __, ___, bar) => (bar === null ? '' : span(bar)) },
      ...groups.map(({ group }, index) =>
        series(group, group, (count) => plural(count, 'call'), {
          paths: bars(index),
          width: 0,
          fill: () => colour(group),
        }),
      ),
    ],
  };
  mountPlot(byId(id), options, [across, ...groups.map(({ counts }) => counts)], { across: () => across });
}

function sizeTicks({ bounds }: Distribution): uPlot.Axis {
  const values = (_: uPlot, ticks: number[]): string[] => ticks.map((tick) => formatBytes(bounds[tick]!));
  // From 1 MiB outwards, so that the size to aim for has a tick.
  const mark = bounds.indexOf(2 ** 20);
  const splits = (plot: uPlot): number[] => spacedOut(plot, [...bounds.keys()], (at) => at / (bounds.length - 1), mark);
  return { splits, values };
}

/** Each bar is a doubling, whose edges are odd numbers such as 81.9 µs. The ticks stand at round ones. */
function latencyTicks({ bounds }: Distribution): uPlot.Axis {
  const bars = bounds.length - 1;
  const placeOf = (seconds: number): number => bars - Math.log2(bounds[bars]! / seconds);
  const marks = DECADES.filter((seconds) => placeOf(seconds) >= 0 && placeOf(seconds) <= bars);
  const shown = (plot: uPlot): number[] => spacedOut(plot, marks, (seconds) => placeOf(seconds) / bars);
  return { splits: (plot) => shown(plot).map(placeOf), values: (plot) => shown(plot).map(formatSeconds) };
}

export function drawHistograms(sizes: Distribution, latencies: Distribution): void {
  histogram('sizes', sizes, 'size', formatBytes, sizeTicks(sizes));
  // A page from a Darshan log has no such chart.
  if (!document.getElementById('latencies')) return;
  histogram('latencies', latencies, 'duration', formatSeconds, latencyTicks(latencies));
}
