// The examples in deploy/slurm: under a real SLURM, and called as slurmd calls them, by root with only its variables.
import {
  appendFileSync,
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { COMPONENTS, PATIENCE_MS, startCluster, UID } from '../slurm/cluster.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, succeed, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';
import { USER } from '../support/user.ts';

const JOB = ['SLURM_JOB_ID=7', `SLURM_JOB_UID=${USER.uid}`, 'SLURMD_NODENAME=n1'];

beforeEach((context) => need(context, 'root', 'fuse', 'setfacl'));

function makeSite(iofs) {
  const root = scratch();
  const source = join(root, 'scratch');
  mkdirSync(source);
  chmodSync(source, 0o1777);
  cpSync(join(REPO, 'deploy/slurm'), join(root, 'etc'), { recursive: true });
  const paths = { IOFS: iofs, SOURCE: source, VIEWS: join(root, 'run'), PROFILES: join(root, 'log') };
  const settings = readFileSync(join(root, 'etc/settings'), 'utf8');
  const edited = settings.replace(/^([A-Z]+)=.*/gm, (_, name) => `${name}=${paths[name]}`);
  writeFileSync(
    join(root, 'etc/settings'),
    `${edited}export IOFS_NODE=${process.execPath} IOFS_CONFIG_PATH=/dev/null\n`,
  );
  const call = async (name, ...variables) =>
    (await succeed(['env', '-i', ...JOB, ...variables, join(root, 'etc', name)])).stdout;
  return { root, source, call };
}

test('the job, and no other user, gets a view; then it gets the profile', async () => {
  const { root, source, call } = makeSite(IOFS);
  await call('prolog');
  const view = /^export SCRATCH=(.*)\n$/.exec(await call('task-prolog'))[1];
  expect(mountsUnder(root)).toEqual([view]);
  const write = (uid) =>
    run(['setpriv', `--reuid=${uid}`, `--regid=${uid}`, '--clear-groups', 'env', ...JOB, 'tee', `${view}/${uid}`], {
      input: 'result',
    });
  expect((await write(USER.uid)).code).toBe(0);
  expect((await write(USER.uid - 1)).stderr).toContain('Permission denied');
  await call('epilog');

  expect(mountsUnder(root)).toEqual([]);
  const profile = join(root, 'log/job-7.0-n1.iofs');
  expect([statSync(profile).uid, statSync(join(source, String(USER.uid))).uid]).toEqual([USER.uid, USER.uid]);
  expect(JSON.parse((await succeed([IOFS, 'report', profile, '--json'])).stdout)).toMatchObject({
    complete: true,
    operations: { write: { bytes: 6 } },
  });

  // The job is requeued.
  await call('prolog');
  await call('epilog');
  expect(statSync(join(root, 'log/job-7.1-n1.iofs')).uid).toBe(USER.uid);
  expect(readdirSync(join(root, 'run'))).toEqual([]);
});

test('the components of a heterogeneous job share a view, which lasts until the last has ended', async () => {
  const { root, call } = makeSite(IOFS);
  const [first, second] = [7, 8].map((id) => [`SLURM_JOB_ID=${id}`, 'SLURM_HET_JOB_ID=7']);
  await Promise.all([call('prolog', ...first), call('prolog', ...second)]);
  const view = /=(.*)/.exec(await call('task-prolog'))[1];
  await call('epilog', ...first);
  expect(mountsUnder(root)).toEqual([view]);
  await call('epilog', ...second);
  expect([mountsUnder(root), readdirSync(join(root, 'run'))]).toEqual([[], []]);
  expect(readdirSync(join(root, 'log')).filter((name) => name.endsWith('.iofs'))).toEqual(['job-7.0-n1.iofs']);
});

test(
  'under a real SLURM, an unwrapped, heterogeneous job is monitored on both nodes',
  { timeout: 4 * PATIENCE_MS },
  async (context) => {
    need(context, ...COMPONENTS);
    const { root } = makeSite(IOFS);
    const cluster = await startCluster();
    onTestFinished(cluster.stop);
    const hooks = `Prolog=${root}/etc/prolog\nTaskProlog=${root}/etc/task-prolog\nEpilog=${root}/etc/epilog\n`;
    appendFileSync(await cluster.asRoot('printenv', 'SLURM_CONF'), hooks);
    await cluster.asRoot('scontrol', 'reconfigure');

    const task = 'dd if=/dev/zero of=$SCRATCH/$SLURM_PROCID bs=1000 count=$((SLURM_PROCID + 1))';
    const { code, stderr } = await cluster.login().sh(`srun -w n1 sh -c '${task}' : -w n2 sh -c '${task}'`);
    expect(code, stderr).toBe(0);
    await until('both epilogs', async () => (await cluster.asRoot('squeue', '-h')) === '', PATIENCE_MS);

    for (const [rank, node] of ['n1', 'n2'].entries()) {
      const profile = join(root, `log/job-1.0-${node}.iofs`);
      expect(statSync(profile).uid).toBe(UID);
      const { complete, processes } = JSON.parse((await succeed([IOFS, 'report', profile, '--json'])).stdout);
      expect(complete).toBe(true);
      expect(processes.find(({ command }) => command === 'dd')).toMatchObject({
        rank,
        write: { bytes: 1000 * (rank + 1) },
      });
    }
    expect(await cluster.nodeStates()).toEqual(['idle', 'idle']);
    expect(readdirSync(join(root, 'run'))).toEqual([]);
  },
);

test('where iofs fails, the node is not drained and the job gets the plain directory', async () => {
  const { root, source, call } = makeSite('/absent/iofs');
  await call('prolog');
  expect(await call('task-prolog')).toBe(`export SCRATCH=${source}\n`);
  await call('epilog');
  expect(readFileSync(join(root, 'log/prolog.log'), 'utf8')).toContain('/absent/iofs');
});
