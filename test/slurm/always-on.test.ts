// Jobs that nobody has wrapped, on a real SLURM whose slurm.conf names deploy/slurm/preload/iofs-hook.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { startCollector, TOKEN } from '../collector/support.ts';
import { summaryOf } from '../launch/support.ts';
import { missing, need } from '../support/need.ts';
import { IOFS, succeed, until } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';
import { COMPONENTS, PATIENCE_MS, UID } from './cluster.ts';
import { MPI } from './ranks.ts';
import { headsOf, installHook, reportOf, sbatch, startMonitoredCluster } from './site.ts';

vi.setConfig({ testTimeout: 2 * PATIENCE_MS, hookTimeout: 2 * PATIENCE_MS, maxConcurrency: 3 });

/** Writes $1 bytes, and as many more as its rank. */
const write = '#!/bin/sh\nhead -c $(($1 + ${OMPI_COMM_WORLD_RANK-$SLURM_PROCID})) /dev/zero >data.$$\n';
const script = (...lines) => ['#!/bin/sh', ...lines, ''].join('\n');
const SHOW_PROBE = 'echo "[$IOFS_PROBE$IOFS_SITE_PROBE$LD_PRELOAD]"';
/** A program with the note that Go's linker leaves. */
const LIKE_GO = `#include <unistd.h>
__asm__(".section .note.go.buildid, \\"a\\", @note; .balign 4; .long 4, 4, 4; .ascii \\"Go\\\\0\\\\0abcd\\"; .text");
int main(void) { return sleep(8); }`;

let cluster, site, root;
beforeAll(async () => {
  if (missing(...COMPONENTS)) return;
  root = makeScratch();
  site = installHook(root.path, { TASK_SECONDS: 100, ROOT_SECONDS: 100 });
  site.configure(undefined, 'slurm-skip-partitions = debug\nslurm-skip-programs = gdb, licensed\n');
  cluster = await startMonitoredCluster(site, 'KillWait=1\n');
});
afterAll(async () => {
  await cluster?.stop();
  root?.remove();
});
beforeEach((context) => need(context, ...COMPONENTS));

async function ranJob(login, line, state = 'COMPLETED') {
  const job = await sbatch(login, line);
  expect((await cluster.ended(job)).JobState, site.log()).toBe(state);
  return job;
}

const profilesOf = ({ home }, job) => join(home, '.local/state/iofs/jobs/test', job);
const summaryOfJob = (login, job) => summaryOf(profilesOf(login, job));
const started = (login, name = 'started') => until(name, () => existsSync(join(login.directory, name)), PATIENCE_MS);
const agentsOf = (job) => cluster.processes().filter((found) => found.job === job && /job-agent/.test(found.command));

