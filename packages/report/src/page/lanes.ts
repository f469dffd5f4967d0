/** The names to the left of the heatmap's rows and their totals to the right, as text that can be searched and read aloud. */
import type uPlot from 'uplot';
import { element } from './dom.ts';

export const TEXT_HEIGHT = 16;
const CHARACTER_WIDTH = 7.6;
const NARROW_WIDTH = 500;

export class LaneList {
  readonly #labels: string[];
  readonly #slowest: number | undefined;
  readonly #list = element('ol', { className: 'lanes' });

  constructor(labels: string[], slowest: number | undefined) {
    [this.#labels, this.#slowest] = [labels, slowest];
  }

  /** The room to the left and to the right of the cells. */
  margins({ width }: uPlot): [number, number] {
    const longest = Math.max(...this.#labels.map((label) => label.length));
    return [Math.round(Math.min(10 + CHARACTER_WIDTH * longest, 0.34 * width, 220)), width < NARROW_WIDTH ? 88 : 150];
  }

  /** Every row gets a bar. Where rows are lower than a line of text, only some get words, and always the slowest. */
  draw(plot: uPlot, rowHeight: number, totals: number[], format: (total: number) => string): void {
    const apart = Math.ceil(TEXT_HEIGHT / rowHeight);
    const every = 2 ** Math.ceil(Math.log2(apart));
    const most = Math.max(...totals);
    const rows = this.#labels.map((label, row) => {
      const isSlowest = row === this.#slowest;
      const hasWords = isSlowest || (row % every === 0 && Math.abs(row - (this.#slowest ?? Infinity)) >= apart);
      const bar = element('i');
      bar.style.setProperty('--share', String(totals[row]! / most));
      const className = isSlowest ? 'slowest' : hasWords ? '' : 'crowded';
      const total = element('data', { value: String(totals[row]) }, format(totals[row]!));
      return element('li', { className }, element('span', {}, label), bar, total);
    });
    const [left, right] = this.margins(plot);
    this.#list.style.setProperty('--left', `${left}px`);
    this.#list.style.setProperty('--right', `${right}px`);
    this.#list.replaceChildren(...rows);
    plot.over.append(this.#list);
  }
}
