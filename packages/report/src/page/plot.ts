/** What all charts share: axes with units, the theme, resizing and the keyboard. */
import uPlot from 'uplot';
import { formatBytes, formatCount } from '@iofs-ts/analysis/format/units';
import { colour } from './dom.ts';

const FONT = '12px system-ui, sans-serif';
const BINARY_STEPS = Array.from({ length: 56 }, (_, power) => 2 ** power);
const WHOLE_STEPS = Array.from({ length: 14 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
const plots: uPlot[] = [];

export function axis(label: string, options: uPlot.Axis = {}): uPlot.Axis {
  const line = { stroke: () => colour('line'), width: 1 };
  const text = { stroke: () => colour('muted'), font: FONT, labelFont: FONT };
  return { label, labelSize: 18, ...text, grid: line, ticks: line, ...options };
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
  const at = (edge: number): number => Number(edges[edge]!.toFixed(2));
  return {
    edges,
    axis: axis(`${unit} after the start`, { size: 30, values: (_, ticks) => ticks.map(String) }),
    describe: (bin) => `${at(bin)}–${at(bin + 1)} ${symbol}`,
  };
}

/** From 0, with a little room above the highest value. */
export function fromZero(_: uPlot, __: number, max: number | null): [number, number] {
  return [0, Math.max(1, (max ?? 0) * 1.08)];
}

export interface Steps {
  /** The x values that the left and right keys go through. */
  across: number[];
  /** How many rows the up and down keys go through. */
  rows?: number;
}

function followKeys(plot: uPlot, container: HTMLElement, { across, rows = 1 }: Steps): void {
  let [column, row] = [0, 0];
  const show = (): void =>
    plot.setCursor({ left: plot.valToPos(across[column]!, 'x'), top: (plot.over.clientHeight * (row + 0.5)) / rows });
  const moves: Record<string, [number, number] | undefined> = {
    ArrowLeft: [-1, 0],
    ArrowRight: [1, 0],
    Home: [-Infinity, 0],
    End: [Infinity, 0],
    ...(rows > 1 && { ArrowUp: [0, -1], ArrowDown: [0, 1] }),
  };
  container.tabIndex = 0;
  container.addEventListener('focus', () => container.matches(':focus-visible') && show());
  container.addEventListener('keydown', (event) => {
    const move = moves[event.key];
    if (!move) return;
    event.preventDefault();
    column = Math.max(0, Math.min(across.length - 1, column + move[0]));
    row = Math.max(0, Math.min(rows - 1, row + move[1]));
    show();
  });
}

export function mountPlot(
  container: HTMLElement,
  options: Omit<uPlot.Options, 'width'>,
  data: uPlot.AlignedData,
  steps: Steps,
): uPlot {
  const plot = new uPlot({ width: container.clientWidth, padding: [10, 24, 0, 0], ...options }, data, container);
  new ResizeObserver(() => plot.setSize({ width: container.clientWidth, height: options.height })).observe(container);
  plot.root.querySelector('.u-legend')?.setAttribute('aria-live', 'polite');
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
