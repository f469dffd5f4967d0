/** The manual's text on each finding of the report. It is in the page, so that the links to it work offline. */
import type { Finding } from '@iofs-ts/analysis/summary';
import { type ExplanationPart, explanationOf } from '../explanations.ts';
import { markup, withCode, type Markup } from './markup.ts';

export function explanationLink({ id, title }: Finding): Markup {
  return markup`<a href="#explain-${id}" aria-label="Why it is slow, and an example of the fix: ${title}">Why it is slow, and an example of the fix</a>`;
}

function partOf(part: ExplanationPart): Markup {
  if ('text' in part) return markup`<p><b>${part.label}.</b> ${withCode(part.text)}</p>`;
  const lines = part.code.split('\n').map((line) => markup`${line}\n`);
  return markup`<h4>${withCode(part.label)}</h4><pre>${lines}</pre>`;
}

export function explanationCards(findings: Finding[]): Markup[] {
  return findings.map(({ id }) => {
    const { title, parts } = explanationOf(id);
    return markup`<article id="explain-${id}" class="card explanation"><h3>${title}</h3>${parts.map(partOf)}
<p class="hint"><a href="#finding-${id}">Back to the finding</a> · <code>iofs explain ${id}</code> prints this text.</p></article>`;
  });
}
