// Real programs get the advice that their evidence supports, and following it as printed takes the finding away.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { preloaded } from '../call-sites/support.ts';
import { idsOf } from '../libraries/support.ts';
import { need } from '../support/need.ts';
import { NETWORK_FS_NEEDS, startNetworkFs } from '../support/network-fs.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { SLOW_MOUNT_NEEDS, startSlowMount } from '../support/slow-mount.ts';
import { monitored, PYTHON } from './support.ts';

const FORMATS = join(import.meta.dirname, 'formats.py');
const PYTHON_WITH_DUCKDB = '/var/cache/iofs-ci/duckdb/bin/python';
const NETCDF = '/usr/lib/python3/dist-packages/netCDF4';

/** Runs the ways of `formats.py` in one directory. */
function workloads(cwd = scratch(), python = PYTHON) {
  return {
    cwd,
    plain: (...words) => succeed([python, FORMATS, ...words], { cwd }),
    watched: (...words) => preloaded([python, FORMATS, ...words], [], cwd),
  };
}

/** The text between backticks that starts so. */
const quoted = (advice, start) => new RegExp(`\`(${start}[^\`]*)\``).exec(advice)[1];

beforeEach((context) => need(context, 'cc', PYTHON));

test("imports from a file server are one finding, apart from the job's data", async (context) => {
  need(context, ...NETWORK_FS_NEEDS.glusterfs);
  const local = workloads();
  await local.plain('prepare_modules');
  const server = await startNetworkFs('glusterfs', { delayUs: 0 });
  onTestFinished(() => server.stop());
  cpSync(join(local.cwd, 'env'), join(server.path, 'env'), { recursive: true, preserveTimestamps: true });
  server.setDelay(200);
  const { report, found } = await workloads(server.path).watched('import_modules');
  expect(idsOf(report)).toEqual(['imports']);
  expect(found['imports'].evidence.files).toBeGreaterThanOrEqual(301);
  expect(found['imports'].advice).toContain('node-local disk');
  expect(found['imports'].savingSeconds.high).toBeGreaterThan(0);

  const mended = await workloads(server.path).watched('import_modules', join(local.cwd, 'env'));
  expect(idsOf(mended.report)).toEqual([]);
});

test('to a tool that copies them, modules are small files like any other', async () => {
  const { cwd, plain } = workloads();
  await plain('prepare_modules');
  const { report } = await preloaded(['tar', '-cf', 'env.tar', 'env'], [], cwd);
  expect(idsOf(report)).not.toContain('imports');
  expect(idsOf(report)).toContain('many-small-files');
});

test.for(['preload', 'direct'])('a compressed archive that is read backwards, under %s', async (engine, context) => {
  if (engine === 'direct') need(context, 'fuse');
  const { cwd, plain } = workloads();
  await plain('prepare_archive');
  const take = async (order) =>
    (
      await monitored(
        cwd,
        [PYTHON, FORMATS, 'take_members', order],
        ['--engine', engine, '--mode', 'exact', '--watch', '.'],
      )
    ).report;
  const slow = await take('backwards');
  expect(idsOf(slow)).toEqual(['archive-out-of-order']);
  const { evidence, advice } = slow.findings.find(({ id }) => id === 'archive-out-of-order');
  expect(evidence.times).toBeGreaterThan(25);
  expect(advice).toContain('`for member in archive`');
  expect(idsOf(await take('stored'))).toEqual([]);
});

test('Parquet in small row groups, and in groups of as many rows as advised', async (context) => {
  need(context, PYTHON_WITH_DUCKDB);
  const { plain, watched } = workloads(scratch(), PYTHON_WITH_DUCKDB);
  await plain('write_parquet', '2048');
  const { report, found } = await watched('query_parquet');
  expect(idsOf(report)).toEqual(['small-row-groups']);
  const [, factor] = /row groups of ([\d,]+) times/.exec(found['small-row-groups'].advice);
  await plain('write_parquet', String(2048 * Number(factor.replace(',', ''))));
  expect(idsOf((await watched('query_parquet')).report)).toEqual([]);
});

