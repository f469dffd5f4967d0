// What is on disk after `iofs try`, however it ends: what one plain run leaves, and all that was somebody else's.
import { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { PYTHON, reasonOf, STEPS, trialOf, workspace } from './support.ts';

beforeEach((context) => need(context, PYTHON));

const MARK = `save('kind', 'fixed' if fixed else 'plain')\n`;
const PLAIN = { 'steps.log': STEPS, kind: 'plain' };

/** Resolves once a fixed run has written its output, and sleeps. */
async function pauseInFixedRun(space, { before = '', flags = [] } = {}) {
  const fifo = join(scratch(), 'fifo');
  const code = `if fixed:\n  save('extra'); save('${fifo}', str(os.getpid())); import time; time.sleep(100)`;
  await succeed(['mkfifo', fifo]);
  const trial = space.beginJob(MARK + before + code, ['--time-limit', '100', ...flags]);
  return { ...trial, pid: Number((await succeed(['cat', fifo])).stdout) };
}

const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

test("the first run's output stays, and a fixed run that differs is called different", async () => {
  const space = workspace({ input: 'data' });
  const result = await space.job(`${MARK}if fixed: save('extra'); print('fixed')`);
  expect(result.code).toBe(0);
  const { outputs, differences } = trialOf(result, 'keep-open');
  expect([outputs, differences]).toEqual(['different', ['standard output', `${space.cwd}/kind`, `${space.cwd}/extra`]]);
  expect(space.contents()).toEqual({ ...PLAIN, input: 'data' });
  expect(space.litter()).toEqual([]);
});

test('names of every kind are known, far beyond the rows of a profile', async () => {
  const space = workspace({ 'old/keep': 'mine' });
  symlinkSync('old', join(space.cwd, 'link'));
  const result = await space.job(`
import tempfile
os.makedirs('tmp/deep')
for n in range(3000): save(f'link/{n}')
save('tmp/deep/x', 'x'); os.rename('tmp', 'tree'); save('tree/deep/y', 'y'); os.chmod('tree/deep', 0o555)
os.symlink('old/through', 'pointer'); save('pointer', 'through')
os.link('old/keep', 'second'); save(b'\\xff\\n-r', 'odd')
fd, name = tempfile.mkstemp(dir='.'); os.rename(name, 'saved')
open('old/keep', 'r+').close()`);
  expect(trialOf(result, 'keep-open').outputs).toBe('same');
  const contents = space.contents();
  expect(contents).toMatchObject({
    'old/keep': 'mine',
    'old/through': 'through',
    'tree/deep/x': 'x',
    '\xff\n-r': 'odd',
  });
  expect(Object.keys(contents)).toHaveLength(3013);
  expect(space.litter()).toEqual([]);
});

test('a program that differs by itself is said to, and leaves the files of one run', async () => {
  const space = workspace();
  const result = await space.job(`save(f'out-{os.getpid()}')`);
  expect(trialOf(result, 'keep-open').outputs).toBe('unknown');
  expect(Object.keys(space.contents())).toHaveLength(2);
});

test('a fixed run that crashes leaves nothing', async () => {
  const space = workspace();
  const result = await space.job(`${MARK}if fixed: save('extra'); os.kill(os.getpid(), 9)`);
  expect(trialOf(result, 'keep-open').differences).toContain('exit code');
  expect(space.contents()).toEqual(PLAIN);
});

test('a fixed run that hangs is stopped at its time limit, even if it ignores SIGTERM', async () => {
  const space = workspace();
  const hang = `if fixed:\n  import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(100)`;
  const result = await space.job(MARK + hang, ['--time-limit', '1']);
  expect([result.code, reasonOf(result, 'keep-open')]).toEqual([0, expect.stringContaining('time limit')]);
  expect(space.contents()).toEqual(PLAIN);
});

test('a full disk in a fixed run is reported, and the output is whole', async (context) => {
  need(context, 'root');
  const disk = scratch();
  await succeed(['mount', '-t', 'tmpfs', '-o', 'size=1m', 'none', disk]);
  const space = workspace({}, disk);
  const result = await space.job(`${MARK}if fixed: save('filler', 'x' * 2000000)`);
  expect(reasonOf(result, 'keep-open')).toContain('no space left');
  expect(space.contents()).toEqual(PLAIN);
});

test.for(['SIGINT', 'SIGTERM', 'SIGHUP'])('%s ends the fixed run, and puts changed files back too', async (signal) => {
  const space = workspace({ start: 'start\n' });
  const before = `save('table', 'fixed' if fixed else 'plain', 'a')\n`;
  const trial = await pauseInFixedRun(space, { before, flags: ['--prepare', 'cp start table'] });
  trial.kill(signal);
  const { code, stdout } = await trial.done;
  expect([code, stdout, isAlive(trial.pid)]).toEqual([{ SIGINT: 130, SIGTERM: 143, SIGHUP: 129 }[signal], '', false]);
  expect(space.contents()).toEqual({ ...PLAIN, start: 'start\n', table: 'start\nplain' });
  expect(space.litter()).toEqual([]);
});

test('after SIGKILL the fixed run ends, the next start says what is left, and --restore puts it right', async () => {
  const space = workspace();
  const trial = await pauseInFixedRun(space);
  expect((await space.job('')).stderr).toContain('another iofs try');
  trial.kill('SIGKILL');
  await trial.done;
  await until('the fixed run to end', () => !isAlive(trial.pid));
  const left = space.contents();
  const { code, stderr } = await space.job('');
  expect([code, space.contents()]).toEqual([1, left]);
  expect(stderr).toMatch(/"steps.log", "kind", "extra" may be a fixed run's output/);
  expect(readFileSync(/"steps.log" is kept as "([^"]+)"/.exec(stderr)[1], 'utf8')).toBe(STEPS);
  expect((await space.try(['--restore'])).code).toBe(0);
  expect(space.contents()).toEqual(PLAIN);
  expect(space.litter()).toEqual([]);
});

test("files that somebody else makes meanwhile stay, also inside the program's directory", async () => {
  const space = workspace();
  const trial = await pauseInFixedRun(space, { before: `os.mkdir('out'); save('out/result', str(fixed))\n` });
  for (const name of ['notes', 'out/notes']) writeFileSync(join(space.cwd, name), 'mine');
  process.kill(trial.pid, 'SIGKILL');
  const { code, stderr } = await trial.done;
  expect([code, stderr]).toEqual([1, expect.stringContaining('"out/notes" is not known to be the program\'s')]);
  expect(space.contents()).toEqual({ ...PLAIN, out: '/', 'out/result': 'False', notes: 'mine', 'out/notes': 'mine' });
});

test('a rerun is killed before it changes a file that the first run left alone', async () => {
  const space = workspace({ precious: 'data' });
  const before = statSync(join(space.cwd, 'precious')).ctimeMs;
  const result = await space.job(`${MARK}if fixed: save('precious')`);
  expect(reasonOf(result, 'keep-open')).toContain('before it could change "precious"');
  expect(space.contents()).toEqual({ ...PLAIN, precious: 'data' });
  expect(statSync(join(space.cwd, 'precious')).ctimeMs).toBe(before);
});

test('--prepare resets what is changed, removed or moved before each run', async () => {
  const space = workspace({ start: 'start\n' });
  const code = `save('table', 'more', 'a'); os.remove('ticket'); os.rename('todo', 'done')`;
  const result = await space.job(code, ['--prepare', 'cp start table; touch ticket; rm -f done; cp start todo']);
  expect(trialOf(result, 'keep-open').outputs).toBe('same');
  expect(space.contents()).toEqual({ 'steps.log': STEPS, start: 'start\n', table: 'start\nmore', done: 'start\n' });
});

test('a --prepare that does not reset a file stops the trial', async () => {
  const space = workspace({ table: 'start\n' });
  const { code, stderr } = await space.job(`save('table', 'more', 'a')`, ['--prepare', 'touch table']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('--prepare does not reset "table"')]);
  expect(space.contents()).toEqual({ 'steps.log': STEPS, table: 'start\nmore' });
});

test('a last plain run makes the output anew if --prepare has removed the one that was kept', async () => {
  const space = workspace();
  const result = await space.job(MARK, ['--prepare', 'rm -rf ../.iofs-try-*']);
  expect([result.code, space.contents()]).toEqual([0, PLAIN]);
});
