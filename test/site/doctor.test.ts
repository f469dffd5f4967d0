import { chownSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { need, which } from '../support/need.ts';
import { IOFS, run, start, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';
import { asUser, USER } from '../support/user.ts';

beforeEach((context) => need(context, 'root', 'fuse', 'fusermount3'));

function userHome() {
  const home = scratch();
  chownSync(home, USER.uid, USER.gid);
  return home;
}

async function diagnose(argv, options = {}) {
  const { code, stdout } = await run([...argv, '--json'], options);
  const { healthy, checks } = JSON.parse(stdout);
  expect(code).toBe(healthy ? 0 : 1);
  for (const check of checks.filter(({ status }) => status !== 'ok')) {
    expect(check).toMatchObject({ cure: expect.any(String), needsAdministrator: expect.any(Boolean) });
  }
  return { healthy, ...Object.fromEntries(checks.map((check) => [check.name, check])) };
}

/** `argv` in a mount namespace where `file` stands in for `path`. */
function covering(path, file, argv) {
  return ['unshare', '--mount', 'sh', '-ec', 'mount --bind "$1" "$0"; shift; exec "$@"', path, file, ...argv];
}

test('an ordinary user passes every trial, and nothing is left', async () => {
  const home = userHome();
  const { code, stdout } = await run(asUser([IOFS, 'doctor', home], home), { cwd: home });
  expect(code, stdout).toBe(0);
  expect(stdout.match(/^ok +trial: .*was counted/gm), stdout).toHaveLength(4);
  expect(readdirSync(home)).toEqual([]);
});

test('a closed /dev/fuse, no helper, no namespaces and no user_allow_other each need an administrator', async () => {
  const home = userHome();
  const plain = join(home, 'plain');
  writeFileSync(plain, '', { mode: 0o700 });
  writeFileSync(join(home, 'refusing'), '#!/bin/sh\necho "unshare: Operation not permitted" >&2; exit 1', {
    mode: 0o755,
  });
  writeFileSync(join(home, 'conf'), 'allow-other = true\n');
  const { uid, gid } = USER;
  let argv = ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups', IOFS, 'doctor', '--config', 'conf'];
  argv = covering(which('unshare'), join(home, 'refusing'), argv);
  for (const path of ['/dev/fuse', '/etc/fuse.conf', which('fusermount3')]) argv = covering(path, plain, argv);
  const result = await diagnose(argv, {
    cwd: home,
    env: { XDG_STATE_HOME: '/proc/none', PATH: '/usr/local/bin:/usr/bin' },
  });
  expect(result).toMatchObject({
    healthy: false,
    '/dev/fuse': { status: 'failure', cure: expect.stringContaining('chmod 666'), needsAdministrator: true },
    fusermount3: { status: 'warning', cure: 'install the package fuse3', needsAdministrator: true },
    namespaces: { status: 'warning', detail: expect.stringContaining('not permitted'), needsAdministrator: true },
    user_allow_other: { status: 'failure', needsAdministrator: true },
    state: { status: 'failure', needsAdministrator: false },
    'trial: run': { status: 'failure', detail: expect.stringContaining('/dev/fuse') },
  });
});

test('it finds a stale mount and a collector that refuses the token, and sends no trial data', async () => {
  const home = scratch();
  const [mountPoint, source] = ['mount', 'source'].map((name) => join(home, name));
  for (const directory of [mountPoint, source]) mkdirSync(directory);
  const agent = start([IOFS, 'mount', '-f', mountPoint, source]);
  await until('the mount', () => mountsUnder(home).length > 0);
  agent.kill();
  await agent.done;
  let requests = 0;
  const server = createServer((_, response) => {
    requests++;
    response.writeHead(401).end();
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());

  const env = { IOFS_COLLECTOR: `http://127.0.0.1:${server.address().port}`, IOFS_TOKEN: 'a-token-that-is-wrong' };
  const { code, stdout } = await run([IOFS, 'doctor'], { env });
  expect(code).toBe(1);
  expect(stdout).toContain(`cure (needs no administrator): iofs unmount ${mountPoint}\n`);
  expect(stdout).toMatch(/^failure +server .*token/m);
  expect(stdout).not.toContain(env.IOFS_TOKEN);
  expect(stdout).toMatch(/^ok +trial: run/m);
  expect(requests).toBe(1);
});

test('a wrong config is named by its line, and a wrong directory is refused', async () => {
  const config = join(scratch(), 'iofs.conf');
  writeFileSync(config, '\ninterval = soon\n');
  expect(await diagnose([IOFS, 'doctor', '--config', config])).toMatchObject({
    healthy: false,
    config: { status: 'failure', detail: expect.stringContaining(`${config}:2`) },
  });
  expect(await run([IOFS, 'doctor', `${config}/below`])).toMatchObject({ code: 2, stdout: '' });
});

test.for([
  ['SIGINT', 'run'],
  ['SIGTERM', 'mount/state'],
  ['SIGHUP', 'mount/trial.iofs'],
])('%s during a trial reports no failure, and leaves nothing', async ([signal, mark]) => {
  const home = scratch();
  const doctor = start([IOFS, 'doctor', home]);
  await until('the trial', () => readdirSync(home).some((name) => existsSync(join(home, name, mark))));
  doctor.kill(signal);
  expect(await doctor.done).toMatchObject({ signal, stdout: expect.not.stringMatching(/(failure|warning) +trial/) });
  expect(readdirSync(home)).toEqual([]);
  expect(mountsUnder(home)).toEqual([]);
});
