// Where `iofs try` does not rerun a program, or skips a fix, and what it says then.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { PYTHON, reasonOf, STEPS, trialOf, workspace } from './support.ts';

beforeEach((context) => need(context, PYTHON));

async function expectOneRun(space, code, words) {
  const result = await space.job(code);
  expect([result.code, result.stdout, result.stderr]).toEqual([1, '', expect.stringContaining(words)]);
  expect(result.stderr).not.toContain('round');
  expect(space.contents()['steps.log']).toBe(STEPS);
  expect(space.litter()).toEqual([]);
}

test.for([
  ['appends to', `save('old', '+', 'a')`, 'changed "old"', 'data+'],
  ['overwrites part of', `save('old', 'D', 'r+')`, 'changed "old"', 'Data'],
  ['maps', `import mmap; mmap.mmap(os.open('old', os.O_RDWR), 0)[0] = 68`, 'changed "old"', 'Data'],
  ['replaces', `save('new', 'DATA'); os.rename('new', 'old')`, 'changed "old"', 'DATA'],
  ['follows a link to', `os.symlink('old', 'new'); save('new', '+', 'a')`, 'changed "old"', 'data+'],
  ['gives a second name to, and changes', `os.link('old', 'new'); save('new', '+', 'a')`, 'changed "old"', 'data+'],
  [
    'returns from a directory with a namesake to',
    `os.mkdir('d'); os.chdir('d'); save('old'); os.chdir('..'); save('old')`,
    'changed "old"',
    '',
  ],
  ['has a child append to', `os.system('echo >>old')`, 'changed "old"', 'data\n'],
  ['changes the mode of', `os.fchmod(os.open('old', 0), 0o600)`, 'changed "old"', 'data'],
  ['removes', `os.remove('old')`, 'removed "old"', undefined],
  ['moves', `os.rename('old', 'new')`, 'removed "old"', undefined],
])('it stops, and names the file, if the program %s an older one', async ([, code, words, left]) => {
  const space = workspace({ old: 'data' });
  await expectOneRun(space, code, words);
  expect(space.contents().old).toBe(left);
});

test.for([
  ['a static program', ['busybox'], `os.system('busybox touch x')`, 'linked statically'],
  ['a new environment', [], `os.system('env -i /bin/touch x')`, 'with an environment of its own'],
  ['a process left running', [], `os.system('sleep 5 &')`, 'could not see all'],
  ['a container', ['root'], `os.system('unshare -m touch x')`, 'inside a container'],
  ['another machine', [], `os.system('cp /bin/true ssh; ./ssh')`, 'started ssh'],
])('it stops if it cannot see the I/O of %s', async ([, needs, code, words], context) => {
  need(context, ...(needs as string[]));
  await expectOneRun(workspace(), code, words);
});

test('it does not start where it could only do harm', async () => {
  const space = workspace();
  for (const [words, env, code, message] of [
    [['touch', 'x'], { OMPI_COMM_WORLD_SIZE: '2' }, 1, 'in front of mpirun'],
    [['cp', '/dev/fd/63', 'x'], {}, 1, 'only once'],
    [['--prepare', 'echo no >&2; false', 'touch', 'x'], {}, 1, '--prepare exited with 1: no'],
    [['sh', '-c', 'exit 3'], {}, 0, 'before its real work'],
    [['./absent'], {}, 1, 'No such file'],
    [['--runs', '0', 'touch', 'x'], {}, 2, 'a count from 1'],
    [[], {}, 2, 'give either a command'],
  ]) {
    const result = await space.try(words, { env });
    expect([result.code, result.stderr]).toEqual([code, expect.stringContaining(message)]);
  }
  expect([space.contents(), space.litter()]).toEqual([{}, []]);
});

test.for([
  ['is locked', `import fcntl; fcntl.flock(open('steps.log'), fcntl.LOCK_SH)`],
  ['is renamed or removed', `os.remove('steps.log')`],
  ['is used by 2 processes', `os.system('cat steps.log')`],
  ['is mapped into memory', `import mmap; mmap.mmap(os.open('steps.log', os.O_RDWR), 0)`],
])('keep-open is skipped for a file that %s', async ([reason, code]) => {
  const result = await workspace().job(code);
  expect([result.code, result.json.trials, reasonOf(result, 'keep-open')]).toEqual([0, [], `"steps.log" ${reason}`]);
});

test('read-ahead is skipped for a file that is written, and a fix that takes no calls away is not timed', async () => {
  const code = `
save('table', 'x' * 20000)
fd = os.open('table', os.O_RDONLY)
while os.read(fd, 1): pass
fd = os.open('pieces', os.O_WRONLY | os.O_CREAT)
for _ in range(9000): os.writev(fd, [b'x'])`;
  const result = await workspace().job(code);
  expect(reasonOf(result, 'read-ahead')).toBe('"table" is also written');
  expect(reasonOf(result, 'gather-writes')).toBe('it took away none of the calls');
});

test('no run reaches a collector, and no other command loads the library', async () => {
  let requests = 0;
  const server = createServer((_, response) => response.end(String(++requests))).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const space = workspace();
  const config = join(space.state, 'iofs.conf');
  writeFileSync(config, `influxdb-address=${url}\ninfluxdb-database=iofs\n`);
  const env = { IOFS_CONFIG_PATH: config, IOFS_COLLECTOR: url, IOFS_TOKEN: 'x'.repeat(32), IOFS_DRAIN_TIME: '1' };
  expect(trialOf(await space.job('', [], { env }), 'keep-open').outputs).toBe('same');
  expect(requests).toBe(0);
  const maps = [IOFS, 'run', '-q', '--engine', 'preload', '-o', '/dev/null', 'cat', '/proc/self/maps'];
  const { stdout } = await succeed(maps, { cwd: space.cwd, env: { ...env, XDG_STATE_HOME: space.state } });
  expect(requests).toBeGreaterThan(0);
  expect([stdout.includes('libiofs.so'), stdout.includes('libiofs-fixes')]).toEqual([true, false]);
});

test('each run gets the same input from a pipe', async () => {
  const space = workspace();
  const result = await space.job(`save('copy', sys.stdin.read())`, [], { input: 'piped' });
  expect([trialOf(result, 'keep-open').outputs, space.contents().copy]).toEqual(['same', 'piped']);
});
