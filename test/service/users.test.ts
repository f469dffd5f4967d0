// No agent shares memory with another user's processes. The users, links and segments here are all the test's own.
import { chmodSync, chownSync, copyFileSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { CONTROL } from '../../packages/probe/src/layout.ts';
import { layoutDigest } from '../../packages/probe/src/header.ts';
import { need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { segmentsOf } from '../support/segments.ts';
import { ALICE, batchesIn, BOB, converse, LOGIN, makeUser, write } from './support.ts';

beforeEach((context) => need(context, 'root', 'setpriv', 'python3'));

/** Makes a segment that looks like an agent's, with the token 7 and the given mode. Each line prints its id. */
const LOOKALIKE = `
import ctypes, sys
libc = ctypes.CDLL(None); libc.shmat.restype = ctypes.c_void_p
id = libc.shmget(0, ${CONTROL.bytes}, int(sys.argv[1], 8))
ctypes.c_uint64.from_address(libc.shmat(id, None, 0) + ${CONTROL.at.token}).value = 7
libc.shmctl(id, 0, None)
for line in sys.stdin: print(id, flush=True)`;

async function variablesOf(user) {
  const [LD_PRELOAD, IOFS_PROBE] = (await user.shell('printenv LD_PRELOAD IOFS_PROBE')).split('\n');
  return { LD_PRELOAD, IOFS_PROBE };
}

async function attaches(user, env, program = 'cat') {
  const options = { ...user.options, env: { ...user.options.env, ...env } };
  const { stdout, stderr } = await succeed(user.as([program, '/proc/self/maps']), options);
  expect(stderr).toBe('');
  return stdout.includes('/SYSV');
}

test("each user's programs count for their own agent, whosever variables they inherit", async () => {
  const [alice, bob, root] = [makeUser({ uid: ALICE }), makeUser({ uid: BOB }), makeUser()];
  const agents = await Promise.all([alice.startAgent(), bob.startAgent()]);
  const hers = await variablesOf(alice);
  expect(await attaches(alice, hers)).toBe(true);
  // As after `su` or `sudo -E`. Her link is opened to all, so that only the segment's owner decides.
  chmodSync(join(alice.link, '..'), 0o755);
  expect([await attaches(bob, hers), await attaches(root, hers)]).toEqual([false, false]);
  const direct = hers.IOFS_PROBE.replace(`@${alice.link}`, alice.address().replace(/:\d+$/, ''));
  const others = [alice, bob, root].map((user) => attaches(user, { ...hers, IOFS_PROBE: direct }));
  expect(await Promise.all(others)).toEqual([true, false, false]);

  // His profile sets his own variables, and takes no runtime directory of hers.
  const stale = { ...bob.options.env, ...hers, XDG_RUNTIME_DIR: alice.options.env.XDG_RUNTIME_DIR };
  const { stdout } = await succeed(bob.as(['sh', '-c', `${LOGIN}; printenv IOFS_PROBE`]), { env: stale });
  expect(stdout).toContain(`@${bob.profiles}/agent:`);

  await Promise.all([alice.shell(write('hers', 11)), bob.shell(write('his', 22))]);
  for (const agent of agents) await agent.stop();
  expect([alice.written(), bob.written()]).toEqual([{ hers: 11 }, { his: 22 }]);
});

test("a link whose id has become another user's segment is not followed, nor is one that others may attach", async () => {
  const [alice, bob] = [makeUser({ uid: ALICE }), makeUser({ uid: BOB })];
  const hers = await variablesOf(alice);
  const follows = async (maker, mode) => {
    const id = await converse(maker.as(['python3', '-c', LOOKALIKE, mode]), maker.options).ask('');
    const link = join(alice.home, `link-${id}`);
    symlinkSync(`${id}:7:${layoutDigest()}`, link);
    return attaches(alice, { ...hers, IOFS_PROBE: hers.IOFS_PROBE.replace(alice.link, link) });
  };
  const cases = [follows(alice, '600'), follows(bob, '666'), follows(alice, '666')];
  expect(await Promise.all(cases)).toEqual([true, false, false]);
});

test('a setuid program stays out', async () => {
  const alice = makeUser({ uid: ALICE });
  await alice.startAgent();
  const [hers, cat] = [await variablesOf(alice), join(scratch(), 'cat')];
  copyFileSync('/bin/cat', cat);
  chownSync(cat, BOB, BOB);
  expect(await attaches(alice, hers, cat)).toBe(true);
  chmodSync(cat, 0o4755);
  expect(await attaches(alice, hers, cat)).toBe(false);
});

test.for(['setuid(U)', 'setreuid(U, U)', 'setresuid(U, U, U)'])(
  'a process lets go at %s, and works on',
  async (call) => {
    const root = makeUser();
    const agent = await root.startAgent();
    chmodSync(root.data, 0o777);
    const script = `
import os, sys, threading
def work():
    while True: os.stat('.')
U = ${ALICE}
threading.Thread(target=work, daemon=True).start()
for line in sys.stdin: print(eval(line), flush=True)`;
    const daemon = converse(['sh', '-c', `${LOGIN}; exec python3 -c "$0"`, script], root.options);
    const writeTo = (name) => daemon.ask(`os.write(os.open('${name}', os.O_CREAT | os.O_WRONLY), b'abc')`);
    await daemon.ask(`os.${call.replaceAll('U', '0')}`);
    await writeTo('as-root');
    expect(segmentsOf(daemon.pid)).not.toEqual([]);
    await daemon.ask(`os.${call}`);
    expect(segmentsOf(daemon.pid)).toEqual([]);
    expect(await writeTo('as-alice')).toBe('3');
    await agent.stop();
    expect(root.written()).toEqual({ 'as-root': 3 });
    const unseen = batchesIn(root.profiles).flatMap((batch) => batch.unseen ?? []);
    expect(unseen).toContainEqual({ command: 'python3', pid: daemon.pid, reason: 'setuid' });
  },
);

test('su takes nothing along, even where it keeps the environment', async (context) => {
  need(context, 'su');
  const root = makeUser();
  await root.startAgent();
  const maps = await root.shell("su -m -s /bin/sh nobody -c 'cat /proc/$$/maps /proc/self/maps'");
  expect([maps.includes('libiofs.so'), maps.includes('/SYSV')]).toEqual([true, false]);
});

test("an agent refuses another user's directory", async () => {
  const alice = makeUser({ uid: ALICE });
  const theirs = join(alice.link, '..');
  mkdirSync(theirs, { mode: 0o777 });
  chownSync(theirs, BOB, BOB);
  const refusal = { code: 2, stderr: expect.stringContaining('belongs to another user') };
  expect(await alice.iofs('service', 'run')).toMatchObject(refusal);
});

test('hosts that share a home directory have an agent each, and follow no link of the other', async (context) => {
  need(context, 'unshare', 'nsenter');
  const home = scratch();
  const onHost = async (host) => {
    const holder = converse(['unshare', '--uts', '--ipc', 'sh'], {});
    await holder.ask(`echo ${host} >/proc/sys/kernel/hostname; echo`);
    const through = ['nsenter', `--target=${holder.pid}`, '--uts', '--ipc'];
    // Without a runtime directory, even the link lies in the shared home.
    return makeUser({ uid: ALICE, home, host, through, env: { XDG_RUNTIME_DIR: '' } });
  };
  const [one, two] = [await onHost('one'), await onHost('two')];
  const agents = await Promise.all([one.startAgent(), two.startAgent()]);
  expect(one.address().split(':')[0]).toBe(two.address().split(':')[0]);
  // A job takes its variables along to another host, where the same id is another segment.
  const fromOne = await variablesOf(one);
  expect([await attaches(one, fromOne), await attaches(two, fromOne)]).toEqual([true, false]);
  await Promise.all([one.shell(write('first', 1)), two.shell(write('second', 2))]);
  for (const agent of agents) await agent.stop();
  expect([one.written(), two.written()]).toEqual([{ first: 1 }, { second: 2 }]);
});
