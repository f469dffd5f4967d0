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
  if (directory && name) {
    const parts = directory.split(/(?<=\/)/).flatMap((part) => [part, element('wbr')]);
    return element('td', { className }, element('span', {}, ...parts), name);
  }
  if (typeof value !== 'number' || unit === 'text' || unit === 'id') {
    return element('td', { className }, String(value ?? ''));
  }
  return element('td', { className, title: String(value) }, value === 0 ? '–' : FORMATS[unit](value));
}

function compare(a: Value, b: Value, collator: Intl.Collator): number {
  if (typeof a === 'string' || typeof b === 'string') return collator.compare(String(a ?? ''), String(b ?? ''));
  return (a ?? -1) - (b ?? -1);
}

/** A `*` stands for anything, as in the patterns of findings. Those may come with their quotes, or with `…` or `./` in front. */
function matcherOf(search: string): (text: string) => boolean {
  const words = search
    .toLowerCase()
    .replace(/\b(rank|pid) +(?=\d)/g, '$1=')
    .split(/\s+/);
  const patterns = words.map((word) => word.replace(/^["']?(…|\.(?=\/))?|["'],?$/g, '').split('*'));
  const holds = (text: string, parts: string[]): boolean => {
    let at = 0;
    return parts.every((part) => {
      const found = text.indexOf(part, at);
      at = found + part.length;
      return found >= 0;
    });
  };
  return (text) => patterns.every((parts) => holds(text.toLowerCase(), parts));
}

export function drawTable(container: HTMLElement, name: string, { columns, rows, sortedBy, cut }: TableData): void {
  const collator = new Intl.Collator('en', { numeric: true });
  const isLabel = (column: number): boolean => ['text', 'id'].includes(columns[column]![1]);
  const shown = columns
    .map((_, at) => at)
    .filter((at) => rows.some((row) => (isLabel(at) ? (row[at] ?? '') !== '' : row[at])));
  // With its column's title, so that `rank 12` finds that rank.
  const textOf = (row: Value[]): string =>
    row
      .map((value, at) =>
        !isLabel(at) || value === null ? '' : columns[at]![1] === 'id' ? `${columns[at]![0]}=${value}` : value,
      )
      .join(' ');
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
    const matches = matcherOf(search.value);
    const matching = rows.filter((row) => matches(textOf(row)));
    const sign = order.descending ? -1 : 1;
    matching.sort((a, b) => sign * compare(a[order.column] ?? null, b[order.column] ?? null, collator));
    const lines = matching
      .slice(0, limit)
      .map((row) => shown.map((at) => cell(row[at] ?? null, columns[at]![1], at === 0)));
    body.replaceChildren(...lines.map((cells) => element('tr', {}, ...cells)));
    heads.forEach((head, at) => {
      head.ariaSort = shown[at] !== order.column ? null : order.descending ? 'descending' : 'ascending';
    });
    const unsearched = cut && search.value ? `. ${formatCount(cut)} more are in "(other)", and cannot be searched` : '';
    status.textContent = `${formatCount(lines.length)} of ${formatCount(matching.length)}${unsearched}`;
    more.hidden = matching.length <= limit;
  }

  search.addEventListener('input', update);
  more.addEventListener('click', () => {
    const firstNew = limit;
    limit += MORE_ROWS;
    update();
    // The button has moved far down, or is gone.
    Object.assign(body.rows[firstNew]!, { tabIndex: -1 }).focus();
  });
  for (const link of document.querySelectorAll<HTMLElement>(`a[href="#${name}"][data-search]`)) {
    link.addEventListener('click', () => {
      search.value = link.dataset['search']!;
      update();
    });
  }
  const table = element('table', { ariaLabel: name }, element('thead', {}, element('tr', {}, ...heads)), body);
  const controls = element('div', { className: 'controls' }, search, status);
  container.append(controls, element('div', { className: 'scroll' }, table), more);
  update();
}
