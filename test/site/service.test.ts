// `systemctl` is a recorder here, and the tests do the manager's part: they run the unit's own command lines, with its
// environment file and a notification socket. test/service/systemd.test.ts has a real manager.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readProfile } from '../../packages/core/src/profile/reader.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';

const SYSTEMCTL = `#!/bin/sh
shift
echo "$*" >>"$HOME/calls"
case "$*" in
  "$REFUSE"*) echo "refused on purpose" >&2; exit 1 ;;
  *UnitPath) echo "UnitPath=$UNIT_PATH" ;;
  show*) echo "ActiveState=\${STATE:-active}"; echo "Result=$RESULT" ;;
esac
`;
const LISTENER = `
import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind(sys.argv[1]); print('listening', flush=True)
while True: print(s.recv(4096).decode(), flush=True)`;

function makeUser() {
  const home = scratch();
  const [bin, mountPoint, source] = ['bin', `my "view" 100% $HOME \\x`, "it's a source"].map((name) =>
    join(home, name),
  );
  for (const directory of [bin, mountPoint, source]) mkdirSync(directory);
  writeFileSync(join(bin, 'systemctl'), SYSTEMCTL, { mode: 0o755 });
  const env = { HOME: home, XDG_CONFIG_HOME: '', XDG_STATE_HOME: join(home, 'state'), REFUSE: 'nothing' };
  const mounts = join(home, '.config/iofs/mounts');
  return {
    home,
    mountPoint,
    source,
    mounts,
    unit: join(home, '.config/systemd/user/iofs@.service'),
    calls: () => readFileSync(join(home, 'calls'), 'utf8').replace(/iofs@\S+/g, 'UNIT'),
    settings: () => join(mounts, readdirSync(mounts)[0]),
    service: (args, more = {}) =>
      run([IOFS, 'service', ...args], { cwd: home, env: { ...env, PATH: `${bin}:${process.env.PATH}`, ...more } }),
  };
}

async function makeManager(user) {
  const socket = join(user.home, 'notify');
  const listener = start(['python3', '-c', LISTENER, socket]);
  onTestFinished(() => listener.kill());
  await until('the socket', () => listener.output.stdout);
  const execute = (key, env = {}) => {
    const script = new RegExp(`^${key}=-?/bin/sh -c '(.*)'$`, 'm').exec(readFileSync(user.unit, 'utf8'))[1];
    // Within double quotes, the shell reads an environment file as systemd does.
    const argv = ['sh', '-c', `set -a; . "$0"; ${script.replaceAll('$$', '$')}`, user.settings()];
    const job = start(argv, { cwd: '/', env: { NOTIFY_SOCKET: socket, XDG_STATE_HOME: undefined, ...env } });
    onTestFinished(() => job.kill());
    return job;
  };
  const readiness = () => listener.output.stdout.split('READY=1').length;
  const startUnit = async () => {
    const before = readiness();
    const agent = execute('ExecStart');
    await until('readiness', () => readiness() > before || agent.child.exitCode !== null);
    expect(agent.child.exitCode, agent.output.stderr).toBe(null);
    return agent;
  };
  return { execute, startUnit, heard: () => listener.output.stdout };
}

const append = (user, text) => succeed(['sh', '-c', 'printf %s "$1" >>"$0/file"', user.mountPoint, text]);

test('the unit passes systemd-analyze verify, for a user and for the system', async (context) => {
  need(context, 'systemd-analyze', 'root');
  const directory = scratch();
  copyFileSync(join(REPO, 'deploy/systemd/iofs@.service'), join(directory, 'iofs@.service'));
  for (const scope of ['--user', '--system']) {
    const argv = ['systemd-analyze', scope, '--man=no', 'verify', join(directory, 'iofs@scratch.service')];
    const { stdout, stderr } = await succeed(argv, { env: { XDG_RUNTIME_DIR: directory } });
    expect(stdout + stderr).not.toContain('iofs');
  }
});

