/** Zooming along the x axis by keys and buttons, beside uPlot's dragging. Charts that share a `Zoom` move together. */
import type uPlot from 'uplot';
import { element } from './dom.ts';

const STEP = 2;
/** The fewest points that stay in view. */
const LEAST_POINTS = 4;

export class Zoom {
  readonly #plots: uPlot[] = [];
  /** The x value that was last pointed at, which zooming keeps in view. */
  #anchor: number | undefined;

  join(plot: uPlot, container: HTMLElement): void {
    this.#plots.push(plot);
    (plot.hooks.setScale ??= []).push((_, key) => key === 'x' && this.#show(...rangeOf(plot)));
    (plot.hooks.setCursor ??= []).push(({ cursor: { left = -1 } }) => {
      if (left >= 0) this.#anchor = plot.posToVal(left, 'x');
    });
    const factors: Record<string, number | undefined> = { '+': STEP, '=': STEP, '-': 1 / STEP, 0: 0, Escape: 0 };
    container.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      // With Ctrl, these keys zoom the whole page.
      const factor = ctrlKey || metaKey ? undefined : factors[key];
      if (factor !== undefined) this.#zoom(factor);
    });
  }

  /** Moves the view just far enough to hold the value. */
  reveal(x: number): void {
    const plot = this.#plots[0]!;
    const [width, at] = [plot.over.clientWidth, plot.valToPos(x, 'x')];
    if (at < 0 || at > width) this.#showPixels(at < 0 ? at - 1 : at + 1 - width, width);
  }

  buttons(): HTMLElement[] {
    const factors = { 'Zoom in': STEP, 'Zoom out': 1 / STEP, 'Show all': 0 };
    return Object.entries(factors).map(([label, factor]) =>
      element('button', { type: 'button', onclick: () => this.#zoom(factor) }, label),
    );
  }

  /** A factor of 0 shows all. */
  #zoom(factor: number): void {
    const [plot] = this.#plots;
    if (!plot) return;
    const [min, max] = rangeOf(plot);
    if (factor > 1 && Array.from(plot.data[0]).filter((x) => x >= min && x <= max).length < STEP * LEAST_POINTS) return;
    const width = plot.over.clientWidth;
    const anchor = this.#anchor !== undefined && this.#anchor >= min && this.#anchor <= max ? this.#anchor : undefined;
    const middle = anchor === undefined ? width / 2 : plot.valToPos(anchor, 'x');
    this.#showPixels(middle - width / factor / 2, width / factor);
  }

  /** In pixels of the present view, since these suit a logarithmic axis as well. */
  #showPixels(from: number, width: number): void {
    const plot = this.#plots[0]!;
    const ends = [plot.data[0][0]!, plot.data[0][plot.data[0].length - 1]!] as const;
    const [first, last] = [plot.valToPos(ends[0], 'x'), plot.valToPos(ends[1], 'x')];
    if (width >= last - first - 1) return this.#show(...ends);
    const left = Math.max(first, Math.min(last - width, from));
    this.#show(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
  }

  #show(min: number, max: number): void {
    for (const plot of this.#plots) {
      const [from, to] = rangeOf(plot);
      if (from !== min || to !== max) plot.setScale('x', { min, max });
    }
  }
}

function rangeOf({ scales }: uPlot): [number, number] {
  return [scales['x']!.min!, scales['x']!.max!];
}
