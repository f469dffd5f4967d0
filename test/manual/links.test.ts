// Every link within the manual leads to a page and a heading that exist, and the README's map has every page.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { REPO } from '../support/need.ts';

const DOCS = readdirSync(join(REPO, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const proseOf = (path) => readFileSync(path, 'utf8').replaceAll(/^```[^]*?^```$/gm, '');

/** As GitHub makes them. */
function anchorsOf(path) {
  const headings = proseOf(path).match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('no link is broken', () => {
  const pages = ['README.md', 'CONTRIBUTING.md', ...DOCS].map((page) => join(REPO, page));
  const broken = pages.flatMap((page) =>
    (proseOf(page).match(/(?<=\]\()(?!https?:)[^)\s]+/g) ?? []).flatMap((link) => {
      const [file, anchor] = link.split('#');
      const target = file ? join(dirname(page), file) : page;
      const isRight = existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
      return isRight ? [] : `${relative(REPO, page)}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README's map has every page", () => {
  const map = proseOf(join(REPO, 'README.md')).split('\n## Manual\n')[1];
  expect(DOCS.filter((page) => !map.includes(`(${page})`))).toEqual([]);
});
