// The HTML report in Chromium.
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { callName } from '@iofs-ts/analysis/format/names';
import { inOwnCalls } from '@iofs-ts/analysis/tally/own-calls';
import { makeAgent, makeRun, writeProfile } from '../../packages/analysis/test/batches.ts';
import { fixture } from '../../packages/analysis/test/darshan-logs.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { column, openFile, useChromium } from './browser.ts';
import { HOSTILE, makeHostileRun, monitored, PYTHON, reportOf, WORKLOADS } from './support.ts';

useChromium();

async function open(profile, options = {}) {
  const file = join(scratch(), 'report.html');
  await succeed([IOFS, 'report', profile, '--html', file]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  return openFile(file, options);
}

async function expectTotals(page, report) {
  const more = page.getByRole('button', { name: 'Show more' });
  while ((await more.count()) > 0) await more.first().click();
  for (const [direction, bytes, count] of [
    ['read', 'Read', 'Reads'],
    ['write', 'Written', 'Writes'],
  ]) {
    for (const [key, heading] of Object.entries({ bytes, count })) {
      const expected = report.operations[direction][key];
      expect(await page.locator(`[data-total="${direction}.${key}"]`).getAttribute('value')).toBe(String(expected));
      for (const table of ['files', 'directories', 'processes']) {
        expect((await column(page, table, heading)).reduce((sum, cell) => sum + Number(cell), 0)).toBe(expected);
      }
    }
  }
  const [names, calls] = [await column(page, 'operations', 'Operation'), await column(page, 'operations', 'Calls')];
  expect(Object.fromEntries(names.map((name, at) => [name, { count: Number(calls[at]) }]))).toEqual(
    Object.fromEntries(
      Object.entries(inOwnCalls(report).operations).map(([name, { count }]) => [callName(name), { count }]),
    ),
  );
  const shown = await page.locator('[data-finding]').evaluateAll((cards) => cards.map((card) => card.dataset.finding));
  expect(shown).toEqual(report.findings.map(({ id }) => id));
}

/** 16 hosts of 4 ranks. Rank n reads n + 1 MiB a second. The last host is still running. */
function writeJob() {
  const directory = join(scratch(), 'job');
  mkdirSync(directory);
  for (let host = 0; host < 16; host++) {
    const calls = [0, 1, 2, 3].flatMap((local) => {
      const rank = 4 * host + local;
      return [
        { op: 'read', count: rank + 1, size: 2 ** 20, latency: 1e-3, path: `/data/in-${rank}`, pid: 100 + local, rank },
        { op: 'write', count: 50, size: 80, path: `/data/log-${rank}`, pid: 100 + local, rank, className: 'Cached' },
      ];
    });
    const batches = makeRun(Array(8).fill(calls), makeAgent(host, { classified: true }));
    writeProfile(join(directory, `${host}.iofs`), host < 15 ? batches : batches.slice(0, 5));
  }
  return directory;
}

test("a real run's page has the totals and findings of its JSON, and draws every chart", async (context) => {
  need(context, 'fuse', PYTHON);
  const directory = scratch();
  await succeed([...WORKLOADS, 'prepare'], { cwd: directory });
  const script = '"$@" small-reads && "$@" many-small-files';
  const { profile } = await monitored(directory, ['sh', '-c', script, 'sh', ...WORKLOADS], ['--mode', 'exact']);
  const page = await open(profile);
  await expectTotals(page, await reportOf(profile));
  expect(await page.locator('h1').textContent()).toBe('sh running python3');
  expect(await page.locator('h2').first().textContent()).toBe('Findings');
  const coloured = await page.locator('.chart canvas').evaluateAll((canvases) =>
    canvases.map((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      return data.some((red, at) => at % 4 === 0 && Math.abs(red - data[at + 2]) > 80);
    }),
  );
  expect(coloured).toEqual([true, true, true, true, true]);
});

test("a Darshan log's page has its totals and findings, says what cannot be judged, and shows no latencies", async () => {
  const page = await open(fixture('job-3.41'));
  await expectTotals(page, await reportOf(fixture('job-3.41')));
  expect((await page.getByRole('note').allTextContents()).join()).toContain('could not be judged: reverse-reads');
  expect(await page.locator('.chart canvas').count()).toBe(4);
});

test('a running job of 64 ranks merges, and its tables and charts work from the keyboard', async () => {
  const job = writeJob();
  const page = await open(job);
  expect(await page.getByRole('note').textContent()).toContain('still running');
  expect(await page.locator('#accesses').textContent()).toContain('Cached');
  await expectTotals(page, await reportOf(job));

  await page.getByLabel('Search files').pressSequentially('IN-6');
  expect(await column(page, 'files', 'File')).toHaveLength(5);
  await page.locator('[data-table="files"]').getByRole('button', { name: 'File' }).press('Enter');
  expect(await column(page, 'files', 'File')).toEqual([6, 60, 61, 62, 63].map((rank) => `/data/in-${rank}`));

  await page.getByRole('radio', { name: 'I/O time' }).press('ArrowRight');
  await page.keyboard.press('Tab');
  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowRight']) await page.keyboard.press(key);
  await expect.poll(() => page.locator('.readout').textContent()).toMatch(/^rank 2, 24 MiB in all. .* s: 3 MiB\/s$/);
  await page.locator('#throughput').press('ArrowRight');
  await expect.poll(() => page.locator('#throughput .u-legend').textContent()).toContain('2.03 GiB/s');
});

test('the theme follows the system and the button, and a phone needs no sideways scrolling', async () => {
  const page = await open(writeJob(), { colorScheme: 'dark', viewport: { width: 390, height: 800 } });
  const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await brightness()).toBeLessThan(50);
  await page.getByRole('button', { name: 'Light theme' }).press('Enter');
  expect(await brightness()).toBeGreaterThan(200);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(390);
});

test('hostile names stay text', async (context) => {
  need(context, 'fuse');
  const page = await open((await makeHostileRun()).profile);
  expect(await column(page, 'files', 'File')).toContainEqual(expect.stringContaining(HOSTILE.shown));
  expect(await page.locator('[data-finding="small-writes"] p').first().textContent()).toContain(HOSTILE.shown);
  expect(await page.title()).toContain('<img');
  expect(await page.locator('img, svg').count()).toBe(0);
  expect(await page.locator('script').count()).toBe(2);
});

test('runs with little or nothing in them make a page that says so', async () => {
  const path = join(scratch(), 'run.iofs');
  const notice = async () => (await open(path)).getByRole('note').first().textContent();
  writeProfile(path, makeRun([[]]));
  expect(await notice()).toContain('No I/O touched the watched directories');
  writeFileSync(path, '');
  expect(await notice()).toContain('no whole interval');
  writeProfile(path, makeRun([[{ op: 'unlink', pid: null }]]));
  expect(await (await open(path)).locator('#over-time').textContent()).toContain('No reads or writes');
});
