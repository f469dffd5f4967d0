import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { createLog, MAX_LOG_BYTES } from '@iofs-ts/launch/setup/log';
import { pruneProfiles } from '@iofs-ts/launch/mount/mount-files';
import { describeMount } from '@iofs-ts/launch/mount/mount-registry';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { mountsUnder } from '../support/scratch.ts';
import { asUser } from '../support/user.ts';
import { ENGINES, installInto, processesNaming, summaryOf, workspace, writtenFiles } from './support.ts';

beforeEach((context) => need(context, 'fuse', 'fusermount3'));

function site(options = {}) {
  const space = workspace(options);
  return { ...space, point: space.directory('mount point'), env: { XDG_STATE_HOME: space.home } };
}

const write = (path, text) => succeed(['sh', '-c', 'printf %s "$1" >"$0"', path, text]);

test.for(ENGINES)('%s: the daemon returns once it is ready, and unmount once all is written', async (engine) => {
  const { top, data, home, point, env } = site();
  // Its streams must be free too, or `succeed` would wait for them.
  await succeed([IOFS, '--engine', engine, point, '-i', '3600', 'data'], { cwd: top, env });
  await write(join(point, 'a'), 'hello');
  const { profile, source } = await describeMount(point);
  await succeed([IOFS, 'unmount', point]);
  expect([source, mountsUnder(top)]).toEqual([data, []]);
  expect(summaryOf(profile).complete).toBe(true);
  expect(writtenFiles(profile)).toEqual({ [`${point}/a`]: 5 });
  const state = join(home, 'iofs/mounts', readdirSync(join(home, 'iofs/mounts'))[0]);
  expect(readFileSync(join(state, 'iofs.out'), 'utf8')).toMatch(/^iofs_counts,.*\bwrite=1\b/m);
  expect(readFileSync(join(state, 'iofs.log'), 'utf8')).toContain(`${point} shows ${data}`);
});

test('a start that is interrupted leaves no mount', async () => {
  const { top, data, home, point, profile, env } = site();
  // The daemon waits for this model until its command has gone.
  const model = join(home, 'model.csv');
  await succeed(['mkfifo', model]);
  const command = start([IOFS, point, data, '-o', profile, '--classificationfile', model], { env });
  const pipe = await open(model, 'w');
  command.kill('SIGINT');
  await command.done;
  await pipe.writeFile(readFileSync(join(REPO, 'packages/core/test/fixtures/model-v1.csv')));
  await pipe.close();
  await until('the daemon to end', () => processesNaming(top).length === 0);
  expect([mountsUnder(top), summaryOf(profile).complete]).toEqual([[], true]);
});

test('an ordinary user mounts, and `fusermount3 -u` ends the daemon', async (context) => {
  need(context, 'root');
  const { top, data, home, point, profile } = site({ owned: true });
  const script = '"$0" "$1" "$2" -o "$3" && echo >"$1/a" && fusermount3 -u "$1"';
  await succeed(asUser(['sh', '-c', script, IOFS, point, data, profile], home));
  await until('the daemon to end', () => processesNaming(top).length === 0);
  expect(summaryOf(profile).complete).toBe(true);
  expect(writtenFiles(profile)).toEqual({ [`${point}/a`]: 1 });
});

test('--allow-other without the permission of /etc/fuse.conf names the cure', async (context) => {
  need(context, 'root');
  const { data, home, point } = site({ owned: true });
  const argv = ['unshare', '--mount', 'sh', '-c', 'mount --bind /dev/null /etc/fuse.conf && exec "$@"', 'sh'];
  const result = await run([...argv, ...asUser([IOFS, '-a', point, data], home)]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('`user_allow_other` in /etc/fuse.conf') });
});

