// iofs-task on a node that is less than ideal. test/slurm has it under SLURM.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { installInto, summaryOf, workspace } from './support.ts';

beforeEach((context) => need(context, 'fuse'));

test("a task does not count iofs's own code as its I/O", async () => {
  const { data, home } = workspace();
  await succeed([join(installInto(data), 'iofs-task'), '-o', home, 'sh', '-c', 'echo >a'], { cwd: data });
  const paths = summaryOf(home).files.map((file) => file.path);
  expect(paths.filter((path) => path !== data)).toEqual([`${data}/a`]);
});

describe.for([
  ['without Node', () => [`${IOFS}-task`, { IOFS_NODE: '/absent/node' }], /cannot find \/absent\/node/],
  [
    'with an old Node',
    (home) => {
      writeFileSync(join(home, 'node'), '#!/bin/sh\necho v10.24.0', { mode: 0o755 });
      return [`${IOFS}-task`, { IOFS_NODE: join(home, 'node') }];
    },
    /node is too old/,
  ],
  [
    'without the addon for system calls',
    (home) => {
      const bin = installInto(home);
      for (const part of ['node_modules', 'cli/dist/node_modules'])
        rmSync(join(home, part), { recursive: true, force: true });
      return [join(bin, 'iofs-task'), {}];
    },
    /does not load on this node: .*koffi/,
  ],
] as const)('%s', ([, prepare, cause]) => {
  test('a task runs unmonitored and unchanged, unless --strict is given', async () => {
    const { data, home } = workspace();
    const [task, env] = prepare(home);
    const command = ['sh', '-c', 'cat; echo "$NODE_DEBUG"; env | grep ^_IOFS; exit 7'];
    const options = { cwd: data, input: 'in ', env: Object.assign({ NODE_DEBUG: 'kept' }, env) };
    const relaxed = await run([task, '--watch', data, '--', ...command], options);
    expect(relaxed).toMatchObject({ code: 7, stdout: 'in kept\n', stderr: expect.stringMatching(cause) });
    expect(relaxed.stderr).toContain('running unmonitored');
    expect(await run([task, '--strict', '--', ...command], options)).toMatchObject({ code: 125, stdout: '' });
  });
});
