// A real Snakemake pipeline with bwa and samtools.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { monitored, reportOf } from '../reports/support.ts';
import { APPTAINER, makeImage } from '../support/apptainer.ts';
import { need, which } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { asUser, USER } from '../support/user.ts';
import { PIPELINE_NEEDS, SNAKEMAKE, writePipeline } from './pipeline.ts';

beforeEach((context) => need(context, 'fuse', ...PIPELINE_NEEDS));

function pipeline(engine, flags = []) {
  const directory = scratch();
  writePipeline(directory);
  return monitored(directory, [...SNAKEMAKE, ...flags], ['--engine', engine]);
}

test.for(['direct', 'preload'])('under %s, the first screen has the slow rule and its cause', async (engine) => {
  const { text, profile } = await pipeline(engine);
  const screen = text.slice(text.indexOf('iofs: snakemake')).split('\n').slice(0, 24).join('\n');
  expect(screen).toMatch(/^Tasks.*\ncount_windows ×3 .* many-starts$/m);
  expect(screen).toMatch(/samtools was started 30\d times/);

  const { tasks, programs, operations } = await reportOf(profile);
  const rules = tasks.filter(({ namedBy }) => namedBy === 'snakemake').map(({ name, runs }) => [name, runs]);
  expect(Object.fromEntries(rules)).toEqual({ index: 1, align: 3, sort: 3, count_windows: 3 });
  expect(tasks[0]).toMatchObject({ name: 'count_windows', finding: 'many-starts' });
  // Under FUSE a short process can be gone before iofs has read its parent or its last name.
  const slack = engine === 'direct' ? 3 : 0;
  expect(Math.abs(tasks[0].processCount - 303)).toBeLessThanOrEqual(2 * slack);
  expect(Math.abs(programs.find(({ command }) => command === 'bwa').processCount - 4)).toBeLessThanOrEqual(slack);
  for (const rows of [tasks, programs]) {
    expect(rows.reduce((bytes, { write }) => bytes + write.bytes, 0)).toBe(operations.write.bytes);
  }
  // The rule `align` has it in its arguments and environment, and Snakemake keeps it in the record that iofs reads.
  expect(readFileSync(profile).includes('hunter2')).toBe(false);
});

test('with one samtools for all windows, the finding is gone', async () => {
  const { report } = await pipeline('preload', ['--config', 'mended=1']);
  expect(report.tasks.find(({ name }) => name === 'count_windows')).toMatchObject({ runs: 3, processCount: 6 });
  expect(report.findings.map(({ id }) => id)).not.toContain('many-starts');
});

test('the same holds with the slow rule in Apptainer, for an ordinary user', async (context) => {
  need(context, 'root', APPTAINER);
  const [cwd, home] = [scratch(), scratch()];
  writePipeline(cwd);
  const image = await makeImage(join(home, 'image'), [which('bash'), which('samtools')]);
  await succeed(['chown', '-R', `${USER.uid}:${USER.gid}`, cwd, home]);
  const path = `PATH=/usr/local/bin:/usr/bin:/bin:${dirname(APPTAINER)}`;
  const contained = ['--use-singularity', '--singularity-args=--pid --cleanenv', '--config', `image=${image}`];
  const iofs = [IOFS, 'run', '--engine', 'preload', '-o', 'run.iofs', '--'];
  const { stderr } = await succeed(asUser(['env', path, ...iofs, ...SNAKEMAKE, ...contained], home), { cwd });
  const screen = stderr.slice(stderr.indexOf('iofs: snakemake')).split('\n').slice(0, 24).join('\n');
  expect(screen).toMatch(/^Tasks.*\ncount_windows ×3 .* many-starts$/m);
  expect(screen).toMatch(/samtools was started 30\d times/);
  const { unseen = [], processes } = await reportOf(join(cwd, 'run.iofs'));
  expect(unseen.filter(({ command }) => command !== 'ldconfig')).toEqual([]);
  // Outside the agent's pid namespace, a process has an id above every real pid.
  expect(processes.filter(({ pid, command }) => command === 'samtools' && pid >= 2 ** 22)).toHaveLength(300);
});