test('the agent is mounted when it says so, and unmounts and flushes on stop', async (context) => {
  need(context, 'fuse', 'python3');
  const user = makeUser();
  const installed = await user.service(['install', user.mountPoint, user.source, '-i', '3600', '-O', 'points.lp']);
  expect(installed, installed.stderr).toMatchObject({ code: 0, stdout: expect.stringContaining('enable-linger') });
  expect(user.calls()).toContain('daemon-reload\nstart UNIT\nenable UNIT\n');

  const manager = await makeManager(user);
  const agent = await manager.startUnit();
  expect(mountsUnder(user.home)).toEqual([user.mountPoint]);
  await append(user, 'twelve bytes');
  agent.child.kill('SIGTERM');
  expect((await agent.done).code).toBe(0);
  await until('the notice of the stop', () => manager.heard().includes('STOPPING=1'));
  expect(mountsUnder(user.home)).toEqual([]);
  expect(readFileSync(join(user.home, 'points.lp'), 'utf8')).toMatch(/^iofs_counts.*[ ,]write=1[ ,]/m);
});

test.for(['direct', 'fuse-native'])('%s counts each caller for its own SLURM job', async (engine, context) => {
  need(context, 'fuse', 'python3');
  const user = makeUser();
  await user.service(['install', user.mountPoint, user.source, '--engine', engine, '-O', 'points.lp']);
  const agent = await (await makeManager(user)).startUnit();
  const write = (blocks, env) =>
    succeed(['dd', 'if=/dev/zero', `of=${user.mountPoint}/${blocks}`, 'bs=100', `count=${blocks}`], { env });
  await Promise.all([write(3, { SLURM_JOB_ID: '41' }), write(50, { SLURM_JOB_ID: '42' }), write(700, {})]);
  agent.child.kill('SIGTERM');
  await agent.done;

  const profile = readdirSync(user.home, { recursive: true }).find((name) => name.endsWith('.iofs'));
  const written = {};
  for (const { job = 'none', operations } of [...readProfile(join(user.home, profile))].flatMap((b) => b.scopes)) {
    written[job] = (written[job] ?? 0) + (operations.write?.bytes ?? 0);
  }
  expect(written).toEqual({ 41: 300, 42: 5000, none: 70_000 });
  expect(readFileSync(join(user.home, 'points.lp'), 'utf8')).toMatch(/,job=42,/);
});

test('after a crash the dead mount goes, and a restart works with or without that', async (context) => {
  need(context, 'fuse', 'python3');
  const user = makeUser();
  await user.service(['install', user.mountPoint, user.source]);
  const manager = await makeManager(user);
  const crash = async (agent, text) => {
    await append(user, text);
    agent.kill();
    await agent.done;
  };
  await crash(await manager.startUnit(), 'a');
  await crash(await manager.startUnit(), 'b');
  await manager.execute('ExecStopPost', { EXIT_CODE: 'killed' }).done;
  expect(mountsUnder(user.home)).toEqual([]);

  await manager.startUnit();
  // A second agent is refused, and its clean-up leaves the first alone.
  expect((await manager.execute('ExecStart').done).code).not.toBe(0);
  await manager.execute('ExecStopPost', { EXIT_CODE: 'exited' }).done;
  await append(user, 'c');
  expect(readFileSync(join(user.source, 'file'), 'utf8')).toBe('abc');
});

test('secrets stay in a private file, and flags beat the environment', async () => {
  const user = makeUser();
  const flags = ['--in-server', 'http://127.0.0.1:1', '--in-db', 'flag', '--in-username', 'u', '--in-password', 'p"$w'];
  const env = { IOFS_INFLUXDB_DATABASE: 'variable', IOFS_INFLUXDB_TAGS: 'a=1' };
  const { stdout } = await user.service(['install', user.mountPoint, user.source, ...flags, '-t', 'b=2'], env);
  expect(statSync(user.settings()).mode & 0o777).toBe(0o600);
  const show = '. "$0"; echo "$IOFS_INFLUXDB_DATABASE $IOFS_INFLUXDB_TAGS $IOFS_INFLUXDB_PASSWORD"';
  expect((await succeed(['sh', '-c', show, user.settings()])).stdout).toBe('flag a=1,b=2 p"$w\n');
  expect(stdout + user.calls() + readFileSync(user.unit, 'utf8')).not.toContain('p"$w');
});

