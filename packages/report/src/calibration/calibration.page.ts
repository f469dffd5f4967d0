/** Draws the calibration page's charts, in the browser. */
/// <reference lib="dom" />
import type uPlot from 'uplot';
import { formatBytes, formatSeconds } from '@iofs-ts/analysis/format/units';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { byId } from '../page/dom.ts';
import { axis, mountPlot, repaint, spacedOut } from '../page/plot.ts';
import { followTheme } from '../page/theme.ts';
import { Zoom } from '../page/zoom.ts';
import './calibration.css';
import type { ChartData } from './chart-data.ts';

/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLORS = ['#009e73', '#0072b2', '#e69f00', '#d55e00'];
const HEIGHT = 320;
const LOGARITHMIC = 3;
const FIRST_SHOWN_BYTES = 4096;

type Format = (value: number) => string;

function logAxis(label: string, format: Format, ticks: (min: number, max: number) => number[]): uPlot.Axis {
  return axis(label, {
    size: label ? 30 : 60,
    splits: (chart, index, min, max) =>
      index === 0
        ? spacedOut(chart, ticks(min, max), (tick) => Math.log(tick / min) / Math.log(max / min))
        : ticks(min, max),
    filter: (_chart, values) => values,
    values: (_chart, values) => values.map(format),
    ...(!label && { labelSize: 0 }),
  });
}

function powersOf(base: number, multiples = [1]): (min: number, max: number) => number[] {
  const all = Array.from({ length: 48 }, (_, index) => multiples.map((each) => each * base ** (index - 10))).flat();
  return (min, max) => all.filter((value) => value >= min && value <= max);
}

function legend(format: Format): (chart: uPlot, value: number | null) => string {
  return (_chart, value) => (value === null ? '' : format(value));
}

function draw(parent: HTMLElement, options: Omit<uPlot.Options, 'width' | 'height'>, data: uPlot.AlignedData): uPlot {
  const chart = mountPlot(parent, { ...options, height: HEIGHT }, data, {
    across: (): number[] => Array.from(chart.data[0]),
    zoom: new Zoom(),
  });
  return chart;
}

const LOG_X: uPlot.Scale = { time: false, distr: LOGARITHMIC, range: (_chart, min, max) => [min, max] };

function drawLines(parent: HTMLElement, { bytes, bounds, medians }: ChartData): void {
  const lines = SCENARIOS.map((label, at) => ({ label, stroke: COLORS[at], width: 2, value: legend(formatSeconds) }));
  const dots = COLORS.map((fill) => ({
    class: 'median',
    paths: () => null,
    points: { show: true, size: 7, fill, stroke: fill },
  }));
  const options = {
    scales: { x: LOG_X, y: { distr: LOGARITHMIC } },
    axes: [logAxis('size of a call', formatBytes, powersOf(2)), logAxis('', formatSeconds, powersOf(10))],
    series: [
      { label: 'size', value: legend(formatBytes) },
      ...lines.map((line) => ({ ...line, points: { show: false } })),
      ...dots,
    ],
  };
  draw(parent, options, [bytes, ...bounds, ...medians]);
}

function drawDensities(parent: HTMLElement, select: HTMLSelectElement, { densities }: ChartData): void {
  for (const { bytes } of densities) select.add(new Option(formatBytes(bytes), '', false, bytes === FIRST_SHOWN_BYTES));
  const chosen = (): uPlot.AlignedData => {
    const { seconds, heights } = densities[select.selectedIndex]!;
    return [seconds, ...heights];
  };
  const curves = SCENARIOS.map((label, at) => ({
    label,
    stroke: COLORS[at],
    fill: `${COLORS[at]}33`,
    value: legend((height) => `${Math.round(100 * height)}% of its peak`),
    points: { show: false },
  }));
  const ticks = (min: number, max: number): number[] => powersOf(10, max / min > 300 ? [1] : [1, 2, 5])(min, max);
  const options = {
    scales: { x: LOG_X },
    padding: [10, 24, 0, 24] as uPlot.Padding,
    axes: [logAxis('duration of a call', formatSeconds, ticks), { show: false }],
    series: [{ label: 'latency', value: legend(formatSeconds) }, ...curves],
  };
  const chart = draw(parent, options, chosen());
  select.addEventListener('change', () => chart.setData(chosen()));
}

followTheme(repaint);
for (const data of JSON.parse(byId('data').textContent) as ChartData[]) {
  drawLines(byId(`${data.direction}-lines`), data);
  drawDensities(byId(`${data.direction}-densities`), byId(data.direction).querySelector('select')!, data);
}
