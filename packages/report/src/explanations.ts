/** Each finding's section of docs/findings.md, which is the only place that has this text. The build copies it to dist/. */
import { readFileSync } from 'node:fs';
import { ruleOf } from '@iofs-ts/analysis/findings/table';
import { builtFile } from '@iofs-ts/core/installation';

/** A paragraph, whose only markup is `code` in backticks, or an example. */
export type ExplanationPart = { label: string; text: string } | { label: string; code: string; language: string };

export interface Explanation {
  id: string;
  title: string;
  /** The heading under which the manual lists it, such as `File formats`. */
  topic: string;
  parts: ExplanationPart[];
}

/** An example whose first line is a comment that labels it, or a paragraph that starts with a label in bold. */
const PART =
  /^```(?<language>\w+)\n# (?<caption>.+)\n(?<code>[^]*?)\n```$|^\*\*(?<label>[^*]+)\.\*\* (?<text>.+(?:\n.+)*)/gm;

function partsOf(section: string): ExplanationPart[] {
  return Array.from(section.matchAll(PART), ({ groups }) => {
    const { language, caption, code, label, text } = groups!;
    return language ? { label: caption!, code: code!, language } : { label: label!, text: text!.replaceAll('\n', ' ') };
  });
}

/** The text under each heading that starts with `marks`, with that heading. */
function underHeadings(text: string, marks: string): [heading: string, body: string][] {
  const [, ...sections] = text.split(`\n${marks} `);
  return sections.map((section) => [section.slice(0, section.indexOf('\n')), section]);
}

let explanations: Explanation[] | undefined;

/** In the manual's order. */
export function allExplanations(): Explanation[] {
  explanations ??= underHeadings(readFileSync(builtFile('findings.md'), 'utf8'), '##').flatMap(([topic, text]) =>
    underHeadings(text, '###').map(([id, body]) => ({ id, title: ruleOf(id).title, topic, parts: partsOf(body) })),
  );
  return explanations;
}

/** `id` is that of a rule. A test makes sure that each has a section. */
export function explanationOf(id: string): Explanation {
  return allExplanations().find((explanation) => explanation.id === id)!;
}
