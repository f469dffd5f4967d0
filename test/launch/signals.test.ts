// Signals and job control work as they would without iofs in front.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, nodeRequiring, start, succeed, until } from '../support/process.ts';
import { mountsUnder } from '../support/scratch.ts';
import { summaryOf, workspace, writtenFiles } from './support.ts';

const PYTHON = '/usr/bin/python3';
const ENGINES = ['direct', 'preload'];
const [SIGKILL, SIGCHLD, SIGSTOP, LAST] = [9, 17, 19, 64];
const SIGNALS = Array.from({ length: LAST }, (_, index) => index + 1).filter(
  (signal) => ![SIGKILL, SIGCHLD, SIGSTOP, 32, 33].includes(signal),
);

beforeEach((context) => need(context, 'fuse', PYTHON));

const stateOf = (pid) => /\) (\w)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];

/** Saves a checkpoint for each signal, and ends at the last. */
const SAVER = `
import signal
wanted = signal.valid_signals() - {signal.SIGCHLD}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
print("ready", flush=True)
got = 0
while got != ${LAST}:
    got = int(signal.sigwait(wanted))
    with open("checkpoint", "a") as file:
        file.write("x")
    print(got, flush=True)`;

describe.for(ENGINES)('%s', (engine) => {
  const iofs = (...words) => [IOFS, 'run', '-q', `--engine=${engine}`, ...words];

  test.for([
    ['iofs', 1],
    ['the process group', -1],
  ] as const)('every signal to %s arrives once, and its checkpoint is written', async ([, sign]) => {
    const { data, profile } = workspace();
    const job = start(iofs('-o', profile, PYTHON, '-c', SAVER), { cwd: data });
    await until('the program', () => job.output.stdout);
    for (const signal of SIGNALS) {
      process.kill(sign * job.child.pid, signal);
      await until(`signal ${signal}`, () => job.output.stdout.includes(`\n${signal}\n`));
    }
    expect(await job.done).toMatchObject({ code: 0, stdout: `ready\n${SIGNALS.join('\n')}\n`, stderr: '' });
    expect(writtenFiles(profile)).toEqual({ [`${data}/checkpoint`]: SIGNALS.length });
  });

  test('iofs stops with the command, and goes on whichever of them is continued', async () => {
    const { data, profile } = workspace();
    const script = 'echo $$; for round in 1 2; do kill -STOP $$; echo >>file; echo $round; done';
    const job = start(iofs('-o', profile, 'sh', '-c', script), { cwd: data });
    const pid = await until('the command', () => parseInt(job.output.stdout));
    for (const [round, continued] of [job.child.pid, pid].entries()) {
      await until('both to stop', () => stateOf(pid) === 'T' && stateOf(job.child.pid) === 'T');
      process.kill(continued, 'SIGCONT');
      await until('the round', () => job.output.stdout.includes(`\n${round + 1}\n`));
    }
    expect((await job.done).code).toBe(0);
    expect(writtenFiles(profile)).toEqual({ [`${data}/file`]: 2 });
  });

  test('iofs stops with a command that has stopped before it could listen', async () => {
    const { data, profile } = workspace();
    const node = nodeRequiring(join(import.meta.dirname, 'slow-listener.cjs'), data);
    const job = start(iofs('-o', profile, 'sh', '-c', 'kill -STOP $$'), { cwd: data, env: { IOFS_NODE: node } });
    await until('iofs to stop', () => stateOf(job.child.pid) === 'T', 30_000);
    process.kill(job.child.pid, 'SIGCONT');
    expect((await job.done).code).toBe(0);
  });

  const type = async (cwd, ...steps) =>
    (await succeed([PYTHON, join(import.meta.dirname, 'terminal.py'), ...steps.flat()], { cwd })).stdout;
  const typed = iofs('-o', '/dev/null', '--').join(' ');

  test('Ctrl-C ends a loop, unless the command deals with it', async () => {
    const { data } = workspace();
    const loop = (script) => `bash -c 'for i in 1 2; do ${typed} sh -c "$0" $i; done; echo "end"ed' '${script}'\n`;
    const screen = await type(
      data,
      [loop('echo round $0; exec sleep 100'), 'round 1'],
      ['\x03', 'prompt> '],
      [loop('trap "exit 130" INT; echo lap $0; [ $0 = 2 ] || while :; do sleep 0.1; done'), 'lap 1'],
      ['\x03', 'ended'],
    );
    expect(screen).not.toContain('round 2');
    expect(screen).toContain('lap 2');
  });

  test('after Ctrl-Z a handler saves its work, the shell gets the terminal, and fg goes on', async () => {
    const { data } = workspace();
    const saver = `
import os, signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTSTP])
print("ready", flush=True)
signal.sigwait([signal.SIGTSTP])
open("saved", "w").close()
os.kill(os.getpid(), signal.SIGSTOP)
print("resumed")`;
    writeFileSync(join(data, 'saver.py'), saver);
    const screen = await type(
      data,
      [`${typed} ${PYTHON} saver.py\n`, 'ready'],
      ['\x1a', 'Stopped'],
      ['ls; fg; echo "code $?"\n', 'code 0'],
    );
    expect(screen).toMatch(/saved.*resumed/s);
  });

  test('a background command that reads the terminal is stopped until fg', async () => {
    const { data } = workspace();
    await type(
      data,
      [`set -b; ${typed} sh -c 'read a; echo "got $a"' &\n`, 'Stopped'],
      ['fg\n', 'fg'],
      ['it\n', 'got it'],
    );
  });
});

