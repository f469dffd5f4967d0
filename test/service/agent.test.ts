// The standing preload agent, through its starts, stops and crashes.
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startCollector, TOKEN } from '../collector/support.ts';
import { APPTAINER, makeImage } from '../support/apptainer.ts';
import { need, REPO } from '../support/need.ts';
import { until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { residentBytes, segmentsOf } from '../support/segments.ts';
import { USER } from '../support/user.ts';
import { batchesIn, converse, LOGIN, makeUser, write, writtenIn } from './support.ts';

/** Makes as many calls as each line asks for, in sizes that take turns, so that the probe cannot write them as repeats. */
const BUSY = `
import os, sys
fd = os.open('busy', os.O_RDWR | os.O_CREAT)
for line in sys.stdin:
    print(sum(os.pwrite(fd, b'xx'[index % 2:], 0) > 0 for index in range(int(line))), flush=True)`;
const startBusy = (user) => converse(['sh', '-c', `${LOGIN}; exec python3 -c "$0"`, BUSY], user.options);

test('the programs of an old shell run while the agent is down, and count whenever one is up', async () => {
  const user = makeUser();
  const early = converse(['sh', '-c', `${LOGIN}; exec sh`], user.options);
  const step = async (shell, name) => expect(await shell.ask(`${write(name, 100)}; echo $?`)).toBe('0');
  await step(early, 'before');
  const first = await user.startAgent();
  // This shell is attached to the first agent, and outlives it.
  const attached = converse(['sh', '-c', `${LOGIN}; exec sh`], user.options);
  await Promise.all([step(early, 'a'), step(attached, 'b')]);
  expect(segmentsOf(attached.pid)).not.toEqual([]);
  await until('both files', () => Object.keys(user.written()).length === 2);
  await first.crash();
  await Promise.all([step(early, 'down-a'), step(attached, 'down-b')]);
  const second = await user.startAgent();
  await Promise.all([step(early, 'c'), step(attached, 'd')]);
  await second.stop();
  await Promise.all([step(early, 'after-a'), step(attached, 'after-b')]);

  expect(user.written()).toEqual({ a: 100, b: 100, c: 100, d: 100 });
  expect(readdirSync(user.data).map((name) => statSync(join(user.data, name)).size)).toEqual(Array(9).fill(100));
  expect(early.stderr + attached.stderr).toBe('');
});

test.for(['stop', 'crash'])('after a %s, programs that live on keep next to no memory', async (ending, context) => {
  need(context, 'python3');
  const user = makeUser();
  const agent = await user.startAgent();
  const [busy, idle] = [startBusy(user), startBusy(user)];
  await idle.ask(1);
  // A stopped agent lets the backlog grow into the spare blocks.
  process.kill(agent.pid, 'SIGSTOP');
  await busy.ask(100_000);
  expect(residentBytes(agent.segments)).toBeGreaterThan(3e6);
  process.kill(agent.pid, 'SIGCONT');
  await agent[ending]();
  if (ending === 'crash') await user.startAgent();

  expect(await busy.ask(100_000)).toBe('100000');
  expect(segmentsOf(busy.pid)).toEqual([]);
  expect(segmentsOf(idle.pid)).not.toEqual([]);
  expect(residentBytes(agent.segments)).toBeLessThan(300e3);
  expect(await idle.ask(5)).toBe('5');
});

test.for(['preload', 'direct'])(
  'iofs run --engine %s in such a shell counts nothing twice',
  async (engine, context) => {
    need(context, ...(engine === 'direct' ? ['fuse'] : []));
    const user = makeUser();
    const agent = await user.startAgent();
    mkdirSync(join(user.home, 'run'));
    // The command reads the profile of a shell again, as `bash -l` would.
    const command = `sh -c '${LOGIN}; ${write('inner', 700)}'`;
    await user.shell(`iofs run -q --engine ${engine} -o ../run/p.iofs -- ${command} && ${write('outer', 30)}`);
    await agent.stop();
    expect(writtenIn(join(user.home, 'run'))).toEqual({ inner: 700 });
    expect(user.written()).toEqual({ outer: 30 });
    const unseen = batchesIn(user.profiles).flatMap((batch) => batch.unseen ?? []);
    expect(unseen).toMatchObject([{ command: 'sh', reason: 'nested' }]);
  },
);

test("iofs's own commands add nothing to it", async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  await user.shell(`iofs --version; sh -c 'iofs env'; iofs-task --help; ${REPO}/scripts/iofs --version`);
  await agent.stop();
  const files = batchesIn(user.profiles).flatMap(({ scopes }) => scopes.flatMap((scope) => scope.files));
  // A shell looks at its working directory, and for each command along its PATH.
  const looked = (path) => path === user.data || basename(path) === 'iofs';
  expect(files.filter(({ path, read }) => read || !looked(path))).toEqual([]);
});

test('top and report find it by themselves, and --watch narrows it', async (context) => {
  // A user of its own, since top finds the agents of other tests too.
  need(context, 'root');
  const user = makeUser({ uid: 61_003 });
  expect(await user.iofs('report', '--service')).toMatchObject({ code: 2, stderr: expect.stringMatching(/nothing/) });
  const agent = await user.startAgent('--watch', user.data);
  await user.shell(`${write('inside', 4321)}; ${write('../outside', 5)}`);
  await until('the batch', () => user.written().inside);
  for (const flags of [[], ['--service']]) expect((await user.iofs('top', ...flags)).stdout).toContain('preload');
  await agent.stop();
  for (const flags of [[], ['--service']]) {
    const { files } = JSON.parse((await user.iofs('report', '--json', ...flags)).stdout);
    expect(files).toMatchObject([{ path: join(user.data, 'inside'), write: { bytes: 4321 } }]);
  }
});

