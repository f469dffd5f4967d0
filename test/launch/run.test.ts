import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createGunzip } from 'node:zlib';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { mountsUnder } from '../support/scratch.ts';
import { closingOf, ENGINES, processesNaming, summaryOf, workspace, writtenFiles } from './support.ts';

beforeEach((context) => need(context, 'fuse'));

test.for(ENGINES)('%s: several directories keep their paths, and a nested one counts once', async (engine) => {
  const { data, directory, profile } = workspace();
  const [other, unwatched] = [directory('with space, and comma'), directory('unwatched')];
  mkdirSync(join(data, 'inner'));
  const script = 'printf 1 >a; printf 22 >"$PWD/inner/b"; printf 333 >"$1/c"; printf 4444 >"$2/d"; pwd -P';
  const watches = ['inner', '.', other, data].flatMap((path) => ['--watch', path]);
  const argv = [IOFS, 'run', '--engine', engine, ...watches, '-o', profile, 'sh', '-c', script, 'sh', other, unwatched];
  const { stdout, stderr } = await succeed(argv, { cwd: data });
  expect(stdout).toBe(`${data}\n`);
  expect(writtenFiles(profile)).toEqual({ [`${data}/a`]: 1, [`${data}/inner/b`]: 2, [`${other}/c`]: 3 });
  expect(summaryOf(profile)).toMatchObject({ complete: true, engine, operations: { release: { count: 3 } } });
  expect(stderr).toContain(`iofs report ${profile}`);
});

test('the default profile is private, is not counted, and survives a command that removes it', async () => {
  const { data, home } = workspace();
  const page = join(home, 'report.html');
  await succeed([IOFS, 'run', '--html', page, '--', 'sh', '-c', 'rm iofs-*; echo hello >kept'], { cwd: data });
  const [name] = readdirSync(data).filter((file) => file !== 'kept');
  expect(name).toMatch(/^iofs-\d{8}-\d{6}-\d+\.iofs$/);
  expect(statSync(join(data, name)).mode & 0o777).toBe(0o600);
  expect(writtenFiles(join(data, name))).toEqual({ [`${data}/kept`]: 6 });
  expect(readFileSync(page, 'utf8')).toContain('kept');
});

test.for([
  ['exit 42', 42, { exitCode: 42 }],
  ['kill -KILL $$', 137, { signal: 'SIGKILL' }],
  ['kill -40 $$', 168, { signal: 'signal 40' }],
])('`%s` ends iofs with %i', async ([script, code, closing]) => {
  const { data, profile } = workspace();
  const result = await run([IOFS, 'run', '-q', '-o', profile, '--', 'sh', '-c', script], { cwd: data });
  expect(result).toMatchObject({ code, stderr: '' });
  expect(closingOf(profile)).toMatchObject(closing);
});

describe('bad input is one line, starts nothing and leaves no profile', () => {
  const mark = ['touch', 'started'];
  test.for([
    ['a missing command', ['no-such-program'], 127, /no-such-program: command not found/],
    ['a line for the shell', ['touch ./started'], 127, /put sh -c in front/],
    ['a variable for the command', ['A=1', ...mark], 127, /put env in front/],
    ['a file that is no program', ['./plain'], 126, /cannot run .\/plain: permission denied/],
    ['a missing directory', ['--watch', 'absent', ...mark], 125, /absent.*no such file.*--watch/],
    ['a file to watch', ['--watch', 'plain', ...mark], 125, /plain.*not a directory/],
    ['the root directory', ['--watch', '/', ...mark], 125, /cannot cover \/,/],
    ['an unwritable profile', ['-o', 'absent/x.iofs', ...mark], 125, /cannot write the profile absent\/x.iofs/],
    ['an existing profile', ['-o', 'plain', ...mark], 125, /plain already exists.*--force/],
    ['an unwritable trace', ['--csv-rw-path', 'absent/x.csv', ...mark], 125, /cannot write the trace/],
    ['an unwritable page', ['--html', 'absent/x.html', ...mark], 125, /cannot write absent\/x.html.*--html/],
    ['a wrong mode', ['--mode', 'fast', ...mark], 2, /--mode/],
    ['no command', [], 2, /missing required argument/],
  ])('%s', async ([, words, code, message]) => {
    const { data } = workspace();
    writeFileSync(join(data, 'plain'), 'precious');
    const result = await run([IOFS, 'run', words].flat(), { cwd: data });
    expect(result.stderr).toMatch(message);
    expect([result.code, result.stderr.trim().split('\n').length]).toEqual([code, 1]);
    expect(readdirSync(data)).toEqual(['plain']);
    expect(readFileSync(join(data, 'plain'), 'utf8')).toBe('precious');
  });
});

