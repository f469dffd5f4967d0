/** Tables that sort and search. Only the rows on view are in the document. */
import { formatBytes, formatCount, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { TableData, Unit } from '../html/page-types.ts';
import { element } from './dom.ts';

const FIRST_ROWS = 12;
const MORE_ROWS = 200;
const FORMATS = { count: formatCount, bytes: formatBytes, seconds: formatSeconds };

type Value = TableData['rows'][number][number];

function cell(value: Value, unit: Unit, isName: boolean): HTMLElement {
  const className = isName ? 'name' : unit;
  const [, directory, name] = (isName && /^(\/(?:.*\/)?)(.+)$/.exec(String(value))) || [];
  if (directory && name) return element('td', { className }, element('span', {}, directory), name);
  if (typeof value !== 'number' || unit === 'text' || unit === 'id') {
    return element('td', { className }, String(value ?? ''));
  }
  return element('td', { className, title: String(value) }, value === 0 ? '–' : FORMATS[unit](value));
}

function compare(a: Value, b: Value, collator: Intl.Collator): number {
  if (typeof a === 'string' || typeof b === 'string') return collator.compare(String(a ?? ''), String(b ?? ''));
  return (a ?? -1) - (b ?? -1);
}

export function drawTable(container: HTMLElement, name: string, { columns, rows, sortedBy }: TableData): void {
  const collator = new Intl.Collator('en', { numeric: true });
  const isLabel = (column: number): boolean => ['text', 'id'].includes(columns[column]![1]);
  const shown = columns
    .map((_, at) => at)
    .filter((at) => rows.some((row) => (isLabel(at) ? (row[at] ?? '') !== '' : row[at])));
  const order = { column: sortedBy, descending: true };
  let limit = FIRST_ROWS;

  const search = element('input', { type: 'search', placeholder: `Search ${name}`, ariaLabel: `Search ${name}` });
  const status = element('span', { className: 'hint', ariaLive: 'polite' });
  const more = element('button', { type: 'button' }, 'Show more');
  const body = element('tbody');
  const heads = shown.map((column) => {
    const [title, unit] = columns[column]!;
    const onclick = (): void => {
      order.descending = order.column === column ? !order.descending : !isLabel(column);
      order.column = column;
      update();
    };
    return element('th', { scope: 'col', className: unit }, element('button', { type: 'button', onclick }, title));
  });

  function update(): void {
    const words = search.value.toLowerCase().split(/\s+/);
    const matching = rows.filter((row) => {
      const text = row
        .filter((_, column) => isLabel(column))
        .join(' ')
        .toLowerCase();
      return words.every((word) => text.includes(word));
    });
    const sign = order.descending ? -1 : 1;
    matching.sort((a, b) => sign * compare(a[order.column] ?? null, b[order.column] ?? null, collator));
    const lines = matching
      .slice(0, limit)
      .map((row) => shown.map((at) => cell(row[at] ?? null, columns[at]![1], at === 0)));
    body.replaceChildren(...lines.map((cells) => element('tr', {}, ...cells)));
    heads.forEach((head, at) => {
      head.ariaSort = shown[at] !== order.column ? null : order.descending ? 'descending' : 'ascending';
    });
    status.textContent = `${formatCount(lines.length)} of ${formatCount(matching.length)}`;
    more.hidden = matching.length <= limit;
  }

  search.addEventListener('input', update);
  more.addEventListener('click', () => {
    limit += MORE_ROWS;
    update();
  });
  const table = element('table', { ariaLabel: name }, element('thead', {}, element('tr', {}, ...heads)), body);
  const controls = element('div', { className: 'controls' }, search, status);
  container.append(controls, element('div', { className: 'scroll' }, table), more);
  update();
}
