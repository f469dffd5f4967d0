// Each process of a command has its parent, its start, its end and its processor time in the profile.
import { ENGINES } from '@iofs-ts/core/batch';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { monitored, workplace } from './monitored.ts';

/** The rows of each process, added up. */
function livesIn(profile) {
  const batches = [...readProfile(profile)];
  const lives = new Map();
  for (const row of batches.flatMap((batch) => batch.lives ?? [])) {
    const { seconds = 0, cpu = 0 } = lives.get(row.pid) ?? {};
    lives.set(row.pid, { ...row, seconds: seconds + row.seconds, cpu: cpu + row.userSeconds + row.systemSeconds });
  }
  return { lives, closing: batches.at(-1).closing };
}

/** Neither child does any I/O. The one that computes is killed, so it cannot tell of itself. */
const JOB = `import os, time
def child(work):
    pid = os.fork()
    if pid == 0: work(), time.sleep(2), os.kill(os.getpid(), 9)
    return pid
def compute():
    while time.process_time() < 0.3: pass
pids = [child(compute), child(lambda: None)]
os.wait(), os.wait(), print(os.getpid(), *pids)`;

test.for(ENGINES)('%s: a child that computes is told from one that sleeps', async (engine, context) => {
  need(context, 'fuse', 'python3');
  const place = workplace();
  const { stdout } = await monitored(place, ['python3', '-S', '-c', JOB], { engine });
  const { lives, closing } = livesIn(place.profile);
  const [parent, busy, idle] = stdout.split(' ').map((pid) => lives.get(Number(pid)));
  expect([busy.parent, idle.parent]).toEqual([parent.pid, parent.pid]);
  expect(busy.cpu).toBeGreaterThan(0.25);
  expect(idle.cpu).toBeLessThan(0.1);
  expect(idle.seconds).toBeGreaterThan(0.5);
  expect(closing.userSeconds + closing.systemSeconds).toBeGreaterThan(0.3);
  expect(closing.cores).toBeGreaterThan(0);
});

test('under preload, processes that end at once leave their own figures', async () => {
  const place = workplace();
  const script = 'echo $$; for i in $(seq 50); do /bin/true; (:); done';
  const { stdout } = await monitored(place, ['bash', '-c', script], { engine: 'preload' });
  const children = [...livesIn(place.profile).lives.values()].filter(({ parent }) => parent === Number(stdout));
  expect(children.filter(({ command }) => command === 'true')).toHaveLength(50);
  expect(children.filter(({ command }) => command === 'bash')).toHaveLength(50);
  expect(children.filter(({ ended, cpu, seconds }) => !(ended && cpu > 0 && seconds > 0))).toEqual([]);
});
