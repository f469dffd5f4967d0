// `mpirun iofs run`, as people use perf and strace.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { asUser } from '../support/user.ts';
import { summaryOf, workspace, writtenFiles } from './support.ts';

beforeEach((context) => need(context, 'root', 'fuse', 'fusermount3', 'mpicc', 'mpirun', 'ip'));

function mpirun({ data, home }, ...words) {
  const user = asUser([`TMPDIR=${home}`, 'mpirun', '--oversubscribe', '-n', '2', ...words], home);
  return succeed(['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...user], { cwd: data });
}

test('the ranks share their memory, one profile and one summary', async () => {
  const space = workspace({ owned: true });
  const [program, page, profiles] = ['broadcast', 'page.html', 'run1'].map((name) => join(space.home, name));
  await succeed(['mpicc', '-o', program, join(import.meta.dirname, 'broadcast.c')]);
  const { stderr } = await mpirun(space, IOFS, 'run', '-o', profiles, '--html', page, '--', program);
  expect(readdirSync(profiles)).toHaveLength(1);
  expect(writtenFiles(profiles)).toEqual({ [`${space.data}/result`]: 8 });
  const writers = summaryOf(profiles).processes.filter(({ write }) => write.bytes > 0);
  expect(new Set(writers.map(({ rank }) => rank))).toEqual(new Set([0, 1]));
  expect(stderr.match(/for the full report/g)).toHaveLength(1);
  expect(readFileSync(page, 'utf8')).toContain('result');
});

test('ranks that each name a profile keep it, and are warned', async () => {
  const space = workspace({ owned: true });
  const script = '"$0" run -q -o "$HOME/rank$OMPI_COMM_WORLD_RANK.iofs" sh -c "echo >$OMPI_COMM_WORLD_RANK"';
  const { stderr } = await mpirun(space, 'sh', '-c', script, IOFS);
  for (const rank of [0, 1]) {
    expect(writtenFiles(join(space.home, `rank${rank}.iofs`))).toEqual({ [`${space.data}/${rank}`]: 1 });
  }
  expect(stderr).toMatch(/^iofs: [^\n]*use iofs-task\n$/);
});
