import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { summarize } from '@iofs-ts/analysis/load/summarize';
import { collectorFor, TOKEN } from '../../packages/collector/test/support/harness.ts';
import { pushTo } from '../../packages/delivery/test/support/doubles.ts';
import { encodeBatch } from '@iofs-ts/core/codec';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { scratch } from '../support/scratch.ts';

const PROGRAM = `
import os
for _ in range(15):
    os.mkdir("a" * 250)
    os.chdir("a" * 250)
for n in range(6000):
    fd = os.open(f"t{n}", os.O_WRONLY | os.O_CREAT)
    os.write(fd, b"x")
    os.close(fd)
    os.rename(f"t{n}", f"f{n}")
`;

test('an interval with 70 MB of paths reaches the profile and a collector', async () => {
  const cwd = scratch();
  const argv = [
    'run',
    '-q',
    '--engine',
    'preload',
    '--interval',
    '600',
    '-o',
    'run.iofs',
    '--',
    'python3',
    '-c',
    PROGRAM,
  ];
  execFileSync(join(import.meta.dirname, '../../scripts/iofs'), argv, { cwd, timeout: 200_000 });
  const profile = join(cwd, 'run.iofs');
  expect(summarize([profile])).toMatchObject({ complete: true, operations: { write: { count: 6000 } } });

  const { url, settled, jobs } = await collectorFor();
  const result = await pushTo({ collector: { urls: [url], token: TOKEN } }, [...readProfile(profile)].map(encodeBatch));
  expect([result.problem, result.lastRefusal]).toEqual([undefined, undefined]);
  await settled();
  expect(await jobs()).toMatchObject([{ writeBytes: 6000 }]);
});