test('the children of a stopped command are still served', async () => {
  const { data, profile } = workspace();
  const script =
    '(until grep -q ") T" /proc/$$/stat; do sleep 0.05; done; sleep 0.5; echo >late) & echo $$; kill -STOP $$';
  const job = start([IOFS, 'run', '-q', '-o', profile, 'sh', '-c', script], { cwd: data });
  const pid = await until('the command', () => parseInt(job.output.stdout));
  await until('the write', () => existsSync(join(data, 'late')));
  process.kill(pid, 'SIGCONT');
  expect((await job.done).code).toBe(0);
});

test.for([
  ['iofs gets it too', (job) => job.kill('SIGINT'), { signal: 'SIGINT' }],
  ['only the command gets it', (job) => process.kill(parseInt(job.output.stdout), 'SIGINT'), { code: 130 }],
] as const)('a command dies of SIGINT, and %s', async ([, send, ending]) => {
  const { data, profile } = workspace();
  const job = start([IOFS, 'run', '-q', '-o', profile, 'sh', '-c', 'echo $$; exec sleep 100'], { cwd: data });
  await until('the command', () => job.output.stdout);
  send(job);
  expect(await job.done).toMatchObject(ending);
  expect(summaryOf(profile).complete).toBe(true);
});

test("the agent of iofs-task outlives the signals that SLURM sends to a step's every process", async () => {
  const { data, home } = workspace();
  const job = start([`${IOFS}-task`, '-o', home, PYTHON, '-c', SAVER], { cwd: data });
  await until('the program', () => job.output.stdout);
  const children = readFileSync(`/proc/${job.child.pid}/task/${job.child.pid}/children`, 'utf8').trim().split(' ');
  const agent = children.find((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('start.cjs'));
  for (const signal of SIGNALS) process.kill(Number(agent), signal);
  job.kill(LAST);
  expect((await job.done).code).toBe(0);
  expect(writtenFiles(home)).toEqual({ [`${data}/checkpoint`]: 1 });
});

test('a standing mount outlives the signals that do not ask it to end', async () => {
  const { data, directory, profile } = workspace();
  const view = directory('view');
  const agent = start([IOFS, 'mount', '-f', '-o', profile, view, data]);
  await until('the mount', () => mountsUnder(view).length > 0);
  for (const signal of ['SIGUSR1', 'SIGALRM', 'SIGXCPU', 'SIGPWR', LAST] as const) agent.kill(signal);
  await succeed(['sh', '-c', 'echo >"$0/a" && "$1" unmount "$0"', view, IOFS]);
  expect((await agent.done).code).toBe(0);
  expect(summaryOf(profile).operations.write.bytes).toBe(1);
});