test.for([
  ['a missing source', ['mount point', 'absent'], 1, /absent as the source: no such file/],
  ['a missing mount point', ['absent', 'data'], 1, /absent as a mount point: no such file/],
  ['an unwritable log', ['mount point', 'data', '-l', 'data'], 1, /cannot write .*--logfile/],
  ['a missing model', ['mount point', 'data', '--classificationfile=absent.csv'], undefined, /absent.csv/],
  ['a wrong interval', ['-i', 'soon', 'mount point', 'data'], 2, /--interval/],
  ['a mistyped command', ['reprot'], 2, /'reprot' is no command/],
  ['no argument', [], 2, /^Usage: iofs /],
  ['nothing to unmount', ['unmount', 'data'], 1, /data is not an iofs mount/],
])('%s gives the real error and mounts nothing', async ([, words, code, message]) => {
  const { top, env } = site();
  const result = await run([IOFS, words].flat(), { cwd: top, env });
  expect(result.stderr).toMatch(message);
  expect(code === undefined ? result.code > 0 : result.code === code).toBe(true);
  expect(mountsUnder(top)).toEqual([]);
});

test('a live mount is neither covered nor taken from a program, and a stale one is cleared', async () => {
  const { top, data, point, env } = site();
  await succeed([IOFS, point, data], { env });
  expect((await run([IOFS, point, data], { env })).stderr).toContain('mounted already');
  const user = start(['sh', '-c', 'cd "$0" && echo in && exec sleep 100', point]);
  await until('a user', () => user.output.stdout);
  expect(await run([IOFS, 'unmount', point])).toMatchObject({ code: 1, stderr: expect.stringContaining('--lazy') });
  process.kill((await describeMount(point)).pid, 'SIGKILL');
  await until('the mount to fail', async () => (await run(['ls', point])).code !== 0);
  expect((await succeed([IOFS, 'unmount', point])).stderr).toContain('cleared a stale mount');
  expect(mountsUnder(top)).toEqual([]);
  user.kill();
  await user.done;
});

test('unmount says what could not be sent', async () => {
  const { data, point, env } = site();
  await succeed([IOFS, point, data, '--in-server=http://127.0.0.1:1', '--in-db=iofs', '--drain-time=0.1'], { env });
  await write(join(point, 'a'), 'hello');
  expect((await succeed([IOFS, 'unmount', point])).stderr).toMatch(/kept in .*spool.*iofs push/);
});

const LISTENER = `
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
print("listening", flush=True)
for _ in range(2):
    print(listener.recv(99).decode(), flush=True)`;

test('in front, it tells systemd of its state, and on SIGTERM unmounts and writes the last interval', async (context) => {
  need(context, '/usr/bin/python3');
  const { top, data, home, point, profile, env } = site();
  const socket = join(home, 'notify');
  const systemd = start(['/usr/bin/python3', '-c', LISTENER, socket]);
  await until('the listener', () => systemd.output.stdout);
  const agent = start([IOFS, 'mount', '-f', point, data, '-o', profile, '-i', '3600'], {
    env: { ...env, NOTIFY_SOCKET: socket },
  });
  await until('readiness', () => systemd.output.stdout.includes('READY=1'));
  await write(join(point, 'a'), 'hello');
  agent.child.kill('SIGTERM');
  expect((await agent.done).code).toBe(0);
  expect((await systemd.done).stdout).toBe('listening\nREADY=1\nSTOPPING=1\n');
  expect(mountsUnder(top)).toEqual([]);
  expect(writtenFiles(profile)).toEqual({ [`${point}/a`]: 5 });
});

test.for(ENGINES)("%s: a mount over iofs's own code, state and output sees none of them", async (engine) => {
  const { data } = site();
  const iofs = join(installInto(data), 'iofs');
  const flags = [
    '--engine',
    engine,
    '-i',
    '0.05',
    '-o',
    'p.iofs',
    '--csv-rw-path=trace.csv',
    '--in-server=http://127.0.0.1:1',
    '--in-db=x',
    '--drain-time=0',
  ];
  await succeed([iofs, '.', '.', ...flags], { cwd: data, env: { XDG_STATE_HOME: join(data, 'state') } });
  await write(join(data, 'a'), 'hello');
  const { stderr } = await succeed([IOFS, 'unmount', data]);
  expect(stderr).toContain(`kept in ${data}/state/iofs/spool`);
  const paths = summaryOf(join(data, 'p.iofs')).files.map((file) => file.path);
  expect(paths.filter((path) => path !== data)).toEqual([`${data}/a`]);
});

