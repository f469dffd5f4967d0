// What the reports make of a run under preload, and above all of what it could not see.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { agentOf } from '../../packages/collector/test/support/load.ts';
import { summaryOf, workspace } from '../launch/support.ts';
import { startInflux } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { IOFS, start, succeed, until } from '../support/process.ts';

const PYTHON = '/usr/bin/python3';
const PRELOAD = [IOFS, 'run', '--engine', 'preload'];
const MIB = 2 ** 20;
/** Enough of a run for a verdict. */
const SEEN = 'echo >seen; sleep 0.2';
/** Keeps a file open until the agent has had a look at it. */
const LINGER = 'time.sleep(1.5)';

async function monitored(script, ...flags) {
  const space = workspace();
  const other = space.directory('other');
  writeFileSync(join(other, 'in'), Buffer.alloc(8 * MIB));
  const argv = [...PRELOAD, '-o', space.profile, ...flags, 'sh', '-c', script];
  const { stderr } = await succeed(argv, { cwd: space.data });
  const json = JSON.parse((await succeed([IOFS, 'report', space.profile, '--json'])).stdout);
  return { ...space, other, json, text: stderr.replace(/\s+/g, ' ') };
}

test('a static program is named, with the command that would see it, and there is no all-clear', async (context) => {
  need(context, 'busybox');
  const { json, text, data } = await monitored(`${SEEN}; busybox true; :`, '--watch', '.');
  const row = { command: 'busybox', pid: expect.any(Number), reason: 'static' };
  expect(json).toMatchObject({ unseen: [row], verdict: { answer: 'unknown' } });
  expect(text).toContain(`Not seen: busybox (pid ${json.unseen[0].pid}), since it is linked statically`);
  expect(text).toContain(`\`iofs run --engine direct --watch ${data} -- sh …\``);
});

test('a mapped file is listed with its length', async (context) => {
  need(context, PYTHON);
  const program = 'import mmap, os; mmap.mmap(os.open("../other/in", os.O_RDWR), 0)[::4096]';
  const { json, text, other } = await monitored(`${SEEN}; ${PYTHON} -c '${program}'`);
  expect(json.mappings).toEqual([{ path: `${other}/in`, count: 1, bytes: 8 * MIB, writable: true }]);
  expect(json.verdict.answer).toBe('unknown');
  expect(text).toContain(`Mapped ${other}/in (8 MiB)`);
  expect(text).toContain(`--engine direct --watch ${other} --`);
});

test('system calls that pass the C library by are noticed', async (context) => {
  need(context, 'gcc');
  const program = join(workspace().top, 'raw');
  await succeed(['gcc', '-o', program, join(import.meta.dirname, 'raw-calls.c')]);
  const { json, text, data } = await monitored(`${SEEN}; ${program} out`);
  expect(json).toMatchObject({
    missed: { places: [{ path: `${data}/out`, how: 'raw', movedBytes: MIB }] },
    verdict: { answer: 'unknown' },
  });
  expect(text).toContain(`--engine direct --watch ${data} --`);
});

test('data outside --watch is noticed', async () => {
  const { json, text, other } = await monitored(`${SEEN}; d=../other; dd if=$d/in of=/dev/null bs=1M`, '--watch', '.');
  expect(json).toMatchObject({
    missed: { places: [{ path: other }], read: { count: 8, bytes: 8 * MIB } },
    verdict: { answer: 'unknown' },
  });
  expect(text).toContain('`iofs run --engine preload -- sh …`');
});

test.for([
  ['pipes and devices', 'head -c 200M /dev/zero | cat | cat >/dev/null', '--watch=.'],
  [
    "the system's files",
    `${PYTHON} -c 'import asyncio, ctypes.util, http.server, unittest; ctypes.util.find_library("m")'`,
    '--watch=.',
  ],
  ['a file that is open, beside a busy pipe', 'exec 3<../other/in; head -c 200M /dev/zero | cat >/dev/null; sleep 1'],
  [
    'a file that is read through a link, and one that is renamed',
    `ln -s ../other/in link; head -c 99M /dev/zero | cat >/dev/null; ${PYTHON} -c '
import os, time
f, g = open("link", "rb"), open("new", "wb")
g.write(f.read(1000000)); ${LINGER}; os.rename("new", "done")'`,
  ],
])('no alarm for %s', async ([, script, ...flags], context) => {
  need(context, PYTHON);
  const { json, text } = await monitored(`${SEEN}; ${script}`, ...flags);
  expect(json.missed).toBeUndefined();
  expect(text).not.toContain('Not seen');
});

test('top, traces, InfluxDB and compare work as with FUSE', async (context) => {
  need(context, 'influxd');
  const influx = await startInflux();
  onTestFinished(() => influx.remove());
  const { data, home, profile } = workspace();
  const [trace, mended] = [join(home, 'calls.csv'), join(home, 'mended.iofs')];
  const flags = ['-o', profile, '-i', '0.1', '--csv-rw-path', trace, ...influx.flags(), '--drain-time=40'];
  // The live view shows the latest interval only, so the file stays in use.
  const script =
    'dd if=/dev/zero of=out bs=64 count=30000; : >ready; until [ -e gate ]; do head -c1 out; sleep 0.02; done';
  const job = start([...PRELOAD, ...flags, 'sh', '-c', script], { cwd: data });
  await until('the command', () => existsSync(join(data, 'ready')));
  await until('the live view', async () => (await succeed([IOFS, 'top', profile])).stdout.includes(`${data}/out`));
  writeFileSync(join(data, 'gate'), '\n');
  expect((await job.done).code).toBe(0);
  expect(summaryOf(profile).operations.write).toMatchObject({ count: 30_000, bytes: 64 * 30_000 });
  expect(await influx.sum('iofs_io', 'write_bytes')).toBe(64 * 30_000);

  const rows = readFileSync(trace, 'utf8').split('\n');
  expect(rows.filter((row) => row.includes(`,write,${data}/out,`))).toHaveLength(30_000);
  await succeed([IOFS, 'trace', trace]);
  expect(readFileSync(join(home, 'calls.json'), 'utf8')).toContain(`${data}/out`);

  await succeed([...PRELOAD, '-o', mended, 'dd', 'if=/dev/zero', 'of=out', 'bs=1920000', 'count=1'], { cwd: data });
  const { findings } = JSON.parse((await succeed([IOFS, 'compare', profile, mended, '--json'])).stdout);
  expect(findings.resolved).toContain('small-writes');
});

test.for([
  ['static', 'since it is linked statically. To see it: `iofs run --engine direct --watch DIR -- solver …`'],
  ['nested', 'since it ran under another iofs, whose profile has its calls.'],
])("in a job that the site monitors, a %s program's notice never says to run the job's name", ([reason, ending]) => {
  const job = agentOf('7', { command: 'my job', mounts: ['/'] });
  const unseen = [{ command: 'solver', pid: 9, reason }];
  const { notices } = summarizeBatches([job.batch(Date.now(), { opens: 99 }, { unseen, closing: { seconds: 1 } })]);
  expect(notices).toEqual([`Not seen: solver (pid 9), ${ending}`]);
});
