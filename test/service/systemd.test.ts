// The preload service under a real `systemd --user`, for two ordinary users.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { ALICE, BOB, converse, LOGIN, write, writtenIn } from './support.ts';

async function startManagers(...uids) {
  const top = scratch();
  const env = { ...process.env, NODE: process.execPath };
  const argv = [top, ...uids.map(String)];
  const managers = spawn(join(import.meta.dirname, 'user-manager'), argv, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(managers, 'close');
  onTestFinished(async () => {
    managers.stdin.end();
    await ended;
  });
  const pid = Number((await Promise.race([once(managers.stdout, 'data'), ended.then(() => [0])]))[0]);
  expect(pid).toBeGreaterThan(0);

  return Promise.all(
    uids.map(async (uid) => {
      const home = join(top, 'home', String(uid));
      const PATH = [dirname(IOFS), dirname(process.execPath), '/usr/bin'].join(':');
      const variables = [`HOME=${home}`, `XDG_RUNTIME_DIR=/run/user/${uid}`, `PATH=${PATH}`];
      const enter = ['nsenter', `--target=${pid}`, '--mount', '--pid', '--root', `--setuid=${uid}`, `--setgid=${uid}`];
      const shell = (line) => [...enter, 'env', '-i', '-C', home, ...variables, 'sh', '-c', line];
      const sh = (line) => run(shell(line));
      await until('systemd --user', async () => (await sh('systemctl --user show --property=Version')).code === 0);
      return { home, shell, sh, written: () => writtenIn(join(home, '.local/state/iofs/service', hostname())) };
    }),
  );
}

test('install, a crash, status and uninstall', async (context) => {
  need(context, 'root', '/lib/systemd/systemd', 'systemctl', 'nsenter', 'setpriv');
  const [alice, bob] = await startManagers(ALICE, BOB);
  const shell = converse(alice.shell(`${LOGIN}; exec sh`), {});
  await shell.ask(`${write('too-early', 1)}; echo`);

  const watched = `it's "$x" 100%`;
  mkdirSync(join(bob.home, watched), { mode: 0o777 });
  const installs = await Promise.all([
    alice.sh('iofs service install --engine preload -i 0.1'),
    bob.sh('iofs service install --engine preload --watch it*'),
  ]);
  for (const installed of installs)
    expect(installed).toMatchObject({ code: 0, stdout: expect.stringContaining(LOGIN) });
  expect((await alice.sh('systemctl --user is-enabled iofs-preload')).stdout).toBe('enabled\n');
  await shell.ask(`${write('first', 10)}; echo`);
  await until('the first file', () => alice.written().first);

  await alice.sh('systemctl --user kill --signal=KILL iofs-preload');
  const restarted = /^preload\n {2}state +running since .*\n {2}restarts +1\n {2}shell +its programs report/;
  await until('the restart', async () => {
    const { stdout } = await alice.sh('systemctl --user show --property=NRestarts,ActiveState iofs-preload');
    return /NRestarts=1/.test(stdout) && /ActiveState=active/.test(stdout);
  });
  expect(await alice.sh(`${LOGIN}; iofs service status`)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(restarted),
  });
  await shell.ask(`${write('second', 20)}; echo`);

  await bob.sh(`${LOGIN}; ${write('elsewhere', 5)}; ls it*/; systemctl --user stop iofs-preload`);
  expect(await bob.sh('iofs service status')).toMatchObject({
    code: 3,
    stdout: expect.stringContaining('not monitored'),
  });
  const { files } = JSON.parse((await bob.sh('iofs report --service --json')).stdout);
  expect(files.map(({ path }) => path)).toEqual([join(bob.home, watched)]);

  expect((await alice.sh('iofs service uninstall --engine preload')).code).toBe(0);
  expect(await shell.ask(`${write('too-late', 1)}; echo $?`)).toBe('0');
  expect([alice.written(), shell.stderr]).toEqual([{ first: 10, second: 20 }, '']);
  expect(readdirSync(join(alice.home, '.config/iofs'))).toEqual([]);
  expect(existsSync(join(alice.home, '.config/systemd/user/iofs-preload.service'))).toBe(false);
});
