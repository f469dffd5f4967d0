// The names under which a report shows files: groups of like names, and renames.
import { describe, expect, test } from 'vitest';
import { groupByName, groupLabel, nameFiles } from '@iofs-ts/analysis/format/names';
import { summaryOf, times } from './made-up-summary.ts';

test('where most files have no row, a finding counts them all, and does not pass off the named ones as all', () => {
  const named = times(50, (at) => ({ op: 'create', path: `/data/copy-${at}.txt` }));
  const [finding] = summaryOf([[...named, { op: 'create', count: 9950, path: null }]]).findings;
  expect(finding.message).toContain('up to 10,000 files such as "copy-*.txt"');
  expect(finding.fileGroups.map(groupLabel)).toEqual(['/data/copy-*.txt, at least 50 files']);
});

describe('a renamed file', () => {
  const written = (name) => ['create', 'write'].map((op) => ({ op, size: 10, path: `/data/${name}` }));
  /** The renames come in the last interval. */
  const bytesByName = (intervals, ...renames) => {
    const paths = renames.map((names) => names.map((name) => `/data/${name}`));
    const change = (batches) => (batches.at(-1).scopes[0].renames = paths);
    const { files } = summaryOf(intervals, { change });
    return Object.fromEntries(files.map(({ path, write }) => [path.slice('/data/'.length), write.bytes]));
  };

  test('goes by its last name, through intervals, chains and directories', () => {
    expect(bytesByName([written('a'), written('b')], ['a', 'x'], ['b', 'c'], ['c', 'x'])).toEqual({ x: 20 });
    expect(bytesByName([written('d/a'), written('d/b')], ['d', 'e'])).toEqual({ 'e/a': 10, 'e/b': 10 });
  });

  test('keeps a name that it came back to, that was filled again, or that became several files', () => {
    expect(bytesByName([written('a')], ['a', 'b'], ['b', 'a'])).toEqual({ a: 10 });
    expect(bytesByName([[...written('log'), ...written('log')]], ['log', 'log.1'])).toEqual({ log: 20 });
    expect(bytesByName([written('tmp')], ['tmp', 'a'], ['tmp', 'b'])).toEqual({ tmp: 10 });
  });
});

test('like names are grouped, and keep the numbers that they share', () => {
  const steps = times(4000, (at) => ({ path: `/run7/out/step-${at}.h5` }));
  const groups = groupByName([{ path: '/run7/mesh.h5' }, ...steps, { path: '/run7/a1' }, { path: '/run7/a2' }]);
  expect(groups.map(({ pattern }) => pattern)).toEqual([
    '/run7/mesh.h5',
    '/run7/out/step-*.h5',
    '/run7/a1',
    '/run7/a2',
  ]);
  expect(nameFiles(steps)).toBe('"step-*.h5" (4,000 files)');
  const images = [1, 2, 3].map((at) => ({ path: `/data/train/${at}.jpg` }));
  expect(nameFiles(images)).toBe('"…/train/*.jpg" (3 files)');
});
