/** One row for each rank or process, one column for each time bin. */
import type uPlot from 'uplot';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import type { HeatmapRow, Timeline } from '@iofs-ts/analysis/summary';
import { byId, colour, element } from './dom.ts';
import { axis, clockOf, middles, mountPlot } from './plot.ts';

const AXES_HEIGHT = 58;
const LABEL_HEIGHT = 18;
const MAX_LABEL_CHARACTERS = 26;
/** The faintest cell must still stand out from an empty one. */
const MIN_OPACITY = 0.12;
const HINT = 'Point at a cell, or use the arrow keys.';

const QUANTITIES = [
  {
    key: 'seconds',
    label: 'I/O time',
    hue: 'accent',
    format: (rate: number) => `${Number((100 * rate).toPrecision(2))}% of the time`,
  },
  { key: 'readBytes', label: 'Read', hue: 'read', format: (rate: number) => `${formatBytes(rate)}/s` },
  { key: 'writeBytes', label: 'Written', hue: 'write', format: (rate: number) => `${formatBytes(rate)}/s` },
] as const;

function shorten(label: string): string {
  return label.length > MAX_LABEL_CHARACTERS ? `${label.slice(0, MAX_LABEL_CHARACTERS - 1)}…` : label;
}

function laneAxis(lanes: HeatmapRow[], rowHeight: number): uPlot.Axis {
  const every = 2 ** Math.max(0, Math.ceil(Math.log2(LABEL_HEIGHT / rowHeight)));
  const rows = lanes.map((_, row) => row).filter((row) => row % every === 0);
  const labels = rows.map((row) => shorten(lanes[row]!.label));
  const size = 20 + 6.5 * Math.max(...labels.map((label) => label.length));
  const splits = rows.map((row) => row + 0.5);
  return axis('', { size, labelSize: 0, grid: { show: false }, splits: () => splits, values: () => labels });
}

function paintCells(plot: uPlot, edges: number[], rates: number[][], max: number, hue: string): void {
  const { ctx, bbox } = plot;
  const xs = edges.map((edge) => Math.round(plot.valToPos(edge, 'x', true)));
  const yOf = (row: number): number => Math.round(bbox.top + (bbox.height * row) / rates.length);
  const gap = bbox.height / rates.length >= 10 ? 1 : 0;
  ctx.save();
  ctx.fillStyle = colour(hue);
  rates.forEach((cells, row) =>
    cells.forEach((rate, bin) => {
      if (rate <= 0) return;
      // The root keeps one peak from washing out all the rest.
      ctx.globalAlpha = MIN_OPACITY + (1 - MIN_OPACITY) * Math.sqrt(rate / max);
      ctx.fillRect(xs[bin]!, yOf(row), Math.max(1, xs[bin + 1]! - xs[bin]!), yOf(row + 1) - yOf(row) - gap);
    }),
  );
  ctx.restore();
}

export function drawHeatmap(lanes: HeatmapRow[], { edges }: Timeline): void {
  const container = byId('heatmap');
  const views = QUANTITIES.map((quantity) => {
    const rates = lanes.map((lane) => lane[quantity.key].map((total, bin) => total / (edges[bin + 1]! - edges[bin]!)));
    return { ...quantity, rates, max: Math.max(0, ...rates.map((cells) => Math.max(...cells))) };
  }).filter(({ max }) => max > 0);
  let view = views[0];
  if (!view) return container.replaceWith(element('p', { className: 'empty' }, 'No process is known.'));

  const clock = clockOf(edges);
  const rowHeight = Math.max(3, Math.min(26, Math.floor(400 / lanes.length)));
  const readout = element('p', { className: 'hint readout', ariaLive: 'polite' }, HINT);
  const scale = element('span', { className: 'scale hint' });
  const paint = (plot: uPlot): void => {
    const { rates, max, hue, format } = view!;
    paintCells(plot, clock.edges, rates, max, hue);
    const ramp = (from: string, to: string): HTMLElement => {
      const strip = element('i');
      strip.style.background = `linear-gradient(to right, ${colour(hue)}${from}, ${colour(hue)}${to})`;
      return strip;
    };
    scale.replaceChildren('0', ramp('1f', '8f'), format(max / 4), ramp('8f', 'ff'), format(max));
  };
  const describe = (plot: uPlot): void => {
    const { left = -1, top = -1 } = plot.cursor;
    const row = Math.floor((top / plot.over.clientHeight) * lanes.length);
    const bin = clock.edges.findIndex((edge) => edge > plot.posToVal(left, 'x')) - 1;
    const rate = view!.rates[row]?.[bin];
    readout.textContent =
      rate === undefined ? HINT : `${lanes[row]!.label}, ${clock.describe(bin)}: ${view!.format(rate)}`;
  };
  const options: Omit<uPlot.Options, 'width'> = {
    height: AXES_HEIGHT + rowHeight * lanes.length,
    legend: { show: false },
    cursor: { drag: { x: false }, points: { show: false } },
    scales: { x: { time: false }, y: { range: [0, lanes.length], dir: -1 } },
    axes: [{ ...clock.axis, grid: { show: false } }, laneAxis(lanes, rowHeight)],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [paint], setCursor: [describe] },
  };
  const steps = { across: middles(clock.edges), rows: lanes.length };
  const plot = mountPlot(container, options, [clock.edges, clock.edges.map(() => 0)], steps);

  const choices = views.map((choice) => {
    const onchange = (): void => {
      view = choice;
      plot.redraw();
    };
    const input = element('input', { type: 'radio', name: 'quantity', checked: choice === view, onchange });
    return element('label', {}, input, choice.label);
  });
  container.before(element('div', { className: 'controls', role: 'radiogroup', ariaLabel: 'Show' }, ...choices, scale));
  container.after(readout);
}
