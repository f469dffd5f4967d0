import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { emptyBudget } from '../src/budget/budget.ts';
import { FileNames } from '../src/budget/file-names.ts';
import { judge } from '../src/budget/judge.ts';
import { parseBudget, readBudget } from '../src/budget/read.ts';
import { resultAsMarkdown } from '../src/budget/result.ts';
import { updatedRows } from '../src/budget/update.ts';
import { formatBudget } from '../src/budget/write.ts';

const FIXTURE = join(import.meta.dirname, 'fixtures/version-1.budget');
const AROUND = { directory: '/home/ada/ci/app', home: '/home/ada', temporaryDirectories: ['/tmp'], user: 'ada' };
const names = new FileNames(AROUND, new Set(['/home/ada/ci/app/out/sortQx']));

const parse = (lines) => parseBudget(`version = 1\n${lines}`, 'b');
function use(call, file, calls, bytes = 0) {
  const path = file.startsWith('/') ? file : `${AROUND.directory}/${file}`;
  return { call, calls, bytes, path, name: names.of(path, false) };
}

describe('the file', () => {
  test('version 1 opens whole, and is written as it was', () => {
    const budget = readBudget(FIXTURE);
    expect(budget).toMatchObject({ tolerancePercent: 2.5, slack: { calls: 3, bytes: 4096 }, ignored: ['cache/**'] });
    expect(budget.rows[3]).toEqual({ call: 'write', calls: 12_000, bytes: 819_200, pattern: 'out/step-{n}.h5' });
    expect(formatBudget(budget)).toBe(readFileSync(FIXTURE, 'utf8'));
  });

  test('is read as people type it', () => {
    const budget = parse(' Tolerance : 7,5 %\n\nREAD\t12,000\t1.5 MiB\t"./a b/"  # why');
    expect(budget.tolerancePercent).toBe(7.5);
    expect(budget.rows).toEqual([{ call: 'read', calls: 12_000, bytes: 1_572_864, pattern: 'a b/**' }]);
  });

  test.for([
    ['opne 1 - a', 'b:2: unknown call "opne": did you mean open?'],
    ['tolerence = 5%', 'b:2: unknown setting "tolerence": did you mean tolerance?'],
    ['tolerance = 0.1', 'b:2: tolerance must be a percentage'],
    ['open 1.000 - a', 'b:2: calls must be a whole number'],
    ['read 1 - a', 'b:2: bytes must be a whole number'],
    ['open 1 a', 'b:2: expected'],
    ['open 1 - a\nopen 2 - a', 'b:3: "open a" is on line 2 too'],
    ['<<<<<<< HEAD', 'b:2: a merge conflict'],
    ['version = 2', 'b:2: this iofs reads budgets of version 1'],
    ['open 1 - *a*a*a*a', 'b:2: a pattern may have at most 3'],
  ])('%j is refused', ([lines, message]) => {
    expect(() => parse(lines)).toThrow(message);
  });

  test.for(['', '\n', '# nothing yet\n'])('a file of only %j is refused', (content) => {
    expect(() => parseBudget(content, 'b')).toThrow('b:1: the line "version = 1" is missing');
  });
});

test.for([
  ['out/step-0017.h5', 'out/step-{n}.h5'],
  ['out/sortQx/part-1', 'out/{temp}/part-{n}'],
  ['runs/0b9e6c1a-77aa-4bcd-8eef-a1b2c3d4e5f6.log', 'runs/{n}.log'],
  ['ada/x', 'ada/x'],
  ['/home/ada/ci/data/x', '../data/x'],
  ['/home/ada/.config/app', '~/.config/app'],
  ['/scratch/ada/x', '/scratch/{user}/x'],
  ['/tmp/ccAbCdEf.s', '$TMP/{temp}'],
])('%s is called %s', ([file, pattern]) => {
  expect(use('open', file, 1).name.pattern).toBe(pattern);
});

test('a budget that was written from any names is read back, and passes with no tolerance', () => {
  const letters = 'ab1 #*{}"\'~$\n\t.|=é“\u00a0\u200b\ufeff/'.split('');
  let seed = Number(process.env['TEST_SEED'] ?? 1);
  const random = (below) => (seed = (seed * 48_271) % 0x7fffffff) % below;
  for (let round = 0; round < 60; round++) {
    const name = () => Array.from({ length: 1 + random(5) }, () => letters[random(letters.length)]).join('');
    const files = Array.from({ length: 1 + random(40) }, name).filter((file) => !/(^|\/)\.{0,2}(\/|$)/.test(file));
    const usage = files.map((file) => use('read', file, 1 + random(9), random(999)));
    const exact = { ...emptyBudget(), tolerancePercent: 0, slack: { calls: 0, bytes: 0 } };
    const text = formatBudget({ ...exact, rows: updatedRows([], usage) });
    expect(judge(parseBudget(text, 'b'), usage), text).toEqual({ over: [], under: [] });
  }
});

describe('judging', () => {
  const overOf = (lines, usage) => judge(parse(lines), usage).over.map(({ files }) => files.pattern ?? files);

  test('the limit is the row, its tolerance and the slack', () => {
    const lines = 'tolerance = 10%\nread 100 10000 a';
    expect(overOf(lines, [use('read', 'a', 112, 12_024)])).toEqual([]);
    expect(overOf(lines, [use('read', 'a', 113, 10_000)])).toEqual(['a']);
    expect(overOf(lines, [use('read', 'a', 100, 12_025)])).toEqual(['a']);
  });

  test('a little more on each of many files adds up', () => {
    const usage = 'wxyz'.split('').map((file) => use('open', file, 2));
    expect(
      overOf(
        'wxyz'
          .split('')
          .map((file) => `open 1 - ${file}`)
          .join('\n'),
        usage,
      ),
    ).toEqual(['all']);
    expect(overOf('open 100 - other', usage)).toEqual(['unlisted']);
  });

  test("the most exact row wins, and an update keeps the user's wildcards", () => {
    const { rows } = parse('stat 1 - **\nstat 1 - data/**\nstat 1 - data/*.nc');
    const usage = [use('stat', 'data/a.nc', 2), use('stat', 'data/b/c.nc', 3), use('stat', 'x', 4)];
    const counts = Object.fromEntries(updatedRows(rows, usage).map(({ pattern, calls }) => [pattern, calls]));
    expect(counts).toEqual({ 'data/*.nc': 2, 'data/**': 3, '**': 4 });
  });

  test('calls on files that the agent could not name count in the sum', () => {
    const usage = [use('stat', 'a', 50), { call: 'stat', calls: 50, bytes: 0 }];
    expect(updatedRows([], usage)).toEqual([{ call: 'stat', pattern: '**', calls: 100, bytes: 0 }]);
    expect([overOf('stat 100 - a', usage), overOf('stat 60 - a', usage)]).toEqual([[], ['all']]);
  });
});

test('a name stays text in Markdown', () => {
  const judgement = judge(parse(''), [use('open', '`a|<b>\n', 9)]);
  const markdown = resultAsMarkdown({ ...judgement, budgetPath: 'b', gaps: [], sampledCalls: [], directory: '/' });
  expect(markdown).toContain('| open | 0 → 9 calls | `` `a\\|<b>\\x0a (not in the budget) `` |');
});
