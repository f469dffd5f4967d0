// Each fix on real programs, and `iofs try` where people run it. A fix is judged by the calls that it took away.
import { chownSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { COMPONENTS, startCluster } from '../slurm/cluster.ts';
import { need } from '../support/need.ts';
import { NETWORK_FS_NEEDS, startNetworkFs } from '../support/network-fs.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { asUser, USER } from '../support/user.ts';
import { contentsOf, PROGRAMS, PYTHON, reasonOf, trialOf, workspace } from './support.ts';

const INPUT = { input: 'x'.repeat(20_000) };
const QUICK = ['--json', '--runs', '1', '--'];
const LOG = Array.from({ length: 3000 }, (_, step) => `${step}\n`).join('');

async function compile(context, compiler, source, ...flags) {
  need(context, compiler);
  const program = join(scratch(), 'habits');
  await succeed([compiler, '-g', '-o', program, source.includes('/') ? source : join(PROGRAMS, source), ...flags]);
  return program;
}

const parsed = (result) => ({ ...result, json: result.stdout ? JSON.parse(result.stdout) : undefined });

const READS = { 'read-ahead': 19_000 };
const WRITES = { 'gather-writes': 19_000 };
const OPENS = { 'keep-open': 8000 };
const SYNCS = { 'skip-fsync': 99 };

test.for([
  ['C', 'cc', 'habits.c', { ...READS, ...WRITES, ...SYNCS }],
  ['C++', 'g++', 'habits.cpp', { ...READS, ...WRITES, ...OPENS }],
  ['Fortran', 'gfortran', 'habits.f90', { ...WRITES, ...OPENS, setting: undefined }],
  ['Python', undefined, 'habits.py', { ...READS, ...WRITES, ...OPENS, ...SYNCS }],
])('the fixes reach the habits of a program in %s', async ([, compiler, source, leastSaved], context) => {
  need(context, PYTHON);
  const argv = compiler ? [await compile(context, compiler, source)] : [PYTHON, join(PROGRAMS, source)];
  const env = { GFORTRAN_UNBUFFERED_ALL: 'y' };
  const [tried, plain] = [workspace(INPUT, '/var/tmp'), workspace(INPUT)];
  const result = await tried.try([...QUICK, ...argv], { env });
  for (const [fix, least] of Object.entries({ ...leastSaved, 'local-disk': undefined })) {
    expect(trialOf(result, fix).outputs, fix).toBe('same');
    if (least) expect(trialOf(result, fix).savedCalls, fix).toBeGreaterThan(least);
  }
  if ('setting' in leastSaved) expect(trialOf(result, 'setting').lines).toContain('unset GFORTRAN_UNBUFFERED_ALL');
  await succeed(argv, { cwd: plain.cwd, env });
  expect(tried.contents()).toEqual(plain.contents());
});

test('the text names the line', async (context) => {
  const program = await compile(context, 'cc', 'habits.c');
  const space = workspace();
  const { stdout } = await space.try(['--runs', '1', program, 'reopen']);
  expect(stdout).toMatch(/^as it is +\d.*\nkeep "out" open .*, same output +habits.c:\d+\n/);
});

test('an ordinary user works on local disk, and the lines for the job script do the same', async (context) => {
  need(context, 'root', 'setpriv');
  const program = await compile(context, 'cc', 'habits.c');
  const [tried, pasted] = [workspace({}, '/var/tmp'), scratch('/var/tmp')];
  for (const path of [tried.cwd, tried.state]) chownSync(path, USER.uid, USER.gid);
  const line = `${program} reopen; id -u >user; stat -f -c %T . >type`;
  const asThem = (...argv) => run(asUser(argv, tried.state), { cwd: tried.cwd });
  const result = parsed(await asThem(IOFS, 'try', ...QUICK, 'sh', '-c', line));
  expect(trialOf(result, 'keep-open').outputs).toBe('same');
  const { differences, lines } = trialOf(result, 'local-disk');
  expect(differences).toEqual([`${tried.cwd}/type`]);

  await succeed(['sh', '-c', `mv ${tried.cwd}/* ${pasted}`]);
  const before = readdirSync('/dev/shm').filter((name) => name.startsWith('tmp.'));
  expect((await asThem('bash', '-euc', lines.join('\n'))).code).toBe(0);
  expect(tried.contents()).toEqual({ out: LOG, user: `${USER.uid}\n`, type: 'tmpfs\n' });
  expect(contentsOf(pasted)).toEqual({ out: LOG, user: `${USER.uid}\n`, type: expect.not.stringContaining('tmpfs') });
  expect(readdirSync('/dev/shm').filter((name) => name.startsWith('tmp.'))).toEqual(before);

  const failing = await asThem('bash', '-euc', lines.join('\n').replace('id -u >user', 'echo late >user; exit 3'));
  expect([failing.code, tried.contents().user]).toEqual([3, 'late\n']);
});

test('it works on a network filesystem, whose times are whole seconds', async (context) => {
  need(context, PYTHON, ...NETWORK_FS_NEEDS.moosefs);
  const filesystem = await startNetworkFs('moosefs', { delayUs: 0 });
  onTestFinished(() => filesystem.stop());
  const space = workspace({ table: 'data', input: 'data' }, filesystem.path);
  const reopen = `for n in range(300): open('log', 'a').write('x')`;
  const result = await space.try([...QUICK, PYTHON, '-c', `open('input', 'r+')\n${reopen}`]);
  expect(['keep-open', 'local-disk'].map((fix) => trialOf(result, fix).outputs)).toEqual(['same', 'same']);
  expect([space.contents(), space.litter()]).toEqual([{ table: 'data', input: 'data', log: 'x'.repeat(300) }, []]);
  writeFileSync(join(space.cwd, 'table'), 'Data');
  const { stderr } = await space.try([PYTHON, '-c', `open('table', 'r+').write('E')`]);
  expect(stderr).toContain('changed "table"');
});

const LOOPBACK = ['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

async function tryUnderMpi(space, ...words) {
  for (const path of [space.cwd, space.state]) chownSync(path, USER.uid, USER.gid);
  const argv = asUser([IOFS, 'try', ...QUICK, 'mpirun', '--oversubscribe', '-n', '2', ...words], space.state);
  return parsed(await run([...LOOPBACK, ...argv], { cwd: space.cwd }));
}

test('it works in front of mpirun', async (context) => {
  need(context, 'root', 'mpirun', 'ip');
  const space = workspace({}, '/var/tmp');
  const result = await tryUnderMpi(space, await compile(context, 'cc', 'habits.c'), 'reopen');
  expect(trialOf(result, 'keep-open')).toMatchObject({
    outputs: 'same',
    files: expect.arrayContaining([`${space.cwd}/out1`]),
  });
  expect(trialOf(result, 'keep-open').savedCalls).toBeGreaterThan(16_000);
  expect([trialOf(result, 'local-disk').outputs, space.contents()]).toEqual(['same', { out0: LOG, out1: LOG }]);
});

test("ROMIO's hints are tried where it reads them", async (context) => {
  need(context, 'root', 'mpirun', 'ip');
  const program = await compile(context, 'mpicc', 'strided.c');
  const result = await tryUnderMpi(workspace(), '--mca', 'io', 'romio321', program);
  expect(trialOf(result, 'setting')).toMatchObject({ finding: 'sieved-writes', outputs: 'same' });
  expect(trialOf(result, 'setting').lines.join('\n')).toContain('romio_ds_write disable');
});

test('it works inside a SLURM allocation, and refuses a step of several nodes', async (context) => {
  need(context, ...COMPONENTS);
  const program = await compile(context, 'cc', 'habits.c');
  const cluster = await startCluster();
  onTestFinished(cluster.stop);
  const script = (nodes) =>
    `#!/bin/sh\niofs try ${QUICK.join(' ')} srun -N${nodes} -n2 ${program} reopen >../json-$SLURM_JOB_ID`;
  const submit = async (nodes) => {
    const user = cluster.login({ 'job.sh': script(nodes) });
    const job = (await user.sh(`sbatch --parsable -N${nodes} -n2 -o log job.sh`)).stdout.trim();
    await cluster.ended(job);
    expect([user.read('out0'), user.read('out1')]).toEqual([LOG, LOG]);
    return parsed({ stdout: user.read(`../json-${job}`), stderr: user.read('log') });
  };
  const result = await submit(1);
  expect(trialOf(result, 'keep-open').outputs).toBe('same');
  expect(trialOf(result, 'keep-open').savedCalls).toBeGreaterThan(16_000);
  expect(reasonOf(result, 'local-disk')).toContain('srun');
  expect((await submit(2)).stderr).toContain('srun started tasks on another node');
});
