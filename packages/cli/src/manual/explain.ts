/** `iofs explain` */
import { RULES } from '@iofs-ts/analysis/findings/table';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { print } from '@iofs-ts/core/text/say';
import { renderExplanation, renderExplanationList } from '@iofs-ts/report/terminal/explanation';
import { textOptions } from '@iofs-ts/report/terminal/layout';
import { editDistance } from '../spelling.ts';

/** No title is longer, and comparing spellings takes time. */
const LONGEST_NAME = 60;
const SHORTEST_PART = 3;

/** People copy a name from a summary with its capitals, spaces or brackets. */
function asId(name: string): string {
  return (name.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}

/** The ids that hold what was typed, or else those that are spelt most like it. */
function suggestionsFor(typed: string): string[] {
  const ids = RULES.map(({ id }) => id);
  const holding = typed.length >= SHORTEST_PART ? ids.filter((id) => id.includes(typed)) : [];
  if (holding.length > 0) return holding;
  const least = Math.min(typed.length / 3, ...ids.map((id) => editDistance(typed, id)));
  return ids.filter((id) => editDistance(typed, id) <= least);
}

export function explain(name: string): void {
  const options = textOptions(process.stdout);
  if (name === '') return print(renderExplanationList(options));
  const shown = name.slice(0, LONGEST_NAME);
  const typed = asId(shown);
  const rule = RULES.find(({ id, title }) => [id, asId(title), asId(`${title} ${id}`)].includes(asId(name)));
  if (rule) return print(renderExplanation(rule.id, options));
  const near = suggestionsFor(typed);
  const advice = near.length > 0 ? `did you mean ${near.join(' or ')}?` : '`iofs explain` lists them';
  throw new IofsError('unknown-finding', `there is no finding '${shown}'; ${advice}`, { exitCode: EXIT_USAGE });
}