test('a start clears the stale mount of a killed agent', async () => {
  const { data, point, env } = site();
  await succeed([IOFS, point, data], { env });
  process.kill((await describeMount(point)).pid, 'SIGKILL');
  await until('the mount to fail', async () => (await run(['ls', point])).code !== 0);
  expect((await succeed([IOFS, point, data], { env })).stderr).toContain('cleared a stale mount');
  await write(join(point, 'a'), 'hello');
  await succeed([IOFS, 'unmount', point]);
  expect([readFileSync(join(data, 'a'), 'utf8'), mountsUnder(point)]).toEqual(['hello', []]);
});

describe('a long-lived mount uses bounded disk space', () => {
  test('for its profile, trace and outfile', async () => {
    const { data, directory, point, env } = site();
    const out = directory('out');
    const files = ['-o', `${out}/p.iofs`, '-O', `${out}/lines`, '--csv-rw-path', `${out}/t.csv`];
    const limits = ['--max-profile-size=64K', '--max-outfile-size=64K'];
    await succeed([IOFS, point, data, '-i', '0.05', ...files, ...limits], { env });
    await write(join(point, 'first'), 'hello');
    // A long path fills the files quickly.
    const deep = Array(4).fill('x'.repeat(250)).join('/');
    mkdirSync(join(data, deep), { recursive: true });
    const older = ['lines.1', 'p.previous.iofs', 't.previous.csv'];
    const versions = older.map(() => new Set());
    await until('each older part to be replaced', async () => {
      await writeFile(join(point, deep, 'file'), 'hello');
      const stats = older.map((name) => statSync(join(out, name), { throwIfNoEntry: false }));
      return stats.filter((found, index) => found && versions[index].add(found.mtimeMs).size > 1).length === 3;
    });
    await succeed([IOFS, 'unmount', point]);
    expect(readdirSync(out).toSorted()).toEqual([...older, 'lines', 'p.iofs', 't.csv'].toSorted());
    for (const name of readdirSync(out)) expect(readFileSync(join(out, name), 'latin1'), name).not.toContain('first');
    expect(statSync(`${out}/lines`).size + statSync(`${out}/lines.1`).size).toBeLessThanOrEqual(64 * 1024);
    expect(summaryOf(`${out}/p.iofs`).losses.earlierBatches).toBeGreaterThan(0);
  });

  test('for the profiles of earlier starts', () => {
    const { home } = workspace();
    const names = Array.from({ length: 25 }, (_, age) => `iofs-${100 + age}.iofs`);
    for (const [age, name] of [...names, 'other'].entries()) {
      writeFileSync(join(home, name), Buffer.alloc(100));
      utimesSync(join(home, name), 0, 1000 - age);
    }
    pruneProfiles(home, 1e6);
    expect(readdirSync(home)).toEqual([...names.slice(0, 20), 'other']);
    pruneProfiles(home, 350);
    expect(readdirSync(home)).toEqual([...names.slice(0, 3), 'other']);
  });

  test('for its log', () => {
    const { home } = workspace();
    const log = createLog({ path: join(home, 'log'), verbosity: 1, tell: () => {} });
    for (let line = 0; line < 14; line++) log.warn('x'.repeat(MAX_LOG_BYTES / 4));
    expect(readdirSync(home).map((name) => Math.round(statSync(join(home, name)).size / (MAX_LOG_BYTES / 4)))).toEqual([
      2, 4,
    ]);
  });
});
