// Keeps the tables of the manual in step with those of the code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseConfig } from '@iofs-ts/cli/settings/config-file';
import { SETTINGS } from '@iofs-ts/cli/settings/table';
import { OPERATIONS } from '@iofs-ts/core/operations';
import { DERIVED_COUNTERS, LATENCY_FIELDS, MEASUREMENTS } from '@iofs-ts/delivery/points/schema';
import { REPO } from '../support/need.ts';

const [configuration, metrics, site] = ['configuration', 'metrics', 'site'].map((name) =>
  readFileSync(join(REPO, `docs/${name}.md`), 'utf8'),
);
const names = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map((match) => match[1]);

/** The rows that begin with a name, from a heading up to the next of its level or above. */
function rows(page, heading) {
  const next = new RegExp(`\n#{1,${heading.indexOf(' ')}} `);
  const section = page.split(`\n${heading}\n`)[1].split(next)[0];
  const lines = section.split('\n').filter((line) => line.startsWith('| `'));
  return lines.map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}

test('every setting is listed with its flags and its default', () => {
  const listed = [
    ...rows(configuration, '## Settings').map((row) => row.slice(0, 3).flatMap(names)),
    ...rows(site, '### Choose the jobs').map((row) => row.slice(0, 2).flatMap(names)),
  ];
  const actual = Object.entries(SETTINGS).map(([key, row]) =>
    [key, row.flag?.match(/-[-\w]+/g) ?? [], row.default ?? []].flat(),
  );
  expect(listed).toEqual(actual);
});

test('the example config file is one', () => {
  const lines = parseConfig(/```ini\n([^`]*)/.exec(configuration)[1], 'example');
  expect(lines.map(({ key, text }) => SETTINGS[key].format(text))).toHaveLength(6);
});

test.each(Object.entries(MEASUREMENTS))('%s is listed with its tags and fields', (name, { tags, fields }) => {
  const table = rows(metrics, `### \`${name}\``);
  const listed = (wantTags) =>
    new Set(table.filter((row) => (row[1] === 'tag') === wantTags).flatMap((row) => names(row[0])));
  const elided = name === 'iofs_lat' ? fields : LATENCY_FIELDS.slice(2, -1);
  expect(listed(true)).toEqual(new Set(tags.filter((tag) => tag !== 'mode')));
  expect(listed(false)).toEqual(new Set(fields.filter((field) => !elided.includes(field))));
});

test('the sums of iofs 0.8 are listed with their parts', () => {
  const sums = rows(metrics, '### `iofs_counts`').filter(([name]) => name.startsWith('`MD_'));
  expect(sums).toHaveLength(3);
  for (const [name, , parts] of sums) expect(parts.split(/, | and /)).toEqual(DERIVED_COUNTERS[names(name)[0]]);
});

test('every operation is listed with its kind and counter', () => {
  const listed = rows(metrics, '## Operations').slice(1);
  const actual = OPERATIONS.map(({ name, group, counter }) => [name, group, counter ?? undefined]);
  expect(listed.map(([name, kind, counter]) => [names(name)[0], kind, names(counter)[0]])).toEqual(actual);
});