test('status follows the unit, and uninstall leaves nothing', async () => {
  const user = makeUser();
  symlinkSync(user.mountPoint, join(user.home, 'link'));
  await user.service(['install', 'link/', user.source]);
  const running = await user.service(['status']);
  expect(running.code).toBe(0);
  expect(running.stdout).toContain(`${user.mountPoint}\n  state     running`);
  expect(running.stdout).toContain(user.source);
  writeFileSync(join(user.home, 'bin/journalctl'), '#!/bin/sh\necho "iofs: earlier"; echo "iofs: latest"', {
    mode: 0o755,
  });
  for (const [RESULT, problem] of [['exit-code', 'latest'], ['signal', 'systemd says: signal'], ['success']]) {
    const { code, stdout } = await user.service(['status', user.mountPoint], { STATE: 'failed', RESULT });
    expect([code, /problem +(.*)/.exec(stdout)?.[1]]).toEqual([3, problem]);
  }

  expect((await user.service(['uninstall', 'link'])).code).toBe(0);
  expect(user.calls()).toContain('stop UNIT\ndisable UNIT\n');
  expect([readdirSync(user.mounts), existsSync(user.unit)]).toEqual([[], false]);
  expect((await user.service(['uninstall', user.mountPoint])).stderr).toContain('no service is installed');
});

test("the files go where systemd looks, whatever the shell's XDG_CONFIG_HOME", async () => {
  const user = makeUser();
  const config = join(user.home, 'my config');
  const env = { XDG_CONFIG_HOME: join(user.home, 'unseen'), UNIT_PATH: `"${config}/systemd/user.control" /run/user` };
  await user.service(['install', user.mountPoint, user.source], env);
  expect(readdirSync(join(config, 'systemd/user'))).toEqual(['iofs@.service']);
  expect(readdirSync(join(config, 'iofs/mounts'))).toHaveLength(1);
});

test('settings of format 1 are still found', async () => {
  const user = makeUser();
  mkdirSync(user.mounts, { recursive: true });
  copyFileSync(join(import.meta.dirname, 'fixtures/format-1.env'), join(user.mounts, 'view.env'));
  expect((await user.service(['status', '/home/me/my "view"'])).stdout).toContain('source    /scratch/$me\n');
});

test('an install that cannot work changes nothing', async () => {
  const user = makeUser();
  const install = ['install', user.mountPoint, user.source];
  const refusals = [
    [['install', user.mountPoint, 'absent'], {}, 2, /cannot use absent as the source/],
    [[...install, '--mode', 'fast'], {}, 2, /--mode/],
    [['install'], {}, 2, /MOUNTPOINT and SOURCE, or --engine preload/],
    [[...install, '--engine', 'preload'], {}, 2, /mounts nothing/],
    [['install', '--engine', 'preload', '--watch', 'absent'], {}, 2, /cannot use absent/],
    [['install', '--engine', 'preload', '--allow-other'], {}, 2, /its own user alone/],
    [['uninstall'], {}, 2, /no service is installed/],
    [install, { REFUSE: 'show' }, 1, /cannot reach systemd --user \(refused on purpose\).*iofs mount/],
    [install, { REFUSE: 'start' }, 1, /did not start, so nothing was installed/],
  ];
  for (const [args, env, code, message] of refusals) {
    expect(await user.service(args, env)).toMatchObject({ code, stderr: expect.stringMatching(message) });
    expect(existsSync(user.unit)).toBe(false);
  }
  await user.service([...install, '-i', '7']);
  expect((await user.service([...install, '-i', '8'], { REFUSE: 'start' })).stderr).toContain('old settings are back');
  expect(readFileSync(user.settings(), 'utf8')).toContain('IOFS_INTERVAL="7"');
});
