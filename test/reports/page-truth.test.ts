// What the page's charts and sentences say, in Chromium.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { summarizeBatches, summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { orNone } from '@iofs-ts/core/errors';
import { ProfileReader } from '@iofs-ts/core/profile/reader';
import { explanationOf } from '@iofs-ts/report/explanations';
import { makeAgent, makeRun, writeProfile } from '../../packages/analysis/test/batches.ts';
import { summaryOfMadeUp } from '../../packages/analysis/test/darshan-logs.ts';
import { need } from '../support/need.ts';
import { IOFS, start, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { SLOW_MOUNT_NEEDS, startSlowMount } from '../support/slow-mount.ts';
import { column, openSummary, useChromium } from './browser.ts';
import { monitored } from './support.ts';

const MIB = 2 ** 20;
const jobOf = (intervals) => summarizeBatches(makeRun(intervals, makeAgent(0, { engine: 'preload' })));

useChromium();

async function pointAt(page, chart, share) {
  const cells = page.locator(`#${chart} .u-over`);
  await cells.hover({ position: { x: (await cells.boundingBox()).width * share, y: 5 } });
}

const lanesOf = (page) =>
  page
    .locator('.lanes li')
    .evaluateAll((rows) => rows.map((row) => [row.firstChild.textContent, row.lastChild.textContent]));

test('a write of 600 MiB in 4.5 s is drawn at 133 MiB/s, and takes 100% of the time', async () => {
  const page = await openSummary(jobOf([[], [], [], [], [{ op: 'write', size: 600 * MIB, latency: 4.5 }]]));
  for (const share of [0.1, 0.7]) {
    await pointAt(page, 'throughput', share);
    await expect.poll(() => page.locator('#throughput .u-legend').textContent()).toContain('133 MiB/s');
  }
  await pointAt(page, 'rates', 0.5);
  await expect.poll(() => page.locator('#rates .u-legend').textContent()).toContain('0.22/s');
  await pointAt(page, 'heatmap', 0.5);
  await expect.poll(() => page.locator('.readout').textContent()).toMatch(/4\.5 s in all.*: 100% of the time$/);
  expect(await page.locator('.scale').textContent()).toBe('0100% of the time');
});

test.for(['direct', 'fuse-native', 'preload'])(
  'a real long write under %s has its true rate',
  async (engine, context) => {
    need(context, ...SLOW_MOUNT_NEEDS);
    const slow = await startSlowMount(scratch(), { dataMs: 1000 });
    onTestFinished(slow.stop);
    const dd = ['dd', 'if=/dev/zero', 'of=out', 'bs=64k', 'count=1'];
    const { report, profile } = await monitored(slow.path, dd, ['--engine', engine, '--interval', '0.2']);
    const rate = 65_536 / report.operations.write.seconds;
    const { edges, writeBytes } = report.timeline;
    const peak = Math.max(...writeBytes.map((bytes, bin) => bytes / (edges[bin + 1] - edges[bin])));
    expect(peak / rate).toBeCloseTo(1, 0);

    // As `iofs top` finds it when the write has just ended.
    const batches = [...new ProfileReader(profile).batches()];
    const ended = batches.findIndex(({ scopes }) => scopes.some(({ operations }) => operations.write));
    const { startMs, endMs, scopes } = batches[ended];
    const { earlierSeconds, maxSeconds } = scopes.flatMap(({ processes }) => processes).find(({ write }) => write);
    expect(startMs + 1000 * (maxSeconds - earlierSeconds), 'its end').toBeLessThan(endMs + 50);
    const { stdout } = await succeed([IOFS, 'top', '--once', writeProfile(profile, batches.slice(0, ended + 1))]);
    expect((Number(/^Write +([\d.]+) KiB\/s/m.exec(stdout)[1]) * 1024) / rate).toBeCloseTo(1, 1);
    expect(Number(/\/out +>?(\d+)%/.exec(stdout)[1])).toBeLessThanOrEqual(100);
  },
);

test('of 2,048 ranks that share a file, each row has its total, and the slowest has its own row', async () => {
  const shared = { path: '/out/all', WRITES: 2048, BYTES_WRITTEN: 2 ** 41, F_WRITE_TIME: 2047 * 40 + 85 };
  const slowest = {
    SLOWEST_RANK: 1312,
    SLOWEST_RANK_BYTES: 2 ** 30,
    F_SLOWEST_RANK_TIME: 85,
    F_WRITE_END_TIMESTAMP: 100,
  };
  const STDIO = [{ path: '<STDOUT>', rank: 0, WRITES: 2, BYTES_WRITTEN: 200, F_WRITE_END_TIMESTAMP: 100 }];
  const page = await openSummary(summaryOfMadeUp({ ranks: 2048, POSIX: [{ ...shared, ...slowest }], STDIO }));
  expect(await page.locator('#slowest').textContent()).toBe(
    'The slowest is rank 1312, with 85 s in I/O. The median of the 2,048 ranks is 40 s.',
  );
  const lanes = await lanesOf(page);
  expect(lanes).toHaveLength(129);
  expect(lanes.filter(([, total]) => total !== '40 s')).toEqual([['rank 1312', '85 s']]);
  expect(await page.locator('.lanes').getByText('rank 1312').isVisible()).toBe(true);
  await page.getByLabel('Name every row').check();
  await expect.poll(() => page.locator('.lanes data:visible').count()).toBe(129);

  await page.getByRole('radio', { name: 'Written' }).check();
  await expect.poll(async () => (await lanesOf(page))[0]).toEqual(['ranks 0–15', '1 GiB']);
  await page.locator('#heatmap').press('ArrowRight');
  await expect.poll(() => page.locator('.readout').textContent()).toMatch(/^ranks 0–15, .*: 10\.2 MiB\/s$/);
  await page.getByLabel('Search processes').fill('rank 1312');
  expect(await column(page, 'processes', 'Rank')).toEqual(['1312']);
  expect(await column(page, 'directories', 'Directory')).toEqual(['/out', '(other)']);
});

test("a profile's slowest rank is not lost in a band", async () => {
  const write = (rank) => ({ op: 'write', size: MIB, latency: rank === 151 ? 0.9 : 0.1, pid: 100 + rank, rank });
  const lanes = await lanesOf(await openSummary(jobOf([Array.from({ length: 300 }, (_, rank) => write(rank))])));
  expect(lanes.filter(([, total]) => total !== '100 ms')).toEqual([['rank 151', '900 ms']]);
  expect(lanes.slice(49, 54).map(([label]) => label)).toEqual([
    'ranks 147–149',
    'rank 150',
    'rank 151',
    'rank 152',
    'ranks 153–155',
  ]);
});

test('a log of stdio alone says why it has no sizes, opens on the larger measure, and has no empty header', async () => {
  const record = { path: '/out/text', READS: 5, BYTES_READ: 500, WRITES: 2e6, BYTES_WRITTEN: 2 ** 39 };
  const page = await openSummary(summaryOfMadeUp({ STDIO: [record] }));
  expect(await page.locator('#accesses .empty').allTextContents()).toEqual(
    ['sizes', 'sizes', 'offsets'].map(
      (what) => `Darshan keeps no ${what} for stdio, which made the job's 2,000,005 reads and writes.`,
    ),
  );
  expect(await page.locator('main').textContent()).not.toMatch(/No reads or writes|Misaligned/);
  expect(await page.getByRole('radio', { name: 'Written' }).isChecked()).toBe(true);
  expect(await page.locator('body > header p').textContent()).toMatch(/^from a Darshan log · [-\d: ]+ UTC$/);
});

test('the file that cp writes is no directory', async () => {
  const directory = scratch();
  writeFileSync(join(directory, 'from'), 'text');
  const { report } = await monitored(directory, ['sh', '-c', 'cp from to; ls . from/x; true'], ['--engine', 'preload']);
  const page = await openSummary(report);
  await page.getByLabel('Search files').fill(directory);
  expect((await column(page, 'files', 'File')).sort()).toEqual(
    ['', 'from', 'from/x', 'to'].map((name) => `${directory}/${name}`),
  );
  expect(await column(page, 'files', 'Copied')).toContain('4');
  expect(report.directories.map(({ path }) => path)).not.toContain(join(directory, 'to'));
});

test("a finding's pattern finds its files, and its link leads to the manual's text", async () => {
  const small = (at) => ({ op: 'write', count: 500, size: 10, latency: 1e-4, path: `/data/d/sample-${at}.txt` });
  const others = ['/data/d/sample-1.bin', '/data/e/other.txt'].map((path) => ({ op: 'read', size: MIB, path }));
  const page = await openSummary(jobOf([[...[1, 2, 3, 4].map(small), ...others]]));
  const card = page.locator('[data-finding="small-writes"]');
  const [quoted] = /"[^"]+"/.exec(await card.locator('p').first().textContent());
  expect(quoted).toBe('"sample-*.txt"');
  for (const search of [quoted, 'd/sample-*.txt', '…/d/*.txt']) {
    await page.getByLabel('Search files').fill(search);
    expect(await column(page, 'files', 'File')).toHaveLength(4);
  }
  await page.getByLabel('Search files').clear();
  await card.getByRole('link', { name: '/data/d/sample-*.txt' }).click();
  expect(await column(page, 'files', 'File')).toHaveLength(4);

  await card.getByRole('link', { name: 'Why it is slow' }).click();
  const shown = await page.locator(':target').textContent();
  for (const { text, code } of explanationOf('small-writes').parts)
    expect(shown).toContain(code ?? text.replaceAll('`', ''));
});

