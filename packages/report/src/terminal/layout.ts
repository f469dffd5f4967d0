/** Text for a terminal. Whatever comes from a profile passes through `wrap`, `clip` or `table`, which defuse it. */
import { printable } from '@iofs-ts/core/text/printable';
import { graphemesOf, widthOf } from './width.ts';

export interface TextOptions {
  color: boolean;
  width: number;
}

const DEFAULT_WIDTH = 100;
const MIN_WIDTH = 40;
const GAP = '  ';
const MIN_NAME_WIDTH = 16;
const STYLES = { bold: '1', dim: '2', red: '1;31', yellow: '33', green: '32', cyan: '36' };
export type Style = keyof typeof STYLES;

/** Colour only on a terminal, and never under `NO_COLOR`. */
export function textOptions(stream: { isTTY?: boolean; columns?: number }, env = process.env): TextOptions {
  const color = stream.isTTY === true && !env['NO_COLOR'] && env['TERM'] !== 'dumb';
  return { color, width: Math.max(MIN_WIDTH, stream.columns || DEFAULT_WIDTH) };
}

export function paint(text: string, style: Style, { color }: TextOptions): string {
  return color && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Shortens text to a width. A path keeps its end, which says the most. */
export function clip(raw: string, width: number, keep: 'start' | 'end' = 'start'): string {
  const text = printable(raw);
  if (widthOf(text) <= width) return text;
  const characters = keep === 'end' ? graphemesOf(text).reverse() : graphemesOf(text);
  let room = width - 1;
  const kept = characters.filter((character) => (room -= widthOf(character)) >= 0);
  return keep === 'end' ? `…${kept.reverse().join('')}` : `${kept.join('')}…`;
}

/** A command or a piece of code in backticks counts as one word if it fits on a line, so that it can be copied. */
function wordsOf(text: string, room: number): string[] {
  // `printable` leaves no line feed, so one can stand for the spaces that are no place to break.
  const glued = printable(text).replaceAll(/`[^`]*`/g, (code) => code.replaceAll(' ', '\n'));
  return glued.split(' ').flatMap((word) => {
    const whole = word.replaceAll('\n', ' ');
    return whole !== word && widthOf(whole) > room ? word.split('\n') : whole;
  });
}

/** Lines of at most `width`. The first starts with `lead`, and the others are indented to match. */
export function wrap(text: string, width: number, lead = ''): string[] {
  const room = width - lead.length;
  const lines: string[] = [];
  for (const word of wordsOf(text, room)) {
    const last = lines.at(-1);
    if (last !== undefined && widthOf(last) + 1 + widthOf(word) <= room) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(clip(word, room, 'end'));
  }
  return lines.map((line, at) => (at === 0 ? lead : ' '.repeat(lead.length)) + line);
}

export function warnings(notices: string[], options: TextOptions): string[] {
  return notices.flatMap((notice) => wrap(notice, options.width, '! ')).map((line) => paint(line, 'yellow', options));
}

/**
 * A name on the left, then figures aligned right. Where the terminal is narrow the names are shortened, and then the
 * last columns are left out.
 */
export function table(head: string[], rows: string[][], options: TextOptions): string[] {
  const all = [head, ...rows].map((row) => row.map(printable));
  const [longestName = 0, ...widths] = head.map((_, at) => Math.max(...all.map((row) => widthOf(row[at] ?? ''))));
  const room = (): number => widths.reduce((left, width) => left - width - GAP.length, options.width);
  while (widths.length > 1 && room() < Math.min(longestName, MIN_NAME_WIDTH)) widths.pop();
  const nameWidth = Math.min(longestName, room());
  return all.map(([name = '', ...figures], index) => {
    const shown = clip(name, nameWidth, name.startsWith('/') ? 'end' : 'start');
    const cells = widths.map((width, at) => (figures[at] ?? '').padStart(width));
    const line = [shown + ' '.repeat(nameWidth - widthOf(shown)), ...cells].join(GAP).trimEnd();
    return index === 0 ? paint(line, 'bold', options) : line;
  });
}

/** Blocks of lines, with a blank line between those that are not empty. */
export function paragraphs(blocks: string[][]): string {
  const filled = blocks.filter((block) => block.length > 0);
  return `${filled.map((block) => block.join('\n')).join('\n\n')}\n`;
}
