// Who is loading the filesystems, in a browser and in a terminal.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { collectorFor, TOKEN } from '../../packages/collector/test/support/harness.ts';
import { agentOf } from '../../packages/collector/test/support/load.ts';
import { inTerminal } from '../reports/support.ts';
import { need, REPO, which } from '../support/need.ts';
import { IOFS, run, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

const ODD = '<img src=x onerror=alert(1)>\x1b[31m';
const ODD_SHOWN = ODD.replace('\x1b', '\\x1b');
const env = { IOFS_TOKEN: TOKEN };

/** A batch of a minute keeps its job running for two, however slow the test is. */
const minuteOf = (job, user, rates) => agentOf(job, { user, seconds: 60 }).batch(Date.now(), rates);

test('the page refreshes under the reader, by keyboard, on a phone', { timeout: 180_000 }, async (context) => {
  need(context, 'chromium');
  const { url, post, settled } = await collectorFor();
  const quiet = Array.from({ length: 11 }, (_, at) => minuteOf(`q${at}`, 'bob', { opens: 1 + at, mebibytes: 20 - at }));
  await post([
    ...quiet,
    minuteOf(ODD, ODD, { opens: 90, file: ODD }),
    minuteOf('7', 'bob', { opens: 1, mount: `/${ODD}` }),
  ]);
  await settled();

  const browser = await chromium.launch({ executablePath: which('chromium') });
  onTestFinished(() => browser.close());
  const httpCredentials = { username: 'anyone', password: TOKEN };
  const page = await browser.newPage({ httpCredentials, viewport: { width: 375, height: 600 } });
  page.setDefaultTimeout(90_000);
  const trouble = [];
  page.on('console', (message) => trouble.push(message.text())).on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => (trouble.push(dialog.message()), dialog.dismiss()));
  const table = page.getByRole('region', { name: 'Jobs on /scratch' });
  const first = table.locator('tbody a').first();
  const tabTo = async (text) => {
    await until(`the focus on ${text}`, async () => {
      await page.keyboard.press('Tab');
      return (await page.evaluate(() => document.activeElement.textContent)) === text;
    });
  };

  await page.goto(url);
  const text = await page.innerText('main');
  expect(text).toContain('knows only the jobs that are monitored');
  expect(text).toContain(`Job ${ODD_SHOWN} of ${ODD_SHOWN}: Files opened over and over`);
  expect([await first.textContent(), await page.locator('img').count()]).toEqual([ODD_SHOWN, 0]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(375);

  await tabTo('q5');
  await table.evaluate((box) => (box.scrollLeft = 90));
  await page.evaluate(() => window.scrollTo(0, 200));
  await post(minuteOf('storm', 'alice', { opens: 20_000 }));
  await table.locator('tbody tr:first-child a', { hasText: 'storm' }).waitFor();
  const place = await page.evaluate(() => [document.activeElement.textContent, window.scrollY]);
  expect([...place, await table.evaluate((box) => box.scrollLeft)]).toEqual(['q5', 200, 90]);

  await tabTo('3 lighter jobs');
  await Promise.all([page.waitForURL(/filesystem=/), page.keyboard.press('Enter')]);
  expect(await table.locator('tbody tr').count()).toBe(13);
  await tabTo('Bytes');
  await Promise.all([page.waitForURL(/by=bytes&filesystem=/), page.keyboard.press('Enter')]);
  expect(await first.textContent()).toBe('q0');
  await tabTo('q0');
  await Promise.all([page.waitForURL(/jobs\/\w{32}/), page.keyboard.press('Enter')]);
  expect(await page.innerText('h1')).toContain('q0');
  expect(trouble).toEqual([]);
});

test('top --collector follows the ranking, sorts, and outlasts the collector', async (context) => {
  need(context, 'tmux');
  const { url, post, close } = await collectorFor();
  await post([minuteOf('reader', 'bob', { mebibytes: 50 }), minuteOf(ODD, 'eve', { opens: 10 })]);
  const tokenFile = join(scratch(), 'token');
  writeFileSync(tokenFile, TOKEN, { mode: 0o600 });
  const terminal = await inTerminal([IOFS, 'top', '--collector', url, '--token-file', tokenFile]);
  await terminal.showing(/Worst finding.*\n<img src=x.* eve +100% +20\/s .*\nreader /);
  await post(minuteOf('4711', 'alice', { opens: 4990 }));
  const screen = await terminal.showing(/Worst finding.*\n4711 +alice +>99% +9,980\/s +reopen-churn/);
  expect(screen).toMatch(/^iofs knows only the jobs that are monitored[^]*\n→ Open the file once/);
  await terminal.tell('send-keys', 's', 's');
  await terminal.showing(/Worst finding.*\nreader +bob +100%[^]*sort \(by bytes\)/);
  await close(0);
  await terminal.showing(/^! These figures are old[^]*\nreader /);
  await terminal.tell('send-keys', 'q');
  await terminal.showing(/exit 0/);
});

test('top --collector says what is wrong with its token or its words', async () => {
  const { url } = await collectorFor();
  const top = (words, token = TOKEN) => run([IOFS, 'top', '--collector', ...words], { env: { IOFS_TOKEN: token } });
  const said = (code, text) => ({ code, stderr: expect.stringContaining(text) });
  const wrong = [
    top([url], ''),
    top([url], 'wrong'),
    top([`${url}/x`]),
    top([`${url},${url}/x`]),
    top([url, 'a.iofs']),
  ];
  expect(await Promise.all([top([url]), ...wrong])).toMatchObject([
    { code: 0, stdout: expect.stringContaining('No monitored job has done I/O') },
    said(2, 'needs your token'),
    said(1, 'check the token in IOFS_TOKEN'),
    said(1, 'check the address'),
    said(2, 'one address'),
    said(2, 'give it no profile'),
  ]);
});

test('a real du is named with its tree, although its report blames nothing', async () => {
  const { url, get } = await collectorFor({ retention: undefined });
  const cwd = scratch();
  mkdirSync(join(cwd, 'tree'));
  for (let at = 0; at < 1500; at++) writeFileSync(join(cwd, `tree/f${at}`), '');
  const flags = ['--engine', 'preload', '-i', '60', '--collector', url, '--drain-time=60'];
  await succeed([IOFS, 'run', ...flags, '--', 'du', '-s', 'tree'], {
    cwd,
    env,
  });
  const { filesystems } = await (await get('/v1/load')).json();
  expect(filesystems[0].jobs[0].finding).toMatchObject({
    title: 'A walk over many files',
    message: expect.stringMatching(/^The job made 1,5\d\d metadata calls with du\.$/),
    file: join(cwd, 'tree'),
  });
});

test("the demo's storm is on top with its habit, and the others' latency has risen at the same time", async () => {
  const { url } = await collectorFor({ retention: undefined });
  await succeed([join(REPO, 'scripts/simulate-fleet'), '--collector', url, '--history', '5m'], { env });
  const { stdout } = await succeed([IOFS, 'top', '--collector', url], { env });
  expect(stdout).toMatch(
    /\n\/demo\/scratch \(lustre\)\n[^]*\ndemo-1003 .* 9\d% .* reopen-churn[^]*\n\/demo\/home \(nfs4\)/,
  );
  expect(stdout.replaceAll('\n', ' ')).toMatch(/At the same time, .* metadata calls take [^;]* times their usual/);
});
