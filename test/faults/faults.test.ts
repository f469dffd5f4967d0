import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { type Configuration, needsOf, PYTHON, Stage, titleOf } from '../conformance/stage.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, start, until } from '../support/process.ts';

async function openStage(context, configuration: Configuration) {
  need(context, ...needsOf(configuration));
  const stage = await Stage.open(configuration);
  onTestFinished(() => stage.close());
  return stage;
}

const proof = (script) => [...PYTHON, join(REPO, 'scripts/proof', script)].join(' ');

test('an exception fails its own request with EIO, is logged, and harms nothing else', async (context) => {
  const stage = await openStage(context, { engine: 'direct', user: 'user' });
  await stage.mount({ IOFS_TEST_FAULT: 'cursed' });
  const output = await stage.shell(`
    exec 3>kept && flock 3 && echo before >&3
    for attempt in $(seq 100); do stat cursed 2>&1 || true; done | sort -u
    echo after >&3 && cat kept && ! flock --nonblock "$SOURCE/kept" true && rm kept`);
  expect(output).toMatch(/^stat: .*Input\/output error\nbefore\nafter$/);
  await stage.expectCleanEnd();
  expect(stage.log()).toMatch(/lookup/i);
});

test('a killed agent wakes a process that waits for a lock, and frees the locks that it held', async (context) => {
  const stage = await openStage(context, { engine: 'direct', user: 'user' });
  await stage.mount();
  const script = 'exec 3>lock 4>lock && flock 3 && echo held && flock 4';
  const program = start(stage.command(['sh', '-c', script], stage.directory));
  await until('the lock', () => program.output.stdout);
  stage.agent.child.kill('SIGKILL');
  expect((await program.done).stderr).toMatch(/not connected|connection abort/);
  await stage.shell('flock --wait 20 lock true', stage.source);
});

test.for([
  [undefined, /using cached mode/, 'mapped'],
  ['exact', /need --mode cached/, 'No such device'],
] as const)('a kernel before 6.6 with mode %s says what it lacks', async ([mode, notice, outcome], context) => {
  const stage = await openStage(context, { engine: 'direct', kernel: '6.1', mode, user: 'user' });
  await stage.mount();
  const map = 'import mmap, os; mmap.mmap(os.open("f", os.O_RDWR), 0); print("mapped")';
  expect(await stage.shell(`echo data >f; ${PYTHON[0]} -c '${map}' 2>&1 || true`)).toContain(outcome);
  await expect.poll(() => stage.log(), { timeout: 20_000 }).toMatch(notice);
});

test.for(['exact', 'cached'] as const)('in %s mode RWF_SYNC syncs the source once', async (mode, context) => {
  const stage = await openStage(context, { engine: 'direct', mode, user: 'user' });
  const profile = join(stage.home, 'profile.iofs');
  await stage.mount({}, [`--output=${profile}`]);
  await stage.shell(`${PYTHON[0]} -c 'import os
for name, append in ("plain", 0), ("log", os.O_APPEND):
    descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | append)
    for flag in 0, os.RWF_SYNC: os.pwritev(descriptor, [b"data"], 0, flag)' && rm plain log`);
  await stage.expectCleanEnd();
  const { operations } = JSON.parse(await stage.shell(`${IOFS} report --json ${profile}`));
  expect(operations).toMatchObject({ write: { count: 4 }, fsync: { count: 2 } });
});

test('200,000 files are walked with 1,024 descriptors', { timeout: 180_000 }, async (context) => {
  const stage = await openStage(context, { engine: 'direct', user: 'user' });
  expect(await stage.shell(`${proof('walk.py')} --in /dev/shm 200000`, '/')).toMatch(/^200000\t/m);
});

const CONFIGURATIONS: Configuration[] = [
  { engine: 'direct', mode: 'exact', user: 'root' },
  { engine: 'direct', mode: 'cached', user: 'user' },
  { engine: 'fuse-native', mode: 'cached', user: 'user' },
];

describe.for(CONFIGURATIONS.map((each) => [titleOf(each), each] as const))('%s', ([, configuration]) => {
  const { engine, mode } = configuration;

  test('SIGKILL under a write load loses no acknowledged byte and hangs nobody', async (context) => {
    const stage = await openStage(context, configuration);
    const output = await stage.shell(`${proof('kill.py')} --engine ${engine} --mode ${mode} --rounds 3`, '/');
    expect(output).toMatch(/^3 rounds, .* none lost/);
  });

  test('a stale mount is cleared at the next start', async (context) => {
    const stage = await openStage(context, configuration);
    await stage.mount();
    await stage.shell('echo kept >file');
    stage.agent.child.kill('SIGKILL');
    await stage.agent.done;
    await stage.mount();
    expect(await stage.shell('cat file && rm file')).toBe('kept');
    await stage.expectCleanEnd();
    expect(stage.mountLine()).toBeUndefined();
  });

  test('a mount point inside its own source never deadlocks', async (context) => {
    const stage = await openStage(context, configuration);
    stage.directory = stage.mkdir(join(stage.source, 'inner'));
    writeFileSync(join(stage.source, 'file'), 'data');
    await stage.mount();
    const probes = 'stat inner; ls -lR; cat inner/inner/file; touch inner/new; stat -f inner; mv inner x; rmdir inner';
    const crowd = `for n in $(seq 8); do (${probes}) & done >/dev/null 2>&1; wait; cat file`;
    expect(await run(stage.command(['sh', '-c', crowd], stage.directory))).toMatchObject({ code: 0, stdout: 'data' });
  });

  test('a mount over its own source passes through to what it covers', async (context) => {
    const stage = await openStage(context, configuration);
    stage.directory = stage.source;
    await stage.mount();
    expect(await stage.shell('mkdir d && echo data >d/file && cat "$SOURCE/d/file" && stat -fc %t .')).toBe(
      'data\n65735546',
    );
    await stage.shell('fusermount3 -u "$SOURCE"', '/');
    expect(readFileSync(join(stage.source, 'd/file'), 'utf8')).toBe('data\n');
  });
});