test('minor findings are in the order of the times that they show', async () => {
  const calls = [
    { op: 'fsync', count: 200, latency: 1e-5, path: '/data/log' },
    { op: 'write', count: 1500, size: 10, latency: 1e-6, path: '/data/log' },
    { op: 'read', count: 1200, size: 10, latency: 3e-6, path: '/data/in' },
    { op: 'read', count: 200, size: MIB, latency: 3e-5, pattern: 'random', path: '/data/big' },
  ];
  const summary = jobOf([calls, ...Array(99).fill([])]);
  const page = await openSummary(summary);
  const times = (await page.locator('h3:text("Minor") ~ .finding .cost').allTextContents()).map((text) =>
    parseFloat(text.slice(5)),
  );
  expect(times.length).toBeGreaterThan(2);
  expect(times).toEqual(times.toSorted((a, b) => b - a));
});

test('a file that MPI-IO read and wrote is listed once', async () => {
  const calls = { COLL_READS: 4, BYTES_READ: 4 * MIB, COLL_WRITES: 8, BYTES_WRITTEN: 8 * MIB };
  const POSIX = [{ path: '/out/a', READS: 4, WRITES: 8 }];
  const page = await openSummary(summaryOfMadeUp({ ranks: 4, POSIX, MPIIO: [{ path: '/out/a', ...calls }] }));
  expect(await page.locator('#layers p').allTextContents()).toEqual([
    expect.stringMatching(/^\/out\/a(?=.*reads)(?=.*writes)/),
  ]);
});