test('a second agent is refused, and leaves the first at work', async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  expect(await user.iofs('service', 'run')).toMatchObject({ code: 1, stderr: expect.stringMatching(/already/) });
  await user.shell(write('file', 9));
  await agent.stop();
  expect(user.written()).toEqual({ file: 9 });
});

test('status knows an agent that runs without systemd, and not one that has crashed', async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  expect(await user.shell('iofs service status')).toMatch(new RegExp(`pid ${agent.pid}\\n.*report to this agent`));
  // This program keeps the agent's memory alive.
  await converse(['sh', '-c', `${LOGIN}; exec sh`], user.options).ask('echo');
  await agent.crash();
  expect(await user.iofs('service', 'status')).toMatchObject({ code: 3 });
});

test('its report is not titled as a SLURM job that one program was in', async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  await user.shell(`${write('a', 3)}; SLURM_JOB_ID=41 ${write('b', 5)}`);
  await agent.stop();
  expect((await user.iofs('report', '--service')).stdout).toContain(`iofs: programs on ${hostname()} `);
});

test('a link with a wrong id, token or layout, or with none, leads to no agent', async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  const [id, token, digest] = user.address().split(':');
  const other = agent.segments.find((segment) => segment !== id);
  const variable = (await user.shell('echo "$IOFS_PROBE"')).trim();
  const link = join(user.home, 'link');
  const mapsWith = async (target) => {
    rmSync(link, { force: true });
    symlinkSync(target, link);
    return /SYSV/.test(await user.shell(`IOFS_PROBE='${variable.replace(user.link, link)}' cat /proc/self/maps`));
  };
  expect(await mapsWith(user.address())).toBe(true);
  const wrong = [[other, token, digest], [id, 1, digest], [id, token, 1], [id, token], ['nonsense'], ['9'.repeat(999)]];
  for (const fields of wrong) expect(await mapsWith(fields.join(':')), fields.join(':')).toBe(false);
});

test('the profiles of all starts together keep within --max-profile-size', async () => {
  const user = makeUser();
  const budget = 200 * 1024;
  mkdirSync(user.profiles, { recursive: true });
  for (const start of [1, 2, 3]) writeFileSync(join(user.profiles, `iofs-${start}.iofs`), Buffer.alloc(budget / 3));
  const agent = await user.startAgent('--max-profile-size', '200K');
  const parts = () => readdirSync(user.profiles).filter((name) => name.endsWith('.iofs'));
  const previous = () => parts().find((name) => name.includes('previous'));
  const startOfOlder = () =>
    previous() && readFileSync(join(user.profiles, previous())).subarray(0, 400).toString('hex');
  const rotations = new Set();
  const shell = converse(['sh', '-c', `${LOGIN}; exec sh`], user.options);
  await until('three rotations', async () => {
    await shell.ask('touch $(seq -f "%g-$$-$(date +%N)" 30); sleep 0.1; echo');
    return rotations.add(startOfOlder()).size > 3;
  });
  await agent.stop();
  expect(parts()).toHaveLength(3);
  expect(parts().reduce((sum, name) => sum + statSync(join(user.profiles, name)).size, 0)).toBeLessThan(budget);
  for (const name of parts().filter((part) => /^iofs-\d\./.test(part))) rmSync(join(user.profiles, name));
  expect(batchesIn(user.profiles).filter(({ closing }) => closing)).toHaveLength(1);
});

test('it sends to a collector, and each SLURM job counts for itself', async () => {
  const { url } = await startCollector(scratch());
  const user = makeUser({ env: { IOFS_TOKEN: TOKEN } });
  const agent = await user.startAgent('--collector', url, '--drain-time=60');
  await user.shell(`SLURM_JOB_ID=41 ${write('a', 300)}; SLURM_JOB_ID=42 ${write('b', 5000)}`);
  await agent.stop();
  const written = async () => {
    const { jobs } = await (await fetch(`${url}/v1/jobs`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();
    return Object.fromEntries(jobs.filter(({ job }) => job).map(({ job, writeBytes }) => [job, writeBytes]));
  };
  // The collector answers once a batch is in its spool, and sorts it into a job afterwards.
  await expect.poll(written, { timeout: 30_000 }).toEqual({ 41: 300, 42: 5000 });
});

test('it puts its link back, and makes way for a new release', async () => {
  const top = scratch();
  for (const part of ['bin', 'dist'])
    cpSync(join(REPO, 'packages/cli', part), join(top, 'packages/cli', part), { recursive: true });
  symlinkSync(join(REPO, 'node_modules'), join(top, 'node_modules'));
  const user = makeUser({ iofs: join(top, 'packages/cli/bin/iofs') });
  const agent = await user.startAgent();
  rmSync(user.link);
  await until('the link', user.address);
  await user.shell(write('file', 3));
  cpSync(join(top, 'packages/cli/dist/libiofs.so'), join(top, 'new'));
  renameSync(join(top, 'new'), join(top, 'packages/cli/dist/libiofs.so'));
  expect(await agent.done).toMatchObject({ code: 75, stderr: expect.stringContaining('replaced') });
  expect([user.written(), user.address()]).toEqual([{ file: 3 }, '']);
});

test('it follows a program into a container that cannot see its link', async (context) => {
  need(context, 'root', APPTAINER);
  const user = makeUser({ uid: USER.uid });
  await makeImage(join(user.home, 'image'), ['/bin/dd']);
  const agent = await user.startAgent();
  await user.shell(`PATH=$PATH:${dirname(APPTAINER)} apptainer -s exec --no-mount tmp ../image ${write('file', 77)}`);
  await agent.stop();
  expect(user.written()).toMatchObject({ file: 77 });
});
