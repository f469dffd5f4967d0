// A call that waits for its filesystem is slow. One that waits because its job is suspended is not.
import { beforeEach, describe, expect, test } from 'vitest';
import { ENGINES } from '@iofs-ts/core/batch';
import { PROFILE_HEADER_BYTES } from '@iofs-ts/core/profile/reader';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { reportOf, workplace } from './monitored.ts';

const WAIT_SECONDS = 3;

/** The job's `open` waits for a lease that is held from outside, while the job is stopped or not. */
const SCHEDULER = `
import fcntl, os, signal, subprocess, sys, time
signal.signal(signal.SIGIO, signal.SIG_IGN)
lease = os.open("input", os.O_RDWR | os.O_CREAT)
fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_WRLCK)
command = ["sh", "-c", ": >started; read line; cat input"]
job = subprocess.Popen([*sys.argv[3:], *command], stdin=subprocess.PIPE, start_new_session=True)
# Only an agent that counts already can notice a stop.
while job.poll() is None and not (os.path.exists("started") and os.path.getsize(sys.argv[2]) > ${PROFILE_HEADER_BYTES}):
    time.sleep(0.01)
job.stdin.close()
while job.poll() is None and fcntl.fcntl(lease, fcntl.F_GETLEASE) == fcntl.F_WRLCK:
    time.sleep(0.01)
os.killpg(job.pid, getattr(signal, sys.argv[1]))
time.sleep(${WAIT_SECONDS})
os.killpg(job.pid, signal.SIGCONT)
os.close(lease)
sys.exit(job.wait())`;

async function waitAfter(signal, engine) {
  const { data, profile } = workplace();
  const iofs = [IOFS, 'run', '-q', '--engine', engine, '--interval=0.2', '-o', profile];
  await succeed(['python3', '-c', SCHEDULER, signal, profile, ...iofs], { cwd: data });
  return reportOf(profile);
}

beforeEach((context) => need(context, 'fuse', 'python3'));

describe.for(ENGINES)('%s', (engine) => {
  test('a suspension is neither latency nor run time, and is mentioned', async () => {
    const { operations, stops, notices } = await waitAfter('SIGSTOP', engine);
    expect(operations.open.count).toBeGreaterThan(0);
    expect(operations.open.seconds).toBeLessThan(WAIT_SECONDS);
    expect(stops).toMatchObject({ pausedCalls: 1, clockSteps: 0 });
    expect(stops.pausedSeconds).toBeGreaterThan(0);
    expect(notices).toContainEqual(expect.stringContaining('was stopped'));
  });

  test('the same wait in a job that runs is latency', async () => {
    const { operations, stops } = await waitAfter('SIGWINCH', engine);
    expect(operations.open.seconds).toBeGreaterThanOrEqual(WAIT_SECONDS);
    expect(stops).toBeUndefined();
  });
});
