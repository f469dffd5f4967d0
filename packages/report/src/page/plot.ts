/** What all charts share: axes with units, the theme, resizing and the keyboard. */
import uPlot from 'uplot';
import { formatBytes, formatCount } from '@iofs-ts/analysis/format/units';
import { colour } from './dom.ts';
import type { Zoom } from './zoom.ts';

const FONT = '12px system-ui, sans-serif';
const BINARY_STEPS = Array.from({ length: 56 }, (_, power) => 2 ** power);
const WHOLE_STEPS = Array.from({ length: 14 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
/** The width that a label on an x axis needs, and about how much of a chart lies beside that axis. */
const TICK_WIDTH = 64;
const MARGINS_WIDTH = 110;
const plots: uPlot[] = [];

export function axis(label: string, options: uPlot.Axis = {}): uPlot.Axis {
  const line = { stroke: () => colour('line'), width: 1 };
  const text = { stroke: () => colour('muted'), font: FONT, labelFont: FONT };
  return { label, labelSize: 18, ...text, grid: line, ticks: line, ...options };
}

/** Every tick, or every second or third, so that the labels do not touch. `placeOf` goes from 0 to 1 along the axis. */
export function spacedOut(plot: uPlot, ticks: number[], placeOf: (tick: number) => number, kept = 0): number[] {
  const width = Math.max(1, plot.width - MARGINS_WIDTH);
  const fits = (step: number): boolean =>
    ticks.slice(step).every((tick, at) => (placeOf(tick) - placeOf(ticks[at]!)) * width >= TICK_WIDTH);
  let step = 1;
  while (!fits(step)) step++;
  return ticks.filter((_, at) => (at - kept) % step === 0);
}

function shortCount(count: number): string {
  if (count >= 1e9) return `${count / 1e9} G`;
  return count >= 1e6 ? `${count / 1e6} M` : formatCount(count);
}

export function countAxis(label: string): uPlot.Axis {
  return axis(label, { size: 66, incrs: WHOLE_STEPS, values: (_, ticks) => ticks.map(shortCount) });
}

export function throughputAxis(): uPlot.Axis {
  const values = (_: uPlot, ticks: number[]): string[] => ticks.map((tick) => `${formatBytes(tick)}/s`);
  return axis('bytes per second', { size: 80, incrs: BINARY_STEPS, values });
}

export interface Clock {
  /** The edges of the time bins, in the unit of the axis. */
  edges: number[];
  axis: uPlot.Axis;
  /** The bin's span in words. */
  describe: (bin: number) => string;
}

export function clockOf(edgeSeconds: number[]): Clock {
  const last = edgeSeconds.at(-1)!;
  const [unit, symbol, size] =
    last > 4 * 3600 ? ['hours', 'h', 3600] : last > 600 ? ['minutes', 'min', 60] : ['seconds', 's', 1];
  const edges = edgeSeconds.map((seconds) => seconds / size);
  const digits = Math.max(2, Math.ceil(Math.log10(edges.length / (last / size || 1))));
  const at = (edge: number): number => Number(edges[edge]!.toFixed(digits));
  return {
    edges,
    axis: axis(`${unit} after the start`, { size: 30, space: TICK_WIDTH, values: (_, ticks) => ticks.map(String) }),
    describe: (bin) => `${at(bin)}–${at(bin + 1)} ${symbol}`,
  };
}

/** From 0, with a little room above the highest value. */
export function fromZero(_: uPlot, __: number, max: number | null): [number, number] {
  return [0, Math.max(1, (max ?? 0) * 1.08)];
}

export interface Steps {
  /** The x values that the left and right keys go through. */
  across: () => number[];
  /** How many rows the up and down keys go through. */
  rows?: number;
  zoom?: Zoom;
}

function followKeys(plot: uPlot, container: HTMLElement, { across, rows = 1, zoom }: Steps): void {
  let [column, row] = [0, 0];
  const show = (): void => {
    const left = plot.valToPos(across()[column]!, 'x');
    plot.setCursor({ left, top: (plot.over.clientHeight * (row + 0.5)) / rows });
  };
  // After a zoom by other means, the keys go on from what is in view.
  const enterView = (): void => {
    const { min = -Infinity, max = Infinity } = plot.scales['x']!;
    const xs = across();
    if (xs[column]! < min || xs[column]! > max)
      column = Math.max(
        0,
        xs.findIndex((x) => x >= min),
      );
  };
  const moves: Record<string, [number, number] | undefined> = {
    ArrowLeft: [-1, 0],
    ArrowRight: [1, 0],
    Home: [-Infinity, 0],
    End: [Infinity, 0],
    ...(rows > 1 && { ArrowUp: [0, -1], ArrowDown: [0, 1] }),
  };
  container.tabIndex = 0;
  container.addEventListener('focus', () => {
    enterView();
    if (container.matches(':focus-visible')) show();
  });
  container.addEventListener('keydown', (event) => {
    const move = event.altKey ? undefined : moves[event.key];
    if (move) {
      event.preventDefault();
      enterView();
      column = Math.max(0, Math.min(across().length - 1, column + move[0]));
      row = Math.max(0, Math.min(rows - 1, row + move[1]));
      zoom?.reveal(across()[column]!);
      if (move[1]) container.querySelectorAll('li')[row]?.scrollIntoView({ block: 'nearest' });
    }
    // uPlot applies a new range in a microtask.
    if (move || event.key.length === 1) queueMicrotask(show);
  });
}

export function mountPlot(
  container: HTMLElement,
  options: Omit<uPlot.Options, 'width'>,
  data: uPlot.AlignedData,
  steps: Steps,
): uPlot {
  const plot = new uPlot({ width: container.clientWidth, padding: [10, 24, 0, 0], ...options }, data, container);
  new ResizeObserver(() => plot.setSize({ width: container.clientWidth, height: plot.height })).observe(container);
  plot.root.querySelector('.u-legend')?.setAttribute('aria-live', 'polite');
  steps.zoom?.join(plot, container);
  followKeys(plot, container, steps);
  plots.push(plot);
  return plot;
}

export function middles(edges: number[]): number[] {
  return edges.slice(1).map((edge, at) => (edges[at]! + edge) / 2);
}

/** After a change of theme. */
export function repaint(): void {
  for (const plot of plots) plot.redraw(true, true);
}
