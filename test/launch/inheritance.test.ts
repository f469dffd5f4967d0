// What the command inherits, and the signals that it gets, are what it would have without iofs.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { need, REPO } from '../support/need.ts';
import { IOFS, start, succeed, until } from '../support/process.ts';
import { summaryOf, workspace, writtenFiles } from './support.ts';

const PYTHON = '/usr/bin/python3';
const INHERIT = [PYTHON, join(import.meta.dirname, 'inherit.py')];

beforeEach((context) => need(context, 'fuse', PYTHON));

test.for([
  ['iofs run', [IOFS, 'run', '-q', '--']],
  ['iofs run where sh is bash', ['bash', '--posix', IOFS, 'run', '-q', '--']],
  ['iofs-task of a checkout', [join(REPO, 'scripts/iofs-task')]],
])('%s passes on arguments, environment, descriptors, limits, umask and signal settings', async ([name, wrapper]) => {
  const { data } = workspace();
  const show = (...words) => succeed([...INHERIT, 'give', ...words, ...INHERIT, 'show'], { cwd: data });
  const plain = await show();
  expect(plain.stdout).toContain('BASH_FUNC_module');
  expect((await show(...(wrapper as string[]))).stdout, name).toBe(plain.stdout);
});

test('under preload, only its two variables are added', async () => {
  const { data } = workspace();
  const show = (...words) => succeed([...INHERIT, 'give', ...words, ...INHERIT, 'show'], { cwd: data });
  const [plain, probed] = [await show(), await show(IOFS, 'run', '-q', '--engine=preload', '--')];
  expect(probed.stdout.replace(/^b'(IOFS_PROBE|LD_PRELOAD)' .*\n/gm, '')).toBe(plain.stdout);
});

test("descriptors that a library in the caller's LD_PRELOAD keeps are not taken for inherited ones", async (context) => {
  need(context, 'cc');
  const { data, home, profile } = workspace();
  const source = `#include <fcntl.h>
    __attribute__((constructor)) static void keep(void) { for (int n = 0; n < 4; n++) open("/dev/null", O_CLOEXEC); }`;
  await succeed(['cc', '-shared', '-fPIC', '-xc', '-', '-o', join(home, 'keep.so')], { input: source });
  const list = ['sh', '-c', 'for fd in /proc/$$/fd/*; do readlink "$fd"; done | grep -v "socket:\\|pipe:"'];
  const given = ['sh', '-c', 'exec env "$@" 7</dev/zero', 'sh', `LD_PRELOAD=${home}/keep.so`];
  const plain = await succeed([...given, ...list], { cwd: data });
  expect(plain.stdout).toContain('/dev/zero');
  for (const shell of ['sh', 'bash']) {
    const iofs = [shell, IOFS, 'run', '-q', '--force', '-o', profile];
    expect((await succeed([...given, ...iofs, ...list], { cwd: data })).stdout, shell).toBe(plain.stdout);
    expect(summaryOf(profile).complete).toBe(true);
  }
});

test("the variable for a Node parent's channel stops no command of iofs", async () => {
  await succeed([IOFS, '--version'], { env: { NODE_CHANNEL_FD: '99' } });
});

test('a directory whose name is not UTF-8 can be watched', async () => {
  const { data, profile } = workspace();
  mkdirSync(Buffer.from(`${data}/caf\xe9`, 'latin1'));
  await succeed(['sh', '-c', 'cd caf* && exec "$@"', 'sh', IOFS, 'run', '-o', profile, 'sh', '-c', 'echo >a'], {
    cwd: data,
  });
  expect(writtenFiles(profile)).toEqual({ [`${data}/caf\\xe9/a`]: 1 });
});

test('standard input arrives, and a reader sees the end of output when the command closes it', async () => {
  const { data, home } = workspace();
  const command = 'cat; exec >&-; until [ -e "$0" ]; do sleep 0.05; done';
  const pipeline = '"$0" run -q -- sh -c "$1" "$2" | { cat; touch "$2"; }';
  const { stdout } = await succeed(['sh', '-c', pipeline, IOFS, command, join(home, 'seen')], {
    cwd: data,
    input: 'text',
  });
  expect(stdout).toBe('text');
});

const COUNTER = `
import os, signal, sys
wanted = {signal.SIGINT, signal.SIGUSR1, signal.SIGTERM}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
print("ready", flush=True)
while (got := signal.sigwait(wanted)) != signal.SIGTERM:
    print(got.name, flush=True)
sys.exit(7)`;

test('a signal reaches the command once, whether it is sent to iofs or to the process group', async () => {
  const { data } = workspace();
  const job = start([IOFS, 'run', '-q', '--', PYTHON, '-c', COUNTER], { cwd: data });
  const lines = (count) => until(`line ${count}`, () => job.output.stdout.split('\n').length > count);
  await lines(1);
  job.kill('SIGINT');
  await lines(2);
  job.child.kill('SIGUSR1');
  await lines(3);
  job.child.kill('SIGTERM');
  expect(await job.done).toMatchObject({ code: 7, stdout: 'ready\nSIGINT\nSIGUSR1\n', stderr: '' });
});

const TERMINAL = `
import os, pty, sys, termios
pid, fd = pty.fork()
if pid == 0:
    os.execv(sys.argv[1], sys.argv[1:])
seen = b""
def expect(text):
    global seen
    while text not in seen:
        seen += os.read(fd, 999)
expect(b"ready")
os.write(fd, b"typed\\n")
expect(b"got typed")
os.write(fd, b"\\x03")
expect(b"iofs report")
print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), bool(termios.tcgetattr(fd)[3] & termios.ECHO))`;

test('the command has the terminal, its settings stay, and Ctrl-C ends it with a summary', async () => {
  const { data } = workspace();
  const script = 'stty -echo; echo ready; read line </dev/tty; echo "got $line"; exec sleep 100';
  const { stdout } = await succeed([PYTHON, '-c', TERMINAL, IOFS, 'run', '--', 'sh', '-c', script], { cwd: data });
  expect(stdout).toBe('-2 False\n');
});
