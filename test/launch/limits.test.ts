// The job's resource limits are the job's: they do not turn against it through the agent.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { asUser } from '../support/user.ts';
import { summaryOf, workspace, writtenFiles } from './support.ts';

const PYTHON = '/usr/bin/python3';
const ENGINES = ['direct', 'fuse-native', 'preload'];
const MIB = 2 ** 20;

beforeEach((context) => need(context, 'root', 'fuse', 'fusermount3', 'prlimit', PYTHON));

describe.for(ENGINES)('%s', (engine) => {
  test('low soft limits bind the command exactly as given, and not the agent', async () => {
    const { data, profile } = workspace();
    const limits = `--as=${100 * MIB}: --data=${50 * MIB}: --stack=${MIB / 4}: --nofile=20: --fsize=100: --cpu=1: --nproc=9:`;
    const limited = (...words) =>
      succeed(['prlimit', ...limits.split(' '), ...words, 'sh', '-c', 'echo >a; cat /proc/self/limits'], { cwd: data });
    const { stdout } = await limited();
    const monitored = await limited(IOFS, 'run', '-q', `--engine=${engine}`, '-o', profile);
    expect([monitored.stdout, monitored.stderr.replace(/^.* cannot carry: .*\n/, '')]).toEqual([stdout, '']);
    expect(summaryOf(profile).complete).toBe(true);
  });
});

test("the agent's soft limits are the hard ones", async () => {
  const { data, profile } = workspace();
  const limits = ['--cpu=1:1000', `--fsize=1:${MIB}`, '--nofile=100:2000', `--as=${500 * MIB}:${4000 * MIB}`];
  const show = 'prlimit --pid $PPID --cpu --fsize --nofile --as --noheadings -o SOFT | xargs';
  const argv = ['prlimit', ...limits, IOFS, 'run', '-q', '--engine=direct', '-o', profile, 'sh', '-c', show];
  expect((await succeed(argv, { cwd: data })).stdout).toBe(`1000 ${MIB} 2000 ${4000 * MIB}\n`);
});

test.for(['run', 'task'])('%s warns of a hard limit on CPU time, which it cannot raise', async (command) => {
  const { data } = workspace();
  const argv = ['prlimit', '--cpu=1000', IOFS, command, '--engine=direct', '-o', '/dev/null', 'true'];
  expect((await succeed(argv, { cwd: data })).stderr).toMatch(/^iofs: .*ulimit -t 1000.*--engine preload$/m);
});

test('under a hard limit on CPU time, the engine whose end would harm the program is not the default', async () => {
  const { data, profile } = workspace();
  const { stderr } = await succeed(['prlimit', '--cpu=1000', IOFS, 'run', '-o', profile, 'true'], { cwd: data });
  expect(stderr).toMatch(/^iofs: using --engine preload, since .*ulimit -t 1000/m);
  expect(summaryOf(profile).engine).toBe('preload');
});

test('a hard limit on file size that leaves no room for a profile is named', async () => {
  const { data, profile } = workspace();
  const result = await run(['prlimit', '--fsize=0', IOFS, 'run', '-o', profile, 'true'], { cwd: data });
  expect(result).toMatchObject({ code: 125, stderr: expect.stringContaining('ulimit -f') });
});

/** Opens wait for leases that are held outside the mount, as they would for a busy file server. */
const SLOW_SERVER = `
import fcntl, os, signal, subprocess, sys, time
signal.signal(signal.SIGIO, signal.SIG_IGN)
leases = [os.open(f"slow{index}", os.O_RDWR | os.O_CREAT) for index in range(40)]
for fd in leases:
    fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)
job = subprocess.Popen([*sys.argv[1:], "sh", "-c", "for f in slow*; do echo >>$f & done; wait"])
wanted, rounds = 0, 0
while job.poll() is None and rounds < 20:
    time.sleep(0.1)
    before, wanted = wanted, sum(fcntl.fcntl(fd, fcntl.F_GETLEASE) != fcntl.F_WRLCK for fd in leases)
    rounds = rounds + 1 if 0 < wanted == before else 0
for fd in leases:
    os.close(fd)
print(wanted)
sys.exit(job.wait())`;

test.for([`--as=${1700 * MIB}`, '--nofile=128'])('under %s, slow calls wait for a thread', async (limit) => {
  const { data, profile } = workspace();
  const argv = [PYTHON, '-c', SLOW_SERVER, 'prlimit', limit, IOFS, 'run', '-q', '-o', profile];
  const { stdout, stderr } = await succeed(argv, { cwd: data });
  expect([Object.keys(writtenFiles(profile)).length, stderr]).toEqual([40, '']);
  expect(Number(stdout), 'opens under way at once').toBeLessThan(20);
});

test('an agent that runs out of descriptors says so', async () => {
  const { data, profile } = workspace();
  const script = 'import os; [os.open(str(index), os.O_CREAT) for index in range(90)]';
  const argv = ['prlimit', '--nofile=100', IOFS, 'run', '-q', '-o', profile, PYTHON, '-c', script];
  expect((await run(argv, { cwd: data })).stderr).toMatch(/^iofs: an open failed, .*ulimit -n/m);
});

describe.for([
  [`--as=${300 * MIB}`, 'ulimit -v 307200'],
  [`--as=${900 * MIB}`, 'ulimit -v 921600'],
  [`--data=${250 * MIB}`, 'ulimit -d 256000'],
  ['--nofile=24', 'ulimit -n 24'],
  [`--stack=${MIB / 4}`, 'ulimit -s 256'],
])('a hard limit of %s', ([limit, name]) => {
  test('is named by run and doctor, and a task runs unmonitored', async () => {
    const { data } = workspace();
    const limited = (...words) => run(['prlimit', limit, IOFS, ...words], { cwd: data });
    const refused = await limited('run', 'touch', 'started');
    expect([refused.code, existsSync(join(data, 'started'))]).toEqual([125, false]);
    expect(refused.stderr).toMatch(new RegExp(`^iofs: [^\\n]*${name}[^\\n]*\\n$`));
    const doctor = await limited('doctor');
    expect([doctor.code > 0, doctor.stdout + doctor.stderr]).toEqual([true, expect.stringContaining(name)]);
    expect(await limited('task', 'echo', 'ran')).toMatchObject({
      code: 0,
      stdout: 'ran\n',
      stderr: expect.stringContaining(name),
    });
  });
});

// The limit counts all of a user's threads, so this user is one that no other test has.
test.for([
  [16, ''],
  [40, 'for i in $(seq 24); do sleep 100 >/dev/null 2>&1 & all="$all $!"; done;'],
])('a hard limit of %i processes that leaves too few is named', async ([limit, crowd]) => {
  const { data, home } = workspace();
  const script = `${crowd} "$0" run -o /dev/null true; code=$?; [ -z "$all" ] || kill $all; exit $code`;
  const argv = asUser(['prlimit', `--nproc=${limit}`, 'sh', '-c', script, IOFS], home);
  const words = argv.map((word) => word.replace(/^--reuid=.*/, `--reuid=${50_000 + Number(limit)}`));
  expect(await run(words, { cwd: data })).toMatchObject({
    code: 125,
    stderr: expect.stringContaining(`ulimit -u ${limit}`),
  });
});