test('--force replaces a profile, and a named model classifies the calls', async () => {
  const { data, home, profile } = workspace();
  writeFileSync(profile, 'old');
  const model = join(home, 'model.csv');
  writeFileSync(model, 'benchmark_type,is_read_op,slope,y_intercept,left_bound,right_bound\nSequential,false,0,99,0,0');
  const flags = ['--force', '-o', profile, '--classificationfile', model];
  await succeed([IOFS, 'run', ...flags, '--', 'sh', '-c', 'echo >a'], { cwd: data });
  const { stdout } = await succeed([IOFS, 'report', '--json', profile]);
  expect(JSON.parse(stdout).classes.write).toMatchObject({ Sequential: 1 });
});

test('it runs and sends under a limit on address space', async () => {
  const { data, profile } = workspace();
  let received = '';
  const server = createServer((request, response) => {
    const body = request.headers['content-encoding'] === 'gzip' ? request.pipe(createGunzip()) : request;
    body.on('data', (lines) => (received += lines)).on('end', () => response.writeHead(204).end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const flags = [
    '-q',
    '-o',
    profile,
    `--in-server=http://127.0.0.1:${server.address().port}`,
    '--in-db=x',
    '--drain-time=30',
  ];
  const { stderr } = await succeed(['prlimit', `--as=${2 ** 32}`, IOFS, 'run', ...flags, 'sh', '-c', 'echo >a'], {
    cwd: data,
  });
  expect([stderr, received]).toEqual(['', expect.stringMatching(/^iofs_counts,.*\bwrite=1\b/m)]);
});

describe('background processes', () => {
  async function leaveBehind() {
    const { data, home, profile } = workspace();
    const gate = join(home, 'gate');
    const script = '(until [ -e "$0" ]; do sleep 0.05; done; echo late >late) & exit 3';
    const job = start([IOFS, 'run', '-q', '-o', profile, '--', 'sh', '-c', script, gate], { cwd: data });
    await until('the notice', () => job.output.stderr.includes('waiting for background processes'));
    return { data, gate, job, profile };
  }

  test('keep their I/O, which is counted', async () => {
    const { data, gate, job, profile } = await leaveBehind();
    writeFileSync(gate, '');
    expect((await job.done).code).toBe(3);
    expect(writtenFiles(profile)).toEqual({ [`${data}/late`]: 5 });
  });

  test('are no longer waited for after a signal', async () => {
    const { job, profile } = await leaveBehind();
    job.child.kill('SIGTERM');
    await until('iofs to end', () => job.child.exitCode !== null);
    job.kill();
    expect((await job.done).code).toBe(3);
    expect(summaryOf(profile).complete).toBe(true);
  });
});

test.for(ENGINES)('%s: SIGKILL to the whole job leaves no mount, and a profile that opens', async (engine) => {
  const { top, data, profile } = workspace();
  const script = 'head -c 5000 /dev/zero >first; while :; do echo >>more; done';
  const job = start([IOFS, 'run', '--engine', engine, '-i', '0.1', '-o', profile, 'sh', '-c', script], { cwd: data });
  await until(
    'an interval',
    () => existsSync(profile) && statSync(profile).size > 1000 && writtenFiles(profile)[`${data}/more`],
  );
  job.kill();
  await job.done;
  await until('every process to end', () => processesNaming(top).length === 0);
  expect(mountsUnder(top)).toEqual([]);
  expect(readFileSync('/proc/self/mountinfo', 'utf8')).not.toContain(data);
  expect(summaryOf(profile).complete).toBe(false);
  expect(writtenFiles(profile)[`${data}/first`]).toBe(5000);
});

test.for(ENGINES)('%s: a killed agent gives the program errors, not a hang', async (engine) => {
  const { data, profile } = workspace();
  const script = 'echo started; while echo >>file; do :; done; echo failed';
  const job = start([IOFS, 'run', '--engine', engine, '-o', profile, 'bash', '-c', script], { cwd: data });
  await until('the program', () => job.output.stdout);
  job.child.kill('SIGKILL');
  expect((await job.done).stdout).toBe('started\nfailed\n');
});
