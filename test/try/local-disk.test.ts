import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { PYTHON, reasonOf, STEPS, trialOf, workspace } from './support.ts';

test('the lines for a job script leave alone what others do in the directory meanwhile', async (context) => {
  need(context, 'root', PYTHON);
  const space = workspace({ removed: 'old', 'gone/file': 'old', replaced: 'old', input: 'old' }, '/var/tmp');
  const job = `for step in range(2000): open('steps.log', 'a').write(str(step) + chr(10))`;
  const { lines } = trialOf(await space.try(['--json', '--runs', '1', PYTHON, '-c', job]), 'local-disk');
  const others = 'rm -r removed gone; echo restored >replaced; touch -d 2001-01-01 replaced';
  const script = lines.flatMap((line) => (line.includes('unshare -m') ? [others, line] : [line]));
  await succeed(['sh', '-euc', ['rm steps.log', ...script].join('\n')], { cwd: space.cwd });
  expect(space.contents()).toEqual({ replaced: 'restored\n', input: 'old', 'steps.log': STEPS });
});

test('an older file that the program links to keeps its inode and the link', async (context) => {
  need(context, PYTHON);
  const space = workspace({ old: 'data' }, '/var/tmp');
  const inodeOf = (name) => statSync(join(space.cwd, name)).ino;
  const before = inodeOf('old');
  const result = await space.job(`os.link('old', 'new')`);
  expect(reasonOf(result, 'local-disk')).toContain('hard link to "old"');
  expect([inodeOf('old'), inodeOf('new')]).toEqual([before, before]);
});
