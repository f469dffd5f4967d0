/** What `iofs explain` prints. */
import { allExplanations, explanationOf, type ExplanationPart } from '../explanations.ts';
import { paint, paragraphs, wrap, type TextOptions } from './layout.ts';

const INDENT = '  ';
/** Longer lines of prose are hard to read. */
const PROSE_WIDTH = 100;

function partLines(part: ExplanationPart, options: TextOptions): string[] {
  // Code is never wrapped or clipped, so that it can be copied.
  const body =
    'code' in part
      ? part.code.split('\n').map((line) => paint(INDENT + INDENT + line, 'cyan', options))
      : wrap(part.text, Math.min(options.width, PROSE_WIDTH), INDENT);
  return [paint(part.label, 'bold', options), ...body];
}

export function renderExplanation(id: string, options: TextOptions): string {
  const { title, parts } = explanationOf(id);
  return paragraphs([[paint(`${title} (${id})`, 'bold', options)], ...parts.map((part) => partLines(part, options))]);
}

export function renderExplanationList(options: TextOptions): string {
  const all = allExplanations();
  const idWidth = Math.max(...all.map(({ id }) => id.length));
  const topics = [...new Set(all.map(({ topic }) => topic))].map((topic) => [
    paint(topic, 'bold', options),
    ...all.filter((each) => each.topic === topic).map(({ id, title }) => `${INDENT}${id.padEnd(idWidth)}  ${title}`),
  ]);
  return paragraphs([...topics, ['To read about one: iofs explain ID']]);
}
