/** One row for each rank or process, one column for each time bin. */
import type uPlot from 'uplot';
import { formatBytes, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { Timeline } from '@iofs-ts/analysis/summary';
import type { Heatmap } from '../html/page-types.ts';
import { byId, colour, element, sayEmpty } from './dom.ts';
import { LaneList, TEXT_HEIGHT } from './lanes.ts';
import { clockOf, middles, mountPlot } from './plot.ts';
import type { Zoom } from './zoom.ts';

const AXES_HEIGHT = 58;
const CELLS_HEIGHT = 520;
/** The faintest cell must still stand out from an empty one. */
const MIN_OPACITY = 0.12;
/** Past this, several of a row's processes were in calls at once. Less may be rounding. */
const MOST_OF_ONE = 1.05;
const HINT = 'Point at a cell, or use the arrow keys.';

function formatBusy(share: number): string {
  if (share >= MOST_OF_ONE) return `${Number(share.toPrecision(2))} calls at once`;
  return share > 0 && share < 1e-4
    ? '<0.01% of the time'
    : `${Number((100 * Math.min(1, share)).toPrecision(2))}% of the time`;
}

function formatThroughput(rate: number): string {
  return rate > 0 && rate < 0.5 ? '<1 B/s' : `${formatBytes(rate)}/s`;
}

const BYTES = { format: formatThroughput, formatTotal: formatBytes };
const QUANTITIES = [
  { key: 'seconds', label: 'I/O time', hue: 'accent', format: formatBusy, formatTotal: formatSeconds },
  { key: 'readBytes', label: 'Read', hue: 'read', ...BYTES },
  { key: 'writeBytes', label: 'Written', hue: 'write', ...BYTES },
] as const;

function paintCells(plot: uPlot, edges: number[], rates: number[][], max: number, hue: string): void {
  const { ctx, bbox } = plot;
  const inView = (x: number): number => Math.round(Math.max(bbox.left, Math.min(bbox.left + bbox.width, x)));
  const xs = edges.map((edge) => inView(plot.valToPos(edge, 'x', true)));
  const yOf = (row: number): number => Math.round(bbox.top + (bbox.height * row) / rates.length);
  const gap = bbox.height / rates.length >= 10 * devicePixelRatio ? 1 : 0;
  ctx.save();
  ctx.fillStyle = colour(hue);
  rates.forEach((cells, row) => {
    let peak = 0;
    cells.forEach((rate, bin) => {
      // Bins that fall in one pixel are drawn as the highest of them.
      if (edges[bin + 1]! > plot.scales['x']!.min!) peak = Math.max(peak, rate);
      if (xs[bin + 1] === xs[bin]) return;
      // The root keeps one peak from washing out all the rest.
      ctx.globalAlpha = peak > 0 ? MIN_OPACITY + (1 - MIN_OPACITY) * Math.sqrt(peak / max) : 0;
      ctx.fillRect(xs[bin]!, yOf(row), xs[bin + 1]! - xs[bin]!, yOf(row + 1) - yOf(row) - gap);
      peak = 0;
    });
  });
  ctx.restore();
}

function scaleOf(max: number, hue: string, format: (rate: number) => string): (Node | string)[] {
  const strip = element('i');
  strip.style.background = `linear-gradient(to right, ${colour(hue)}1f, ${colour(hue)}8f 25%, ${colour(hue)})`;
  return ['0', strip, format(max)];
}

export function drawHeatmap({ lanes, slowest }: Heatmap, { edges }: Timeline, zoom: Zoom): void {
  const container = byId('heatmap');
  const views = QUANTITIES.map((quantity) => {
    const rates = lanes.map((lane) => lane[quantity.key].map((total, bin) => total / (edges[bin + 1]! - edges[bin]!)));
    const totals = lanes.map((lane) => lane.totals[quantity.key]);
    return { ...quantity, rates, totals, max: Math.max(0, ...rates.map((cells) => Math.max(...cells))) };
  }).filter(({ max }) => max > 0);
  const weight = ({ key, totals }: (typeof views)[number]): number =>
    key === 'seconds' ? Number.MAX_VALUE : totals.reduce((all, total, row) => all + total * lanes[row]!.ranks, 0);
  let [view] = views.toSorted((a, b) => weight(b) - weight(a));
  if (!view) return sayEmpty(container);

  const clock = clockOf(edges);
  const fitting = Math.max(3, Math.min(26, Math.floor(CELLS_HEIGHT / lanes.length)));
  let rowHeight = fitting;
  const list = new LaneList(
    lanes.map(({ label }) => label),
    slowest,
  );
  const readout = element('p', { className: 'hint readout', ariaLive: 'polite' }, HINT);
  const scale = element('span', { className: 'scale hint' });
  const paint = (plot: uPlot): void => {
    const { rates, totals, max, hue, format, formatTotal } = view!;
    paintCells(plot, clock.edges, rates, max, hue);
    list.draw(plot, rowHeight, totals, formatTotal);
    container.style.setProperty('--tone', `var(--${hue})`);
    scale.replaceChildren(...scaleOf(max, hue, format));
  };
  const describe = (plot: uPlot): void => {
    const { left = -1, top = -1 } = plot.cursor;
    const { rates, totals, format, formatTotal } = view!;
    const row = Math.floor((top / plot.over.clientHeight) * lanes.length);
    const bin = clock.edges.findIndex((edge) => edge > plot.posToVal(left, 'x')) - 1;
    const [rate, lane] = [rates[row]?.[bin], lanes[row]];
    if (rate === undefined || !lane) return readout.replaceChildren(HINT);
    const total = `${formatTotal(totals[row]!)} in all${lane.ranks > 1 ? ', for each' : ''}`;
    readout.textContent = `${lane.label}, ${total}. ${clock.describe(bin)}: ${format(rate)}`;
  };
  const heightOf = (): number => AXES_HEIGHT + rowHeight * lanes.length;
  const options: Omit<uPlot.Options, 'width'> = {
    height: heightOf(),
    padding: [10, (plot) => list.margins(plot)[1], 0, (plot) => list.margins(plot)[0]],
    legend: { show: false },
    cursor: { points: { show: false } },
    scales: { x: { time: false }, y: { range: [0, lanes.length], dir: -1 } },
    axes: [{ ...clock.axis, grid: { show: false } }, { show: false }],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [paint], setCursor: [describe] },
  };
  const steps = { across: () => middles(clock.edges), rows: lanes.length, zoom };
  const plot = mountPlot(container, options, [clock.edges, clock.edges.map(() => 0)], steps);

  const choices = views.map((choice) => {
    const onchange = (): void => {
      view = choice;
      plot.redraw(false);
    };
    const input = element('input', { type: 'radio', name: 'quantity', checked: choice === view, onchange });
    return element('label', {}, input, choice.label);
  });
  const tall = element('input', { type: 'checkbox' });
  tall.addEventListener('change', () => {
    rowHeight = tall.checked ? TEXT_HEIGHT : fitting;
    plot.setSize({ width: plot.width, height: heightOf() });
  });
  const group = element('div', { className: 'controls', role: 'radiogroup', ariaLabel: 'Show' }, ...choices);
  const naming = element('label', { hidden: fitting >= TEXT_HEIGHT }, tall, 'Name every row');
  container.before(element('div', { className: 'controls' }, naming, group, scale));
  container.after(readout);
}
