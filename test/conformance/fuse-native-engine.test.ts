// What is particular to the fuse-native engine: its list of limits, its mount, and libfuse's threads.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FUSE_NATIVE_LIMITS } from '../../packages/agent/src/engines/fuse-native/limits.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { FUSE_NATIVE_MARKS } from './fuse-native-marks.ts';
import { PYTHON } from './stage.ts';
import { CASES } from './suite.ts';

/** Bursts of 40 reads at once. Stopping the agent for a moment makes them queue, and libfuse start a thread for each. */
const BURSTS = `import os, signal, threading
agent, file, threads, results = os.getppid(), os.open('f', os.O_RDONLY), set(), []
while len(threads) < 200:
    readers = [threading.Thread(target=lambda at=at: results.append(os.pread(file, 1, at)[0] == at)) for at in range(40)]
    os.kill(agent, signal.SIGSTOP)
    for reader in readers: reader.start()
    os.kill(agent, signal.SIGCONT)
    while any(reader.is_alive() for reader in readers): threads.update(os.listdir(f'/proc/{agent}/task'))
assert all(results)
print(len(results))`;

const monitored = (flags, argv, cwd) =>
  succeed([IOFS, 'run', '--engine=fuse-native', '--mode=exact', ...flags, '--', ...argv], { cwd, timeoutMs: 170_000 });

test('the docs hold the limits, and every mark is a limit on a case that exists', () => {
  const section = readFileSync(join(REPO, 'docs/transparency.md'), 'utf8').split('## The fuse-native engine')[1];
  const rows = section.split('| it cannot carry')[1].split('\n\n')[0].split('\n').slice(2);
  expect(rows).toEqual(Object.entries(FUSE_NATIVE_LIMITS).map(([limit, effect]) => `| ${limit} | ${effect} |`));
  expect(Object.keys(FUSE_NATIVE_LIMITS)).toEqual(expect.arrayContaining(Object.keys(FUSE_NATIVE_MARKS)));
  expect(Object.keys(CASES)).toEqual(expect.arrayContaining(Object.values(FUSE_NATIVE_MARKS).flat()));
});

test('two directories get one notice, and mounts with the name and flags of their source', async (context) => {
  need(context, 'root', 'fuse');
  const [open, closed] = [scratch(), scratch()];
  await succeed(['mount', '-t', 'tmpfs', '-o', 'ro,nosuid,noexec', 'none', closed]);
  const flags = ['--watch', open, '--watch', closed, '-o', join(scratch(), 'run.iofs')];
  const { stdout, stderr } = await monitored(flags, ['cat', '/proc/mounts'], '/');
  const notices = stderr.split('\n').filter((line) => line.includes('cannot carry'));
  expect(notices).toEqual([expect.stringContaining(Object.keys(FUSE_NATIVE_LIMITS).join(', '))]);
  expect(stdout).toContain(`${closed} ${closed} fuse.iofs ro,nosuid,noexec,`);
  expect(stdout).toContain(`${open} ${open} fuse.iofs rw,`);
});

test(
  'every read is right, and counted, while libfuse goes through hundreds of threads',
  { timeout: 180_000 },
  async (context) => {
    need(context, 'fuse', 'fusermount', PYTHON[0]);
    const [watched, profile] = [scratch(), join(scratch(), 'run.iofs')];
    writeFileSync(
      join(watched, 'f'),
      Uint8Array.from({ length: 40 }, (_, at) => at),
    );
    const { stdout } = await monitored(['-o', profile], [...PYTHON, '-Ic', BURSTS], watched);
    const { operations } = JSON.parse((await succeed([IOFS, 'report', profile, '--json'])).stdout);
    expect(operations.read).toMatchObject({ count: Number(stdout), errors: 0 });
  },
);

/** Eight processes write blocks, each of a size of its own, and read them back. */
const WRITERS = `import os
for size in range(100, 900, 100):
    if os.fork() == 0:
        file, block = os.open(f'f{size}', os.O_RDWR | os.O_CREAT), os.urandom(size)
        right = all(os.write(file, block) == size for _ in range(200)) and os.pread(file, 200 * size, 0) == 200 * block
        os._exit(not right)
print([os.wait()[1] for _ in range(8)])`;

test("a libfuse thread never gets another's request, however close their stacks lie", async (context) => {
  need(context, 'fuse', 'fusermount', PYTHON[0]);
  const argv = [
    IOFS,
    'run',
    '-q',
    '--engine=fuse-native',
    '--mode=exact',
    '-o',
    '/dev/null',
    ...PYTHON,
    '-Ic',
    WRITERS,
  ];
  const { stdout, stderr } = await succeed(argv, { cwd: scratch(), env: { FUSE_THREAD_STACK: '20480' } });
  expect(stdout, stderr).toBe('[0, 0, 0, 0, 0, 0, 0, 0]\n');
});
