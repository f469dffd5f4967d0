// `iofs explain`, and the page of the manual that it prints.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULES } from '../../packages/analysis/src/findings/table.ts';
import { allExplanations } from '../../packages/report/src/explanations.ts';
import { renderExplanation } from '../../packages/report/src/terminal/explanation.ts';
import { EXAMPLE_SETTINGS, NOT_RUN } from '../../scripts/examples/settings.ts';
import { REPO } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';

const PARTS = /^What it is\|Why it (is slow|matters)\|The fix\|Before\|After[^|]*\|Measured gain\|When it is reported$/;
const wordsOf = (text) => text.match(/\w+/g).join(' ');

test('every rule has one section, with all its parts', () => {
  const sections = allExplanations();
  expect(sections.map(({ id }) => id).toSorted()).toEqual(RULES.map(({ id }) => id).toSorted());
  for (const { id, parts } of sections) expect(parts.map(({ label }) => label).join('|'), id).toMatch(PARTS);
});

test('`npm run examples` can run every example, or knows why not', () => {
  expect(Object.keys({ ...EXAMPLE_SETTINGS, ...NOT_RUN }).toSorted()).toEqual(RULES.map(({ id }) => id).toSorted());
});

test('a section is printed whole, in 80 columns, with no markup that a terminal cannot show', () => {
  const manual = readFileSync(join(REPO, 'docs/findings.md'), 'utf8');
  for (const { id } of RULES) {
    const section = manual.split(`\n### ${id}\n`)[1].split('\n##')[0];
    const [, ...lines] = renderExplanation(id, { color: false, width: 80 }).split('\n');
    expect(wordsOf(lines.join(' ')), id).toBe(wordsOf(section.replaceAll(/^```\w+$/gm, '')));
    expect(lines.filter((line) => line.length > 80 || /\]\(|\*\*/.test(line))).toEqual([]);
  }
});

test('with no id it lists every finding', async () => {
  const { stdout } = await succeed([IOFS, 'explain']);
  for (const { id, title } of RULES) expect(stdout).toMatch(new RegExp(`^ {2}${id} +${title}$`, 'm'));
});

test.for([['reopen-churn'], ['(Reopen_Churn):'], ['Files', 'opened', 'over', 'and', 'over']])(
  'it knows a finding as %s',
  async (words) => {
    const { stdout } = await succeed([IOFS, 'explain', ...words]);
    expect(stdout).toMatch(/^Files opened over and over \(reopen-churn\)\n[^]*\nAfter\n {4}with open/);
  },
);

test.for([
  ['smal-raeds', 'did you mean small-reads?'],
  ['random', 'did you mean random-reads or random-writes?'],
  ['\x1b[2Jquota', '`iofs explain` lists them'],
  ['x'.repeat(100_000), '`iofs explain` lists them'],
])('a wrong id is wrong usage, and gets advice (%#)', async ([word, advice]) => {
  const { code, stdout, stderr } = await run([IOFS, 'explain', word]);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toContain(advice);
  expect(stderr).toMatch(/^iofs: there is no finding [ -~]{1,200}\n$/);
});