describe.concurrent('with profiles alone', () => {
  test('the script and every step of two users are counted once, each for its own user', async () => {
    const files = {
      write,
      'job.sh': script('./write 1000', 'srun ./write 2000', 'srun --export=NONE ./write 3000', 'echo done', 'exit 3'),
    };
    const logins = [cluster.login(files), cluster.login(files, 'other')];
    const lines = ['-N2 -n2 -J solver job.sh', '-N2 -n2 -J solver --export=NONE job.sh'];
    const jobs = await Promise.all(logins.map((login, at) => ranJob(login, lines[at], 'FAILED')));
    for (const [at, login] of logins.entries()) {
      expect([login.read('out'), (await cluster.ended(jobs[at])).ExitCode]).toEqual(['done\n', '3:0']);
      const report = await reportOf(login, jobs[at]);
      expect(report).toMatchObject({ complete: true, engine: 'preload', hosts: ['n1', 'n2'], unseen: [] });
      expect(headsOf(report)).toEqual(['n1 0 2000', 'n1 0 3000', 'n1 null 1000', 'n2 1 2001', 'n2 1 3001']);
      expect(report.files.filter(({ path }) => path.startsWith(`${login.directory}/data.`))).toHaveLength(5);
      expect(report.programs.map(({ command }) => command)).not.toContain('iofs-hook');
    }
    expect(await logins[0].sh(`iofs report --job ${jobs[1]}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`has no profile of job ${jobs[1]}`),
    });

    const profiles = `~/.local/state/iofs/jobs/test/${jobs[0]}`;
    expect((await logins[0].sh(`rm ${profiles}/n2.iofs && iofs report ${profiles}`)).stdout).toMatch(
      new RegExp(`1 of 2 tasks\\s+of\\s+${jobs[0]}-step0`),
    );
  });

  test('the ranks of mpirun are counted on both nodes', async (context) => {
    need(context, 'mpirun');
    const login = cluster.login({ write, 'job.sh': script(`${MPI} mpirun ./write 4000`) });
    const report = summaryOfJob(login, await ranJob(login, '-N2 -n2 job.sh'));
    expect([headsOf(report), login.read('out')]).toEqual([['n1 0 4000', 'n2 1 4001'], '']);
  });

  test('a heterogeneous srun is one job', async () => {
    const login = cluster.login({ write });
    const { stdout, stderr } = await login.sh(
      `srun -Q -w n1 sh -c 'echo $SLURM_JOB_ID; ./write 10' : -w n2 ./write 20`,
    );
    const job = stdout.trim();
    await until('the epilogs', () => agentsOf(job).length === 0, PATIENCE_MS);
    expect([headsOf(summaryOfJob(login, job)), stderr]).toEqual([['n1 0 10', 'n2 1 21'], '']);
  });

  test("an array is found by its id, and a task by its index or its own job's id", async () => {
    const own = 'echo $SLURM_JOB_ID >id$SLURM_ARRAY_TASK_ID';
    const submit = "[ $SLURM_ARRAY_TASK_ID = 1 ] || sbatch --parsable --wrap 'srun ./write 900' >submitted";
    const login = cluster.login({ write, 'job.sh': script(own, './write ${SLURM_ARRAY_TASK_ID}00', submit) });
    const job = await sbatch(login, '-w n1 --array=1-2 job.sh');
    await until('the array', async () => (await cluster.asRoot('squeue', '-h', '-j', job)) === '', PATIENCE_MS);
    // A job that a task has submitted inherits the array's variables, and is no part of it.
    const submitted = login.read('submitted').trim();
    await cluster.ended(submitted);
    expect((await login.sh(`iofs report --job ${submitted}`)).stdout).toContain(`wrap, job ${submitted} (`);
    expect((await login.sh(`iofs report --job ${job}_2`)).stdout).toContain(`job.sh, job ${job}_2 (`);
    expect(headsOf(await reportOf(login, job))).toEqual(['n1 null 100', 'n1 null 200']);
    expect(headsOf(await reportOf(login, `${job}_2`))).toEqual(['n1 null 200']);
    expect(headsOf(await reportOf(login, login.read('id1').trim()))).toEqual(['n1 null 100']);
  });

  test('a cancelled job whose tasks SLURM has to kill has a whole profile', async () => {
    const task = script('trap "" TERM', './write 500', 'touch started$SLURM_PROCID', 'sleep 600');
    const login = cluster.login({ write, task, 'job.sh': script('srun ./task') });
    const job = await sbatch(login, '-N2 -n2 job.sh');
    await Promise.all([started(login, 'started0'), started(login, 'started1')]);
    await login.sh(`scancel ${job}`);
    expect((await cluster.ended(job)).JobState).toBe('CANCELLED');
    const report = summaryOfJob(login, job);
    expect([report.complete, headsOf(report)]).toEqual([true, ['n1 0 500', 'n2 1 501']]);
  });

  test('so has a job that reaches its time limit', async () => {
    const login = cluster.login({ write, 'job.sh': script('./write 600', 'touch started', 'sleep 600') });
    const job = await sbatch(login, '-w n1 -t 10 job.sh');
    await started(login);
    await cluster.asRoot('scontrol', 'update', `job=${job}`, 'EndTime=now+2');
    expect((await cluster.ended(job)).JobState).toBe('TIMEOUT');
    const report = summaryOfJob(login, job);
    expect([report.complete, headsOf(report)]).toEqual([true, ['n1 null 600']]);
  });

  test.for([
    ['a partition that the site leaves out', '-p debug'],
    ["a user's comment", '--export=NONE --comment=run7,no-iofs'],
    ["a user's variable", '--export=ALL,IOFS_MONITOR=off'],
  ])('%s keeps iofs out of a job', async ([, flags]) => {
    const login = cluster.login({ 'job.sh': script(SHOW_PROBE, `srun /bin/sh -c '${SHOW_PROBE}'`) });
    const job = await ranJob(login, `${flags} job.sh`);
    expect(login.read('out')).toBe('[]\n[]\n');
    expect(existsSync(profilesOf(login, job))).toBe(false);
  });

  test("a step can opt out, and the user's own preloads stay either way", async () => {
    const steps = ['srun printenv LD_PRELOAD', `IOFS_MONITOR=off srun sh -c '${SHOW_PROBE}'`];
    const login = cluster.login({ 'job.sh': script(...steps) });
    await ranJob(login, '--export=ALL,LD_PRELOAD=libm.so.6 job.sh');
    expect(login.read('out')).toMatch(/^libm.so.6:[^:]+\/libiofs.so:[^:]+\/libiofs-layers.so\n\[libm.so.6\]\n$/);
  });

  test("a step's first program may be 32-bit, and a 64-bit one gets the libraries' own paths", async (context) => {
    need(context, '/usr/lib32/libc.so.6');
    const login = cluster.login();
    expect(await login.sh('srun -Q /usr/lib32/libc.so.6')).toMatchObject({ code: 0, stderr: '' });
    const [preload, probe] = (await login.sh('srun -Q printenv LD_PRELOAD IOFS_PROBE')).stdout.split('\n');
    expect(preload).toBe(probe.replace(/^\d+:\d+:/, ''));
  });

  test('the report names the programs that the site leaves out, and those that the probe cannot see', async (context) => {
    need(context, 'busybox', 'cc');
    const licensed = script(SHOW_PROBE.replace('$IOFS_SITE_PROBE', ''), './write 700');
    const steps = ['./licensed', 'srun ./licensed', 'srun ./enroot', './write 800'];
    // The agent looks at new tasks only once a second.
    const lasting = ['srun --overlap busybox sleep 8 &', 'srun --overlap ./like-go &', 'wait'];
    const files = { write, licensed, enroot: licensed, 'like-go.c': LIKE_GO };
    const login = cluster.login({ ...files, 'job.sh': script(...steps, ...lasting) });
    await login.sh('cc -o like-go like-go.c');
    const report = summaryOfJob(login, await ranJob(login, '-w n1 job.sh'));
    expect([login.read('out'), headsOf(report)]).toEqual(['[]\n[]\n[]\n', ['n1 null 800']]);
    const unseen = new Set(report.unseen.map(({ command, reason }) => `${command} ${reason}`));
    expect(unseen).toEqual(new Set(['licensed skipped', 'enroot container', 'busybox lost', 'like-go go']));
  });

  test("what runs under the user's own iofs is in the user's profile, and once in the site's", async () => {
    const login = cluster.login({
      write,
      'job.sh': script(
        './write 100',
        "iofs run -q --engine preload -o preload.iofs -- sh -c './write 200; sleep 1.5'",
        'iofs run -q -o fuse.iofs -- ./write 300',
        'srun iofs-task --engine preload -o tasks ./write 400',
        'iofs run -q --engine preload -o srun.iofs -- srun ./write 500',
      ),
    });
    const report = summaryOfJob(login, await ranJob(login, '-N2 -n2 job.sh'));
    const own = ['preload.iofs', 'fuse.iofs', 'tasks', 'srun.iofs'].map((name) => join(login.directory, name));
    expect(own.map((path) => headsOf(summaryOf(path)))).toEqual([
      ['n1 null 200'],
      ['n1 null 300'],
      ['n1 0 400', 'n2 1 401'],
      ['n1 0 500'],
    ]);
    expect(report.programs.find(({ command }) => command === 'sleep').processCount).toBe(1);
    const all = ['n1 0 400', 'n1 0 500', 'n1 null 100', 'n1 null 200', 'n1 null 300', 'n2 1 401', 'n2 1 501'];
    expect([report.complete, headsOf(report), report.unseen]).toEqual([true, all, []]);
  });

  test.for(['preload', 'direct'])('so is a job of iofs-sbatch --engine %s', async (engine) => {
    const login = cluster.login({ write, 'job.sh': script('./write 100', 'srun ./write 200') });
    const job = (await login.sh(`iofs-sbatch --parsable -o out -N2 -n2 --engine ${engine} job.sh`)).stdout.trim();
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    const own = summaryOf(join(login.directory, `iofs-${job}`));
    expect([own.complete, headsOf(own)]).toEqual([true, ['n1 0 200', 'n1 null 100', 'n2 1 201']]);
    const report = summaryOfJob(login, job);
    expect([report.complete, headsOf(report), report.unseen]).toEqual([true, headsOf(own), []]);
  });

  test('a job whose agent is killed runs on as if there were none', async () => {
    const wait = 'touch started; until [ -e go ]; do sleep 0.3; done';
    const login = cluster.login({ write, 'job.sh': script(wait, './write 100', `srun sh -c '${SHOW_PROBE}'`) });
    const job = await sbatch(login, '-w n1 job.sh');
    await started(login);
    process.kill(agentsOf(job)[0].pid, 'SIGKILL');
    await until('its end', () => agentsOf(job).length === 0);
    await login.sh('touch go');
    expect([(await cluster.ended(job)).JobState, login.read('out')]).toEqual(['COMPLETED', '[]\n']);
    expect((await reportOf(login, job)).complete).toBe(false);
  });
});

test("a job reaches the collector as its user's, and can get at no token and no other user's agent", async () => {
  const data = scratch();
  const { url } = await startCollector(data, [], { prefix: cluster.inNetwork });
  site.configure(url, 'slurm-profiles = none\ndrain-time = 60\n');
  expect(await cluster.asRoot(site.hook)).toContain(`${url} accepts a job's token`);
  const wait = 'env >env; touch started; until [ -e go ]; do sleep 0.3; done';
  const steps = [
    'SLURM_JOB_ID=99999 ./write 100',
    wait,
    'srun ./write 200',
    'iofs run -q --engine preload ./write 300',
  ];
  const login = cluster.login({ write, 'job.sh': script(...steps) });
  const other = cluster.login({ write }, 'other');
  const job = await sbatch(login, '-N2 -n2 job.sh');
  await started(login);

  const directory = `${site.RUN}/${job}.n1`;
  expect(agentsOf(job).map(({ uid }) => uid)).toContain(UID);
  const agent = `/proc/$(cut -d' ' -f1 ${directory}/agent)`;
  const denied = async (who, line) => expect((await who.sh(line)).stderr, line).toContain('Permission denied');
  for (const path of [site.token, `${agent}/environ`, `${agent}/maps`]) await denied(login, `cat ${path}`);
  await denied(login, `true >${directory}/agent`);
  await denied(other, `cat ${directory}/user/probe`);
  expect((await login.sh(`grep -rle ${TOKEN} -e iofs_job1 env ${directory}/user ${agent}/cmdline`)).code).toBe(1);
  const probe = login.read('env').match(/^(IOFS_PROBE|LD_PRELOAD)=.*/gm);
  expect(await other.sh(`SLURM_PROCID=0 ${probe.join(' ')} ./write 900`)).toMatchObject({ code: 0, stderr: '' });
  await login.sh('touch go');
  await cluster.ended(job);

  const flags = {};
  for (const [name, who] of Object.entries({ user: login, other })) {
    const { stdout } = await succeed([IOFS, 'collector', 'token', 'add', name, '--data-dir', data]);
    await who.sh(`echo ${stdout.trim()} >token`);
    flags[name] = `--collector ${url} --token-file token`;
  }
  const isStored = async () => (await login.sh(`iofs report --job ${job} --json ${flags.user}`)).stdout;
  await until('the job store', async () => /"complete": ?true/.test(await isStored()), PATIENCE_MS);
  const heads = headsOf(await reportOf(login, job, flags.user));
  expect(heads).toEqual(['n1 0 200', 'n1 null 100', 'n1 null 300', 'n2 1 201']);
  expect((await login.sh(`iofs report --job 99999 ${flags.user}`)).stderr).toContain('sees no job 99999');
  expect((await other.sh(`iofs report --job ${job} ${flags.other}`)).stderr).toContain(`sees no job ${job}`);
  expect((await other.sh(`iofs report --job ${job} --collector ${url}`)).stderr).toContain('needs your token');
  expect(existsSync(profilesOf(login, job))).toBe(false);
});

test('only the killed agent has gone to the log so far, and nothing is left on the nodes', () => {
  expect([site.log(), readdirSync(site.RUN)]).toEqual([
    expect.stringMatching(/^iofs: job \d+: its agent ended early\n$/),
    [],
  ]);
  expect(cluster.processes().filter(({ command }) => /job-agent/.test(command))).toEqual([]);
});

test.for([
  ['iofs is missing', { IOFS: '/absent/iofs' }, '', '/absent/iofs'],
  ['Node is missing', { 'export PATH': '/usr/bin:/bin IOFS_NODE=/absent/node' }, '', 'cannot find /absent/node'],
  ['a setting is wrong', {}, 'slurm-share = half', 'slurm-share must be from 0% to 100%'],
  ['the collector is dead', {}, 'drain-time = 0.2', 'not sent to collector'],
  ['there is no place for the profile', {}, 'collector =\nslurm-profiles = /proc/%u', 'not monitored: cannot create'],
])('where %s, the job runs unchanged and no node is drained', async ([, variables, settings, logged]) => {
  installHook(root.path, { TASK_SECONDS: 100, ROOT_SECONDS: 100, ...variables });
  site.configure('http://127.0.0.1:9', settings);
  const login = cluster.login({ 'job.sh': script('echo script', 'srun echo task') });
  await ranJob(login, '-n2 job.sh');
  expect(login.read('out')).toBe('script\ntask\ntask\n');
  expect([await cluster.nodeStates(), readdirSync(site.RUN)]).toEqual([['idle', 'idle'], []]);
  expect(site.log()).toContain(logged);
});
