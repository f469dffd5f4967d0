// The compiler checks that each table of docs/json.md has the keys of its type, and says rightly which can be absent.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { REPO } from '../support/need.ts';
import { run } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

/** By heading. `Filled` names the keys that are optional only until the summary is finished. */
const TYPES = {
  'The report': 'Omit<Summary, (typeof NOT_IN_JSON)[number]>',
  '`verdict`': "Summary['verdict']",
  '`time`': "Summary['time']",
  '`findings`': "Filled<Summary['findings'][number], 'programs' | 'tasks'>",
  Rows: 'Activity',
  '`read` and `write`': "Activity['read']",
  '`files`': "Row<'files'>",
  '`processes`': "Row<'processes'>",
  '`programs`': "Filled<Row<'programs'>, 'metadataCalls' | 'finding'>",
  '`tasks`': "Filled<Omit<Row<'tasks'>, 'spans'>, 'metadataCalls' | 'finding'>",
  'Comparing two runs': 'Comparison',
};

const HEAD = `
import type { Activity, Summary } from '@iofs-ts/analysis/summary';
import type { Comparison } from '@iofs-ts/analysis/verdict/compare';
import type { NOT_IN_JSON } from '@iofs-ts/report/json';
type Row<List extends 'files' | 'processes' | 'programs' | 'tasks'> = Omit<Summary[List][number], keyof Activity>;
type Filled<Type, Key extends keyof Type> = Omit<Type, Key> & Required<Pick<Type, Key>>;
type Presence<Type> = { [Key in keyof Type]-?: {} extends Pick<Type, Key> ? 'can be absent' : 'always there' };`;

function presenceUnder(page, heading) {
  const section = page.split(`# ${heading}\n`)[1].split('\n#')[0];
  const rows = section.split('\n').filter((line) => line.startsWith('| `'));
  const entries = rows.flatMap((row) => {
    const [, keys, , absent] = row.split('|');
    return keys.match(/\w+/g).map((key) => [key, absent.trim() ? 'can be absent' : 'always there']);
  });
  return Object.fromEntries(entries);
}

test('docs/json.md has every key, and says which can be absent', async () => {
  const page = readFileSync(join(REPO, 'docs/json.md'), 'utf8');
  const tables = Object.entries(TYPES).map(
    ([heading, type]) => `(${JSON.stringify(presenceUnder(page, heading))}) satisfies Presence<${type}>;`,
  );
  const cwd = scratch();
  symlinkSync(join(REPO, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'json-md.ts'), [HEAD, ...tables].join('\n'));
  writeFileSync(
    join(cwd, 'tsconfig.json'),
    JSON.stringify({ extends: join(REPO, 'tsconfig.json'), include: ['*.ts'] }),
  );
  const { code, stdout } = await run([join(REPO, 'node_modules/.bin/tsc'), '--pretty', 'false'], { cwd });
  expect([stdout, code]).toEqual(['', 0]);
});
