// The job pages in a browser, under the collector's content security policy.
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { makeScope, payloads } from '../../packages/delivery/test/support/batches.ts';
import { need, which } from '../support/need.ts';
import { IOFS, succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { profileFile, push, startCollector, TOKEN } from './support.ts';

const MARKUP = '<img src=x onerror=alert(1)>';

function jobOf(user, job, command, digit) {
  const agent = { id: digit.repeat(32), user, job, command };
  return payloads(0, 30, { agent, scopes: [makeScope({ user, job })] });
}

test(
  'a user signs in with a token, finds only their own jobs, and gets the report of each',
  { timeout: 180_000 },
  async (context) => {
    need(context, 'chromium');
    const data = scratch();
    const { url } = await startCollector(data);
    const token = (await succeed([IOFS, 'collector', 'token', 'add', 'alice', '--data-dir', data])).stdout.trim();
    const batches = [
      jobOf('alice', '7', MARKUP, 'a'),
      jobOf('alice', '8', 'solver', 'b'),
      jobOf('bob', '9', 'solver', 'c'),
    ];
    expect((await push(profileFile(batches.flat()), url)).code).toBe(0);
    const everybody = await until('the jobs', async () => {
      const { jobs } = await (await fetch(`${url}/v1/jobs`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();
      return jobs.length === 3 && jobs;
    });

    const browser = await chromium.launch({ executablePath: which('chromium') });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ httpCredentials: { username: 'anyone', password: token } });
    page.setDefaultTimeout(90_000);
    const trouble = [];
    page
      .on('console', (message) => trouble.push(message.text()))
      .on('pageerror', (error) => trouble.push(error.message));
    page.on('dialog', (dialog) => (trouble.push(dialog.message()), dialog.dismiss()));
    page.on('request', (request) => request.url().startsWith(url) || trouble.push(request.url()));
    const commands = () => page.locator('tbody td:nth-child(2)').allTextContents();

    await page.goto(`${url}/jobs`);
    expect([await page.textContent('h1'), (await commands()).toSorted()]).toEqual([
      'Jobs of alice',
      [MARKUP, 'solver'],
    ]);
    await page.getByRole('searchbox').fill('solver');
    await Promise.all([page.waitForURL(/q=solver/), page.keyboard.press('Enter')]);
    expect(await commands()).toEqual(['solver']);
    await page.getByRole('link', { name: '8', exact: true }).click();
    await page.locator('canvas').first().waitFor();
    // 30 batches of ten reads of 4 KiB.
    expect(await page.innerText('body')).toContain('1.17 MiB');
    expect(trouble).toEqual([]);

    const bobs = everybody.find(({ user }) => user === 'bob');
    expect((await page.goto(`${url}/jobs/${bobs.id}`)).status()).toBe(404);
  },
);
