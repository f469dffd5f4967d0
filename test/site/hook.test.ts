// deploy/slurm/preload/iofs-hook, called as slurmd calls it, with the failures that are hard to arrange in a real job.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { startCollector, TOKEN } from '../collector/support.ts';
import { installHook } from '../slurm/site.ts';
import { freePort } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { USER } from '../support/user.ts';

const JOB = ['SLURM_JOB_ID=7', 'SLURMD_NODENAME=n1', 'SLURM_CLUSTER_NAME=test', 'SLURM_JOB_PARTITION=all'];
const OWNER = ['SLURM_JOB_USER=nobody', `SLURM_JOB_UID=${USER.uid}`, `SLURM_JOB_GID=${USER.gid}`];
const DROP = ['setpriv', `--reuid=${USER.uid}`, `--regid=${USER.gid}`, '--clear-groups'];
const SILENT = { code: 0, stdout: '', stderr: '' };

beforeEach((context) => need(context, 'root'));

function makeNode(variables = {}) {
  const root = scratch();
  const site = installHook(root, { ROOT_SECONDS: 60, TASK_SECONDS: 60, ...variables });
  const profiles = join(root, 'profiles');
  mkdirSync(profiles);
  chmodSync(profiles, 0o777);
  const configure = (collector, more = '') => site.configure(collector, `slurm-profiles = ${profiles}/%u\n${more}`);
  configure();
  const call = (context, prefix, more, shell = []) =>
    run([...prefix, 'env', '-i', ...JOB, ...OWNER, `SLURM_SCRIPT_CONTEXT=${context}`, ...more, ...shell, site.hook]);
  const epilog = () => call('epilog_slurmd', [], []);
  onTestFinished(epilog);
  return {
    ...site,
    root,
    profiles,
    configure,
    epilog,
    directory: join(site.RUN, '7.n1'),
    prolog: (...more) => call('prolog_slurmd', [], more),
    task: (more = [], shell = []) => call('prolog_task', DROP, ['SLURM_TASK_PID=4000000', ...more], shell),
  };
}

const exported = ({ stdout }) => stdout.match(/(?<=^export ).*/gm) ?? [];
const agentOf = ({ directory }) => parseInt(readFileSync(join(directory, 'agent'), 'utf8'));

async function fillWithNothingLeft(directory) {
  await succeed(['mount', '-t', 'tmpfs', '-o', 'size=4k,mode=777', 'none', directory]);
  writeFileSync(join(directory, 'filling'), Buffer.alloc(4096));
}

test('only the first task waits for an agent that does not answer', async () => {
  const node = makeNode({ TASK_SECONDS: 1 });
  await node.prolog();
  process.kill(agentOf(node), 'SIGSTOP');
  expect(await node.task()).toMatchObject(SILENT);
  // A second wait would now outlast the test.
  installHook(node.root, { ROOT_SECONDS: 60, TASK_SECONDS: 1000 });
  expect(await node.task()).toMatchObject(SILENT);
  expect([await node.epilog(), readdirSync(node.RUN)]).toMatchObject([SILENT, []]);
  expect(node.log()).toContain('job 7: its first tasks gave up waiting');
});

test('the epilog kills an agent that does not end, but no later process with its pid', async () => {
  const node = makeNode({ ROOT_SECONDS: 1 });
  const hung = start(['sh', '-c', 'trap "" TERM; echo ready; exec sleep 100']);
  onTestFinished(() => hung.kill());
  await until('its trap', () => hung.output.stdout);
  const { pid } = hung.child;
  const startTime = Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[21]);
  for (const started of [startTime - 1, startTime]) {
    expect([hung.child.signalCode, node.log()]).toEqual([null, expect.not.stringContaining('did not end')]);
    mkdirSync(node.directory, { recursive: true });
    writeFileSync(join(node.directory, 'agent'), `${pid} ${started}\n`);
    expect(await node.epilog()).toMatchObject(SILENT);
  }
  expect([(await hung.done).signal, readdirSync(node.RUN)]).toEqual(['SIGKILL', []]);
  expect(node.log()).toContain('job 7: its agent did not end');
});

test('the prolog gives up on an iofs that hangs', async () => {
  const iofs = join(scratch(), 'iofs');
  writeFileSync(iofs, '#!/bin/sh\nsleep 1000', { mode: 0o755 });
  const node = makeNode({ IOFS: iofs, ROOT_SECONDS: 1 });
  expect([await node.prolog(), await node.task()]).toMatchObject([SILENT, SILENT]);
  expect(node.log()).toContain('job 7 runs unmonitored');
});

test("with the node's disk full, and no place for the log, the job runs unmonitored", async () => {
  const full = scratch();
  await fillWithNothingLeft(full);
  const node = makeNode({ RUN: full, LOG: '/absent/log' });
  expect([await node.prolog(), await node.task(), await node.epilog()]).toMatchObject([SILENT, SILENT, SILENT]);
  expect(readdirSync(full)).toEqual(['filling']);
});

