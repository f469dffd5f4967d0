// What differs on RHEL 8: util-linux 2.32 and glibc 2.28.
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { need, which } from '../support/need.ts';
import { IOFS, nodeRequiring, run, succeed } from '../support/process.ts';
import { asUser, USER } from '../support/user.ts';
import { ENGINES, workspace, writtenFiles } from './support.ts';

const SYSROOT = '/var/cache/iofs-ci/sysroot';
const GLIBC = `${SYSROOT}/x86_64-conda-linux-gnu/sysroot/lib64`;

beforeEach((context) => need(context, 'root', 'fuse', 'fusermount3'));

describe('with an unshare that has only the options of 2.32', () => {
  function asUserOfOld({ directory, home }, words) {
    const bin = directory('bin');
    const script = `#!/bin/sh
for word; do case $word in
  --user | --mount | --propagation | --map-root-user) ;;
  --*) echo "unshare: unrecognized option '$word'" >&2; exit 1 ;;
  /*) break ;;
esac; done
exec ${which('unshare')} "$@"`;
    writeFileSync(join(bin, 'unshare'), script, { mode: 0o755 });
    return asUser([`PATH=${bin}:${process.env.PATH}`, ...words], home);
  }
  const script = 'echo >"$0/absolute"; id -u; id -g; grep ^CapEff /proc/self/status | cut -f2; pwd -P';

  test.for([...ENGINES.map((engine) => ['run', engine]), ['task', 'direct']])(
    '%s on %s: paths, ids and the working directory stay, with no capability',
    async ([command, engine]) => {
      const space = workspace({ owned: true });
      const { data, home, profile } = space;
      const words = [IOFS, command, `--engine=${engine}`, '-w', data, '-o', profile, 'sh', '-c', script, data];
      const { stdout, stderr } = await succeed(asUserOfOld(space, words), { cwd: home });
      expect(stdout).toBe(`${USER.uid}\n${USER.gid}\n0000000000000000\n${home}\n`);
      expect(stderr).not.toContain('namespaces');
      expect(writtenFiles(profile)).toEqual({ [`${data}/absolute`]: 1 });
    },
  );

  test('doctor finds that namespaces work', async () => {
    const space = workspace({ owned: true });
    const { stdout } = await succeed(asUserOfOld(space, [IOFS, 'doctor', '--json', space.data]));
    expect(JSON.parse(stdout).checks).toContainEqual(expect.objectContaining({ name: 'namespaces', status: 'ok' }));
  });
});

test('every engine runs on glibc 2.28, and the command keeps its streams', async (context) => {
  need(context, 'patchelf', GLIBC);
  const { data, home } = workspace();
  const node = join(home, 'node');
  copyFileSync(process.execPath, node);
  const libraries = `${GLIBC}:${SYSROOT}/lib`;
  await succeed([
    'patchelf',
    '--set-interpreter',
    `${GLIBC}/ld-2.28.so`,
    '--force-rpath',
    '--set-rpath',
    libraries,
    node,
  ]);
  for (const engine of ENGINES) {
    const profile = join(home, `${engine}.iofs`);
    const script = 'tee a; grep -q libc-2.28 /proc/$PPID/maps && echo old >&2';
    const argv = [IOFS, 'run', '-q', `--engine=${engine}`, '-o', profile, 'sh', '-c', script];
    const result = await run(argv, { cwd: data, input: 'text', env: { IOFS_NODE: node } });
    expect(result, engine).toMatchObject({ code: 0, stdout: 'text', stderr: expect.stringMatching(/^old$/m) });
    expect(writtenFiles(profile), engine).toEqual({ [`${data}/a`]: 4 });
  }
});

test('another processor is refused, and a task on it runs unmonitored', async () => {
  const { data, home } = workspace();
  const disguise = join(home, 'disguise.cjs');
  writeFileSync(disguise, "Object.defineProperty(process, 'arch', { value: 'ppc64' })");
  const node = nodeRequiring(disguise, home);
  const iofs = (...words) => run([IOFS, ...words], { cwd: data, env: { IOFS_NODE: node } });
  const stderr = 'iofs: only x86-64 and arm64 can be monitored, and this processor is ppc64\n';
  expect(await iofs('run', 'touch', 'started')).toMatchObject({ code: 125, stderr });
  expect(await iofs('mount', data, home)).toMatchObject({ code: 125, stderr });
  expect(await iofs('doctor')).toMatchObject({ code: 1, stdout: expect.stringMatching(/failure +Node .*ppc64/) });
  expect(await iofs('task', 'echo', 'ran')).toMatchObject({ code: 0, stdout: 'ran\n' });
  expect(readdirSync(data)).toEqual([]);
});