test.for(['preload', 'direct'])(
  '%s: ranks that touch no watched file have rows, and a lone writer is found',
  async (engine, context) => {
    need(context, engine === 'preload' ? 'cc' : 'fuse');
    const aside = scratch();
    const [profile, seen] = [join(aside, 'job.iofs'), join(aside, 'seen')];
    // Under FUSE a silent rank is found by a look at /proc, so it lives until the profile has it.
    const script = `for rank in 1 2; do OMPI_COMM_WORLD_RANK=$rank /bin/sleep 100 & ranks="$ranks $!"; done
    OMPI_COMM_WORLD_RANK=0 /bin/dd if=/dev/zero of=out bs=1M count=16 status=none
    until [ -e ${seen} ]; do /bin/sleep 0.1; done; kill $ranks; wait`;
    const flags = ['--engine', engine, '--watch', '.', '--interval', '0.2', '-o', profile];
    const job = start([IOFS, 'run', ...flags, '--', 'sh', '-c', script], { cwd: scratch() });
    onTestFinished(() => job.kill());
    const ranksSoFar = () => orNone(() => summarizeProfiles([profile]).processes).filter(({ rank }) => rank !== null);
    await until('three ranks in the profile', () => ranksSoFar().length >= 3);
    writeFileSync(seen, '');
    const [{ stderr: text }, report] = [await job.done, summarizeProfiles([profile])];
    expect(text).toContain('3 ranks');
    expect(report.findings.find(({ id }) => id === 'rank-imbalance').evidence).toMatchObject({ rank: 0, meanBytes: 0 });
    const page = await openSummary(report);
    await page.getByRole('radio', { name: 'Written' }).check();
    await expect
      .poll(async () => (await lanesOf(page)).slice(0, 3))
      .toEqual([
        ['rank 0', '16 MiB'],
        ['rank 1', '0 B'],
        ['rank 2', '0 B'],
      ]);
  },
);