test('a netCDF-3 header that grows, and the format that is advised', async (context) => {
  need(context, NETCDF);
  const { watched } = workloads();
  const { report, found } = await watched('define_by_turns', 'NETCDF3_64BIT_OFFSET');
  expect(idsOf(report)).toEqual(['netcdf-header']);
  const [, format] = /format='(\w+)'/.exec(found['netcdf-header'].advice);
  const mended = await watched('define_by_turns', format);
  expect(idsOf(mended.report)).not.toContain('netcdf-header');
  expect(mended.report.operations.write.bytes).toBeLessThan(report.operations.write.bytes / 10);
});

test.for([
  ['write_columns', 'last dimension'],
  ['flush_rows', '`flush` only at checkpoints'],
])('data without chunks gets no advice on them: %s', async ([way, words], context) => {
  need(context, NETCDF, '/usr/lib/python3/dist-packages/h5py');
  const { report, found } = await workloads().watched(way);
  expect(found['re-writes'].advice).toContain(words);
  expect(JSON.stringify(report.findings)).not.toMatch(/chunk|netcdf-header/);
});

test('a series through maps, and the copy that the printed command makes', async (context) => {
  need(context, NETCDF, 'nccopy');
  const { cwd, plain, watched } = workloads();
  await plain('write_maps');
  const slow = await watched('read_series', 'rain.nc');
  expect(idsOf(slow.report)).toEqual(['chunk-shape']);
  const { evidence, message, advice, withoutCode } = slow.found['chunk-shape'];
  expect(evidence).toEqual({ bytes: 160, chunkBytes: 20_000_000 });
  expect(message).toContain('the slices are 40 × 1 × 1, and the chunks 1 × 250 × 500');
  expect(advice).toContain('`chunksizes=(40, 64, 64)`');

  await succeed(['sh', '-c', quoted(withoutCode, 'nccopy').replace('OLD NEW', 'rain.nc new.nc')], { cwd });
  const mended = await watched('read_series', 'new.nc');
  expect(idsOf(mended.report)).toEqual([]);
  expect(mended.report.layerCalls[0].chunkBytes).toBe(40 * 64 * 64 * 4);
});

// From 200 starts on, this is a symptom of `many-starts`.
test('a command that a script runs again and again is blamed, and not the Python that started it', async () => {
  const script = `import subprocess
for number in range(150): open(f'setting{number % 15}', 'a').close()
open('input', 'w').write('x')
subprocess.run('for i in $(seq 150); do cksum input input; done >/dev/null', shell=True)`;
  const { found } = await preloaded([PYTHON, '-c', script]);
  const { message, advice, processes } = found['reopen-churn'];
  expect(message).toContain('It ran "cksum" again and again');
  expect(advice).toContain('one run of the command');
  expect(new Set(processes.map(({ command }) => command))).toEqual(new Set(['cksum']));
});

test('a rank on slow storage is not told to spread its bytes, and is fine once it is off that storage', async (context) => {
  need(context, ...SLOW_MOUNT_NEEDS);
  const cwd = scratch();
  const slow = await startSlowMount(cwd, { dataMs: 500 });
  onTestFinished(slow.stop);
  const script = `for rank in 0 1 2; do
    PMI_RANK=$rank dd if=/dev/zero bs=64k count=6 status=none of=$([ $rank = 1 ] && echo $0 || echo .)/part$rank &
  done; wait`;
  const { found } = await preloaded(['sh', '-c', script, 'slow'], [], cwd);
  expect(found['rank-imbalance']).toMatchObject({
    title: 'Some ranks are slow on equal bytes',
    advice: expect.stringContaining('the storage that holds their files'),
    evidence: { rank: 1, bytes: 6 << 16, meanBytes: 6 << 16 },
    files: [join(cwd, 'slow/part1')],
  });
  expect(idsOf((await preloaded(['sh', '-c', script, '.'], [], cwd)).report)).toEqual([]);
});