test("with the user's disk full, the collector still gets the job", async () => {
  const node = makeNode();
  const { url } = await startCollector(scratch());
  node.configure(url, 'drain-time = 50');
  await fillWithNothingLeft(node.profiles);
  await node.prolog();
  const variables = exported(await node.task(['SLURM_JOB_NAME=my\tsolver']));
  const file = join(scratch(), 'input');
  writeFileSync(file, Buffer.alloc(1234));
  await succeed([...DROP, 'env', ...variables, 'head', '-c', '1234', file]);
  await node.epilog();
  const listed = async () => (await fetch(`${url}/v1/jobs`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();
  const job = await until('the job', async () => (await listed()).jobs.find(({ readBytes }) => readBytes));
  expect(job).toMatchObject({ job: '7', user: 'nobody', cluster: 'test', command: 'my solver', readBytes: 1234 });
  expect(node.log()).toContain('no space left');
});

test("a job's profile that is pushed with the site's token counts once, and so does the user's own run in it", async () => {
  const node = makeNode();
  const { url } = await startCollector(scratch());
  node.configure(url, 'drain-time = 50');
  await node.prolog();
  const variables = [...JOB, ...exported(await node.task()), `XDG_STATE_HOME=${node.profiles}`];
  const file = join(scratch(), 'input');
  writeFileSync(file, Buffer.alloc(1234));
  await succeed([...DROP, 'env', ...variables, 'head', '-c', '1000', file]);
  const own = [IOFS, 'run', '--engine=preload', '--watch', dirname(file), '-o', join(node.profiles, 'own.iofs'), '--'];
  await succeed([...DROP, 'env', ...variables, 'IOFS_CONFIG_PATH=/dev/null', ...own, 'head', '-c', '234', file]);
  await node.epilog();
  const get = (path) => fetch(url + path, { headers: { authorization: `Bearer ${TOKEN}` } });
  const push = (path) => succeed([IOFS, 'push', path, '--collector', url], { env: { IOFS_TOKEN: TOKEN } });
  const stored = async () => {
    await until('the store', async () => /pending_batches\S* 0$/m.test(await (await get('/metrics')).text()));
    return (await (await get('/v1/jobs')).json()).jobs.map(({ id, readBytes }) => ({ id, readBytes }));
  };
  const before = await stored();
  expect(before.map(({ readBytes }) => readBytes >= 1234)).toEqual([true]);

  await push(node.profiles);
  const download = join(scratch(), 'job.iofs');
  writeFileSync(download, Buffer.from(await (await get(`/jobs/${before[0].id}.iofs`)).arrayBuffer()));
  await push(download);
  expect(await stored()).toEqual(before);
});

test.for([
  ['', '`iofs push` can send the rest from '],
  ['slurm-profiles = none', 'is lost, since no profile is kept'],
])('with the collector down and %j, the log says what is left, and names no spool', async ([line, expected]) => {
  const node = makeNode();
  node.configure(`http://127.0.0.1:${await freePort()}`, `drain-time = 0\n${line}`);
  await node.prolog();
  await node.task();
  await node.epilog();
  expect(node.log()).toContain(expected);
  expect(node.log()).not.toContain(node.directory);
});

test('a requeued job gets a new agent and a second profile, whichever shell is sh', async () => {
  const node = makeNode();
  await node.prolog();
  const first = exported(await node.task());
  await node.prolog();
  const second = exported(await node.task(['SHELLOPTS=errexit:nounset:noclobber', 'IFS=x'], ['bash', '--posix']));
  expect([first.length, second.length, first[0] === second[0]]).toEqual([4, 4, false]);
  await node.epilog();
  expect(readdirSync(join(node.profiles, 'nobody/test/7'))).toEqual(['n1-2.iofs', 'n1.iofs']);
});

test("SIGUSR1 opens no debugger in the agent, and a step in a container loses the script's probe", async () => {
  const node = makeNode();
  await node.prolog();
  process.kill(agentOf(node), 'SIGUSR1');
  const { stdout } = await node.task([...exported(await node.task()), 'SLURM_CONTAINER=/bundle']);
  expect(stdout).toBe('unset IOFS_PROBE\nunset IOFS_SITE_PROBE\nunset IOFS_SITE_INBOX\nunset LD_PRELOAD\n');
  await node.epilog();
  expect(node.log()).toBe('');
});

test.for(['slurm-skip-users = root, Nobody', `slurm-skip-users = ${USER.uid}`, 'slurm-share = 0 %'])(
  'with %s, no agent starts',
  async (line) => {
    const node = makeNode();
    node.configure(undefined, line);
    await node.prolog();
    expect([existsSync(node.directory), node.log()]).toEqual([false, '']);
  },
);

test.for([
  ['influxdb-address = http://127.0.0.1:9\ninfluxdb-database = iofs', 'must not write to a database'],
  ['engine = direct', 'engine must be preload'],
  ['slurm-profiles = /scratch/profiles', 'with %u in it'],
  ['slurm-profiles = None', 'nothing would be kept'],
  ['slurm-skip-programs = /usr/bin/gdb', 'names with no directory'],
  ['collector = http://127.0.0.1:9\ntoken-file =', "needs the site's token"],
])('run by hand, it refuses %j', async ([line, cause]) => {
  const node = makeNode();
  node.configure(undefined, line);
  expect(await run([node.hook])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

test("it refuses a site's token that users can read, and says if the collector has another", async () => {
  const node = makeNode();
  node.configure((await startCollector(scratch(), [], { env: { IOFS_TOKEN: `another-${TOKEN}` } })).url);
  expect(await run([node.hook])).toMatchObject({ code: 1, stderr: expect.stringContaining('HTTP 401') });
  chmodSync(node.token, 0o644);
  await node.prolog();
  expect([existsSync(node.directory), node.log()]).toEqual([false, expect.stringContaining('chmod 600')]);
});
