// The probe's rings with an agent that is behind, stopped or dead, and with a program that writes over them.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { reportOf, workplace } from '../pipeline/monitored.ts';
import { need } from '../support/need.ts';
import { IOFS, start, until } from '../support/process.ts';
import { compiler, preloaded, stage } from './support.ts';

const SEED = Number(process.env.TEST_SEED ?? 1);
const compile = compiler();

async function flood(context, { processes, files, calls, more = [] }) {
  need(context, 'cc');
  const place = workplace();
  for (let file = 0; file < files; file++) writeFileSync(join(place.data, String(file)), 'x'.repeat(1200));
  const iofs = [IOFS, 'run', '-q', '--engine=preload', '--watch=.', '-o', place.profile];
  const argv = [await compile('flood.c'), ...[SEED, processes, files, calls].map(String), ...more];
  const job = start([...iofs, '--', ...argv], { cwd: place.data });
  onTestFinished(() => job.kill());
  await until('the program', () => job.output.stderr.includes('waiting'));
  return {
    job,
    place,
    agent: job.child.pid,
    go: () => writeFileSync(join(place.top, 'go'), ''),
    ended: () => until('its end', () => /done (\d+)/.exec(job.output.stderr)?.[1]),
  };
}

function sums(rows) {
  const table = {};
  for (const [key, count, bytes] of rows.filter(([, calls]) => calls > 0)) {
    table[key] = [(table[key]?.[0] ?? 0) + count, (table[key]?.[1] ?? 0) + bytes];
  }
  return table;
}

async function expectExact({ job, place }) {
  const { stdout, code } = await job.done;
  const rows = Array.from(stdout.matchAll(/(\d+) (\d+) (\d+) (\d+)/g), (match) => match.slice(1).map(Number));
  const report = await reportOf(place.profile);
  expect([code, report.unseen]).toEqual([0, []]);
  expect(sums(report.files.map(({ path, read }) => [basename(path), read.count, read.bytes]))).toEqual(
    sums(rows.map(([, ...rest]) => rest)),
  );
  expect(sums(report.processes.map(({ pid, read }) => [pid, read.count, read.bytes]))).toEqual(
    sums(rows.map(([pid, , ...rest]) => [pid, ...rest])),
  );
  return report;
}

test.for([
  { processes: 1, files: 20, calls: 2_000_000 },
  { processes: 128, files: 8, calls: 16_000 },
])('$processes busy, and the agent stopped: totals by file and process are exact', async (load, context) => {
  const run = await flood(context, load);
  process.kill(run.agent, 'SIGSTOP');
  run.go();
  expect(await run.ended()).toBe('0');
  process.kill(run.agent, 'SIGCONT');
  expect((await expectExact(run)).lostEvents).toBeGreaterThan(500_000);
});

test('an agent that keeps stopping loses and repeats nothing', async (context) => {
  const run = await flood(context, { processes: 4, files: 30, calls: 1_000_000 });
  run.go();
  for (let round = SEED; !run.job.output.stderr.includes('done'); round++) {
    process.kill(run.agent, 'SIGSTOP');
    await new Promise((resolve) => setTimeout(resolve, (round * 370) % 900));
    process.kill(run.agent, 'SIGCONT');
    await new Promise((resolve) => setTimeout(resolve, (round * 37) % 90));
  }
  await expectExact(run);
});

test("the memory is the user's alone, and goes with the job, also when the agent is killed", async (context) => {
  const run = await flood(context, { processes: 2, files: 2, calls: 2_000_000 });
  const segments = () =>
    readFileSync('/proc/sysvipc/shm', 'utf8')
      .split('\n')
      .map((line) => line.trim().split(/ +/))
      .filter((columns) => Number(columns[4]) === run.agent);
  // The leading 1 says that a segment is removed already.
  expect(new Set(segments().map((columns) => columns[2]))).toEqual(new Set(['1600']));
  expect(readFileSync(`/proc/${run.agent}/maps`, 'utf8')).not.toContain('/dev/shm');
  process.kill(run.agent, 'SIGKILL');
  run.go();
  expect(await run.ended()).toBe('0');
  await until('the memory to go', () => segments().length === 0);
});

test('a program that writes over its ring is not harmed, and the agent lives', async (context) => {
  const { job, place, go } = await flood(context, { processes: 2, files: 5, calls: 400_000, more: ['scribble'] });
  go();
  const { code, stderr } = await job.done;
  expect(stderr).not.toContain('died');
  const report = await reportOf(place.profile);
  expect([code, report.complete]).toEqual([0, true]);
  expect(report.unseen.map(({ reason }) => reason)).toContain('damaged');
});

test.for([
  { name: 'cancelled', title: 'threads are cancelled in the probe' },
  { name: 'coroutines', title: 'a signal handler switches between coroutines' },
  { name: 'backlogs', title: 'the ring is full again and again' },
])('no call is lost when $title', async ({ name }, context) => {
  need(context, 'cc');
  const argv = [await compile('interrupted.c', ['-Wl,-z,now']), name];
  const { stdout, report } = await preloaded(stage(), argv, { flags: [] });
  expect([report.operations.write.count, report.unseen]).toEqual([Number(stdout), []]);
});

test('a run of like calls keeps its detail while the agent stands still, and its process is killed', async () => {
  const place = stage();
  const trace = join(place.top, 'trace.csv');
  const script = `import os
fd = os.open("input", os.O_RDONLY)
while os.read(fd, 1): pass
os.kill(os.getpid(), 9)`;
  const argv = ['sh', '-c', 'kill -STOP $PPID; python3 -S -c "$0"; kill -CONT $PPID', script];
  const { report } = await preloaded(place, argv, { flags: ['--watch', place.data, '--csv-rw-path', trace] });
  expect(report).toMatchObject({ lostEvents: 0, patterns: { read: { sequential: 10_001 } } });
  const rows = readFileSync(trace, 'utf8')
    .split('\n')
    .map((line) => line.split(','));
  const reads = rows.filter(([, type]) => type === 'read');
  expect(reads.map(([, , , offset]) => Number(offset))).toEqual(reads.map((_, index) => index));
  expect(reads.reduce((sum, row) => sum + Number(row[5]), 0)).toBeCloseTo(report.operations.read.seconds, 6);
});

test('like calls out of order keep their offsets, however far apart they are', async () => {
  const place = stage();
  const trace = join(place.top, 'trace.csv');
  // Around the longest distances that one word can hold, forwards and back.
  const far = [2 ** 24, 2 ** 24 + 1, 2 ** 24 + 2, 2 ** 25, 2 ** 36 + 1, 2 ** 40 + 1, 2 ** 40 + 4097, 4097, 2, 1];
  const offsets = Array.from({ length: 50 }, () => far.flatMap((offset) => [0, offset])).flat();
  const script = `import os
fd = os.open("input", os.O_RDWR)
os.ftruncate(fd, 2 ** 41)
for offset in [${offsets.join()}]: os.pread(fd, 1, offset)
os.ftruncate(fd, 0)`;
  await preloaded(place, ['python3', '-S', '-c', script], { flags: ['--watch', place.data, '--csv-rw-path', trace] });
  const reads = readFileSync(trace, 'utf8').matchAll(/,read,[^,]*,(\d+),/g);
  expect(Array.from(reads, ([, offset]) => Number(offset))).toEqual(offsets);
});
