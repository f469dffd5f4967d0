// The bytes that `cp` has the kernel copy: in the report's rows, and in the collector's list.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { reportOf } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { IOFS, run, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { startCollector, TOKEN } from './support.ts';

const BYTES = 70 * 2 ** 20;

test.for(['preload', 'direct'])('a real cp is counted under %s', { timeout: 180_000 }, async (engine, context) => {
  if (engine === 'direct') need(context, 'fuse');
  const [data, cwd, profile] = [scratch(), scratch(), join(scratch(), 'cp.iofs')];
  writeFileSync(join(cwd, 'in'), Buffer.alloc(BYTES, randomBytes(999)));
  const { url, stop } = await startCollector(data);
  const iofsRun = (...words) =>
    succeed([IOFS, 'run', '--engine', engine, '--collector', url, '--drain-time=60', ...words], {
      cwd,
      env: { IOFS_TOKEN: TOKEN },
    });
  await iofsRun('-o', profile, '--', 'sh', '-c', 'cp in out; true');

  const report = await reportOf(profile);
  const copied = (rows, key) => rows.flatMap((row) => (row.copiedBytes ? [[row[key], row.copiedBytes]] : []));
  expect(report.operations.copy.bytes).toBe(BYTES);
  expect(copied(report.programs, 'command')).toEqual([['cp', BYTES]]);
  expect(copied(report.processes, 'command')).toEqual([['cp', BYTES]]);
  expect(copied(report.files, 'path')).toEqual([[join(cwd, 'out'), BYTES]]);
  expect([copied(report.tasks, 'name').length, copied(report.directories, 'path').length]).toEqual([1, 1]);
  expect((await succeed([IOFS, 'report', '--by', 'program', profile])).stdout).toMatch(/^\s*cp .* 70 MiB/m);

  const batches = [...readProfile(profile)];
  const rows = batches.flatMap(({ scopes }) => scopes.flatMap(({ files, processes }) => [...files, ...processes]));
  expect(copied(rows, 'maxSeconds').reduce((all, [, bytes]) => all + bytes, 0)).toBe(2 * BYTES);
  for (const row of rows) delete row.copiedBytes;
  expect(copied(summarizeBatches(batches).programs, 'command')).toEqual([['cp', BYTES]]);

  const listed = await until('the verdict', async () => {
    const reply = await fetch(`${url}/v1/jobs?q=cp`, { headers: { authorization: `Bearer ${TOKEN}` } });
    return (await reply.json()).jobs.find(({ ended, judged }) => ended && judged);
  });
  expect(listed).toMatchObject({ command: 'sh', readBytes: BYTES, writeBytes: BYTES, copiedBytes: BYTES });
  expect(listed.ioSeconds).toBe(report.verdict.ioSeconds);
  if (engine === 'direct') return;

  await iofsRun('-o', join(scratch(), 'cat.iofs'), '--', 'wc', '-l', 'in');
  await stop();
  const list = (...flags) => run([IOFS, 'collector', 'jobs', '--data-dir', data, ...flags]);
  const commands = async (...flags) => (await list(...flags)).stdout.match(/(?<=^run +)\w+/gm);
  expect((await list('--search', 'CP')).stdout).toMatch(/^JOB.*TIME IN I\/O.*\nrun +sh .* 70 MiB +70 MiB [^≈\n]*\n$/);
  expect([await commands('--sort', 'written'), await commands('--sort', 'written', '--reverse')]).toEqual([
    ['sh', 'wc'],
    ['wc', 'sh'],
  ]);
  expect(await list('--sort', 'size')).toMatchObject({ code: 2, stderr: expect.stringContaining('one of: job') });
});
