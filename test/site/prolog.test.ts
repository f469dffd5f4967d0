// The examples in deploy/slurm, called as slurmd calls them: by root, with only SLURM's variables.
import { chmodSync, cpSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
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
  writeFileSync(join(root, 'etc/settings'), edited);
  const own = [`IOFS_NODE=${process.execPath}`, 'IOFS_CONFIG_PATH=/dev/null'];
  const call = async (name) => (await succeed(['env', '-i', ...JOB, ...own, join(root, 'etc', name)])).stdout;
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
});

test('where iofs fails, the node is not drained and the job gets the plain directory', async () => {
  const { root, source, call } = makeSite('/absent/iofs');
  await call('prolog');
  expect(await call('task-prolog')).toBe(`export SCRATCH=${source}\n`);
  await call('epilog');
  expect(readFileSync(join(root, 'log/prolog.log'), 'utf8')).toContain('/absent/iofs');
});
