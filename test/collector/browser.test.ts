// The collector's three pages as one product: on a phone, by keyboard, and in either theme.
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { collectorFor, TOKEN } from '../../packages/collector/test/support/harness.ts';
import { jobBatches, THRIFTY, WASTEFUL } from '../../packages/collector/test/support/jobs.ts';
import { need, which } from '../support/need.ts';
import { until } from '../support/process.ts';

const MARKUP = '<img src=x onerror=alert(1)>"';
const PAGES = ['Load now', 'Last week', 'Jobs'];

/** A collector with a few jobs, and a browser that is signed in. Whatever goes wrong in a page fails the test. */
async function visit(context, options) {
  need(context, 'chromium');
  const collector = await collectorFor();
  const longName = `${MARKUP}${'x'.repeat(150)}`;
  await collector.post([
    ...jobBatches('alice', '7', [WASTEFUL, { ...THRIFTY, command: 'samtools', pid: 101 }], { nodes: 3, agoMs: 0 }),
    ...jobBatches('bob', '10', [{ ...THRIFTY, count: 50 }], { agoMs: 9000 }),
    ...jobBatches(longName, longName, [{ ...WASTEFUL, path: `/data/${longName}` }], {
      command: longName,
      agoMs: 0,
    }).slice(0, 4),
    ...jobBatches('carol', '11', [WASTEFUL], { agoMs: -1000 }).slice(0, 3),
  ]);
  await until('the verdicts', async () => (await (await collector.get('/v1/week')).json()).totalJobs === 2);
  const browser = await chromium.launch({ executablePath: which('chromium') });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ httpCredentials: { username: 'any', password: TOKEN }, ...options });
  page.setDefaultTimeout(90_000);
  const trouble = [];
  page.on('console', (message) => trouble.push(message.text())).on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => (trouble.push(dialog.message()), dialog.dismiss()));
  onTestFinished(() => expect(trouble).toEqual([]));
  await page.goto(collector.url);
  const follow = async (name, act = (link) => link.click()) => {
    await Promise.all([page.waitForEvent('load'), act(page.getByRole('link', { name }).first())]);
  };
  return { page, follow };
}

/**
 * Runs in the page. Puts a stop before and after all its controls, and starts at the first. A focus that left the page
 * would be handed back by the browser, at a moment and a place that differ from run to run.
 */
function fenceIn() {
  const [start, end] = [0, 1].map(() =>
    Object.assign(document.createElement('span'), { className: 'fence', tabIndex: 0 }),
  );
  document.body.prepend(start);
  document.body.append(end);
  start.focus();
}

/** Runs in the page. Says what is wrong with the element that has the focus, if anything. */
function focusFault() {
  const element = document.activeElement;
  if (element.matches('.fence')) return 'end';
  if (element === document.body) throw new Error('the focus is lost');
  if (getComputedStyle(element).outlineStyle === 'none') return `${element.outerHTML} has no outline`;
  const { left, top } = element.getClientRects()[0];
  const shown = element.matches('.scroll') || element.contains(document.elementFromPoint(left + 3, top + 5));
  return shown ? undefined : `${element.outerHTML} is hidden`;
}

test(
  'at 375 px nothing spills, and the focus can be seen wherever Tab takes it',
  { timeout: 180_000 },
  async (context) => {
    const { page, follow } = await visit(context, { viewport: { width: 375, height: 500 } });
    for (const name of PAGES) {
      await follow(name, (link) => link.press('Enter'));
      expect(await page.textContent('[aria-current=page]')).toBe(name);
      expect(await page.textContent('main')).toContain(MARKUP);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(375);
      await page.evaluate(fenceIn);
      for (const key of ['Tab', 'Shift+Tab']) {
        const faults = [];
        while (faults.at(-1) !== 'end') {
          await page.keyboard.press(key);
          faults.push(await page.evaluate(focusFault));
        }
        expect(faults.length, name).toBeGreaterThan(6);
        expect(faults.filter(Boolean), name).toEqual(['end']);
      }
    }
  },
);

test(
  'the list sorts and searches by keyboard, and the theme stays through every page',
  { timeout: 180_000 },
  async (context) => {
    const { page, follow } = await visit(context, { colorScheme: 'light' });
    const isDark = () => page.evaluate(() => getComputedStyle(document.body).colorScheme === 'dark');
    const users = async () =>
      (await page.locator('tbody td:nth-child(3)').allTextContents()).map((user) => user.slice(0, 5));
    expect(await isDark()).toBe(false);
    await page.getByRole('button', { name: 'Dark theme' }).press('Enter');

    await follow('Jobs');
    await follow(/^Read/, (link) => link.press('Enter'));
    expect([await page.textContent('[aria-sort=descending]'), (await users()).slice(0, 2)]).toEqual([
      'Read',
      ['bob', 'alice'],
    ]);
    // The heading has kept the focus, so Enter turns the order round.
    await follow(/^Read/, () => page.keyboard.press('Enter'));
    expect((await users()).slice(2)).toEqual(['alice', 'bob']);
    await page.getByRole('searchbox').fill('samtools');
    await follow('', () => page.keyboard.press('Enter'));
    expect([await users(), await page.textContent('[aria-sort=ascending]')]).toEqual([['alice'], 'Read']);
    expect(await page.textContent('tbody')).toContain('ran samtools');

    await follow('Last week');
    expect(await page.innerText('#jobs tbody tr')).toMatch(/^7 .*alice.*Small writes/s);
    await follow(/^7$/);
    await page.reload();
    expect([await page.locator('[data-finding=small-writes]').count(), await isDark()]).toEqual([1, true]);
    await page.getByRole('button', { name: 'Light theme' }).click();
    await follow('← Jobs');
    await page.reload();
    expect([await page.textContent('h1'), await isDark()]).toEqual(['All jobs', false]);
  },
);
