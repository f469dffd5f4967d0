// `iofs run --engine preload`: how it starts, what it watches, and how it ends.
import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DATA_DIRECTORIES, SYSTEM_DIRECTORIES } from '@iofs-ts/agent/engines/preload/scope';
import { need, REPO, which } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { asUser, withOpenFuse } from '../support/user.ts';
import { dropOnly, hiding, installInto, summaryOf, withoutUserNamespaces, workspace, writtenFiles } from './support.ts';

const PRELOAD = [IOFS, 'run', '--engine', 'preload'];

test("with no --watch it sees every directory but the system's, and --watch narrows or widens that", async () => {
  const { top, data, directory, profile } = workspace();
  const other = directory('other');
  symlinkSync(other, join(top, 'link'));
  const script = 'echo >a; echo 1 >../other/b; cat /etc/passwd >/dev/null';
  const filesOf = async (...flags) => {
    const argv = [...PRELOAD, '--force', '-o', profile, ...flags, 'sh', '-c', script];
    const { stderr } = await succeed(argv, { cwd: data, env: { LC_ALL: 'C' } });
    const moved = summaryOf(profile).files.filter(({ read, write }) => read.bytes + write.bytes > 0);
    return { stderr, paths: moved.map(({ path }) => path).toSorted() };
  };
  const both = [`${data}/a`, `${other}/b`];
  expect(await filesOf()).toEqual({ paths: both, stderr: expect.stringMatching(/^Watched +all but the system's/m) });
  expect((await filesOf('--watch', '../link')).paths).toEqual([`${other}/b`]);
  expect((await filesOf('-w', '/', '-w', '/etc', '-w', '.')).paths).toEqual(['/etc/passwd', ...both]);
});

test("the command keeps its own LD_PRELOAD, and an iofs inside it is not counted as the job's", async () => {
  const { data, home, profile } = workspace();
  const inner = join(home, 'inner.iofs');
  const script = `echo "$LD_PRELOAD"; echo >outer
    "$0" run --engine preload -q -o "$1" sh -c 'echo "$LD_PRELOAD"; echo 1 >inner'; "$0" report "$1" --json >/dev/null`;
  const argv = [...PRELOAD, '-q', '-o', profile, 'sh', '-c', script, IOFS, inner];
  const { stdout, stderr } = await succeed(argv, { cwd: data, env: { LD_PRELOAD: 'libm.so.6' } });
  expect([stdout, stderr]).toEqual([expect.stringMatching(/^(libm.so.6:\S+libiofs.so:\S+layers.so\n)\1$/), '']);
  expect([writtenFiles(profile), writtenFiles(inner)]).toEqual([{ [`${data}/outer`]: 1 }, { [`${data}/inner`]: 2 }]);
  const { unseen, processes } = summaryOf(profile);
  expect(processes.filter(({ command }) => command === 'node')).toEqual([]);
  expect(unseen).toEqual([{ command: 'sh', pid: expect.any(Number), reason: 'nested' }]);
});

test.for([['mount'], ['service', 'install']])('%s refuses it', async (words) => {
  const { data, home } = workspace();
  expect(await run([IOFS, ...words, '--engine', 'preload', home, data])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^iofs: the preload engine .* use `iofs run`.*\n$/),
  });
});

test('a background process is waited for only a moment, then named, and runs on', async () => {
  const { data, profile } = workspace();
  const script = `exec >/dev/null 2>&1; mkfifo gate; sh -c 'read x <gate; echo >late' & echo $! >pid`;
  const { stderr } = await succeed([...PRELOAD, '-o', profile, 'sh', '-c', script], { cwd: data });
  const pid = Number(readFileSync(join(data, 'pid'), 'utf8'));
  writeFileSync(join(data, 'gate'), '\n');
  expect(stderr).toContain(`Not seen to its end: sh (pid ${pid})`);
  expect(summaryOf(profile)).toMatchObject({
    unseen: [{ command: 'sh', pid, reason: 'background' }],
    verdict: { answer: 'unknown' },
  });
  await until('its write', () => existsSync(join(data, 'late')));
});

test.for(['SIGKILL', 'SIGSTOP'] as const)('after %s to the agent, the job runs to its end', async (signal) => {
  const { data, profile } = workspace();
  // More calls than the rings hold: reads and writes that take turns are no run.
  const copy = 'truncate -s 1000000 zeros; dd if=zeros of=a bs=1 2>&-';
  const script = `mkfifo gate; echo ready; read x <gate; ${copy}; wc -c <a`;
  const job = start([...PRELOAD, '-q', '-o', profile, 'sh', '-c', script], { cwd: data });
  await until('the command', () => job.output.stdout);
  job.child.kill(signal);
  writeFileSync(join(data, 'gate'), '\n');
  await until('its end', () => job.output.stdout === 'ready\n1000000\n');
  job.child.kill('SIGCONT');
  const { code } = await job.done;
  if (signal === 'SIGKILL') return;
  expect([code, writtenFiles(profile)]).toEqual([0, { [`${data}/a`]: 1_000_000 }]);
  expect(summaryOf(profile).notices).toContainEqual(expect.stringContaining('by operation, file and process'));
});

describe('where FUSE cannot be had', () => {
  const closed = (argv) => withOpenFuse(['sh', '-c', 'chmod 600 /dev/fuse && exec "$@"', 'sh', ...dropOnly(argv)]);
  const MACHINES = {
    'cannot open /dev/fuse': closed,
    'neither a namespace': (argv, { data, directory }) =>
      hiding(which('fusermount3'), withOpenFuse(withoutUserNamespaces(directory('root'), data, dropOnly(argv)))),
    'needs fusermount3': (argv) => hiding(which('fusermount3'), argv),
  };

  test.for(Object.keys(MACHINES))('(%s) it is used, unless an engine was named', async (cause, context) => {
    need(context, 'root', 'fuse', 'fusermount3');
    const iofs = async (...flags) => {
      const space = workspace({ owned: true });
      await succeed(['chgrp', '100', space.data]);
      const argv = [IOFS, 'run', '-q', ...flags, '-o', space.profile, 'sh', '-c', 'echo >"$PWD/a"'];
      return { ...space, ...(await run(MACHINES[cause](asUser(argv, space.home), space), { cwd: space.data })) };
    };
    const used = await iofs();
    expect(used.stderr).toMatch(new RegExp(`^iofs: using --engine preload, since [^\\n]*${cause}[^\\n]*\\n$`));
    expect([used.code, writtenFiles(used.profile)]).toEqual([0, { [`${used.data}/a`]: 1 }]);
    const refused = await iofs('--engine', 'direct');
    expect(refused).toMatchObject({ code: 125, stderr: expect.stringContaining(cause) });
    expect(existsSync(join(refused.data, 'a'))).toBe(false);
  });

  test('doctor passes, with a warning', async (context) => {
    need(context, 'root', 'fuse');
    const { home } = workspace({ owned: true });
    const { code, stdout } = await run(closed(asUser([IOFS, 'doctor', home], home)), { cwd: home });
    expect(code, stdout).toBe(0);
    expect(stdout).toMatch(
      /^warning +\/dev\/fuse [^]*^ok +trial: run .*\(preload, exact\)[^]*^warning +trial: direct/m,
    );
  });
});

test.for([
  ['is not built', (library) => rmSync(library)],
  ['does not load', (library) => writeFileSync(library, 'not for this machine')],
] as const)('a probe that %s is named with its cure, and a task runs all the same', async ([cause, spoil]) => {
  const { data, directory } = workspace();
  const iofs = join(installInto(directory('copy')), 'iofs');
  spoil(join(iofs, '../../dist/libiofs.so'));
  const stderr = expect.stringMatching(new RegExp(`^iofs: .*probe ${cause}.*C compiler.*\\n$`));
  const attempt = (command) => run([iofs, command, '--engine', 'preload', 'echo', 'ran'], { cwd: data });
  expect(await attempt('run')).toMatchObject({ code: 125, stdout: '', stderr });
  expect(await attempt('task')).toMatchObject({ code: 0, stdout: 'ran\n', stderr });
});

test("the manual lists the system's directories", () => {
  const [, list] = /The system's directories are ([^.]*)\./.exec(readFileSync(join(REPO, 'docs/running.md'), 'utf8'));
  const named = list.match(/\/[\w/]+/g);
  expect(named.toSorted()).toEqual([...SYSTEM_DIRECTORIES, ...DATA_DIRECTORIES].toSorted());
});
