// The report and the calibration page on a phone and by keyboard, in Chromium.
import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fitModel } from '@iofs-ts/analysis/fit/fit';
import { scoreModel } from '@iofs-ts/analysis/fit/score';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { renderCalibrationHtml } from '@iofs-ts/report/calibration/html';
import { makeAgent, makeRun } from '../../packages/analysis/test/batches.ts';
import { fixture, summaryOf } from '../../packages/analysis/test/darshan-logs.ts';
import { madeUpSeries } from '../models/raw.ts';
import { scratch } from '../support/scratch.ts';
import { openHtml, openSummary, useChromium } from './browser.ts';

const PHONE = { viewport: { width: 375, height: 700 } };
const SOURCE_LINE = 'results.write(format_one_record(sample, precision=12, separator=";") + "end of the line")';

useChromium();

/** Latencies from 100 ns to 9 s, millions of calls, long names, and a finding whose source is deeply indented. */
function openReport(options) {
  const file = join(scratch(), 'deep.py');
  writeFileSync(file, ['for sample in samples:', `    ${SOURCE_LINE}`].map((line) => ' '.repeat(60) + line).join('\n'));
  utimesSync(file, 0, 0);
  const path = (at) => `/data/${'long-name-'.repeat(9)}/part-${at}`;
  const second = Array.from({ length: 20 }, (_, at) => {
    return { op: 'write', count: 2e5, size: 1234, latency: 1e-7, path: path(at), pid: 100 + at, rank: at };
  });
  const last = [{ op: 'read', size: 2 ** 30, latency: 9, pattern: 'sameOffset', command: 'a-long-command-name' }];
  const summary = summarizeBatches(makeRun([...Array(19).fill(second), last], makeAgent(0, { engine: 'preload' })));
  summary.view.findings[0].sites = [{ file, line: 2, share: 1, stack: [{ file, line: 2 }] }];
  return openSummary(summary, options);
}

function openCalibration(options) {
  const fitted = madeUpSeries();
  const model = fitModel(fitted, 'piecewise');
  const scores = ['read', 'write'].map((direction) => scoreModel(model, fitted, direction));
  const names = { directory: `/scratch/${'x'.repeat(60)}`, filesystem: 'lustre', form: 'piecewise' };
  return openHtml(renderCalibrationHtml({ ...names, model, fitted, scores }), options);
}

const PAGES = {
  report: openReport,
  'report on a Darshan log': (options) => openSummary(summaryOf(fixture('job-3.41')), options),
  'calibration page': openCalibration,
};

/** The labels of a chart's x axis. Only that axis has several on one line. */
function ticksOf(chart) {
  return chart.locator('canvas').evaluate(({ texts }) => {
    const lines = Object.values(Object.groupBy(texts, ({ y }) => y));
    return lines.find((line) => line.length > 1) ?? [];
  });
}

test.for(Object.keys(PAGES))('at 375 px, nothing of the %s spills out or overprints', async (name) => {
  const page = await PAGES[name](PHONE);
  const spilling = await page.evaluate(() => {
    for (const details of document.querySelectorAll('details')) details.open = true;
    // Wide tables scroll within their cards.
    const all = [...document.querySelectorAll('body *:not(.scroll *, .uplot *)')];
    const limitOf = (element) => element.parentElement.closest('.card')?.getBoundingClientRect().right ?? innerWidth;
    const cut = [...document.querySelectorAll('pre, .card, html')].filter((box) => box.scrollWidth > box.clientWidth);
    const out = all.filter((element) => element.getBoundingClientRect().right > limitOf(element));
    return [...cut, ...out].map((element) => element.outerHTML.slice(0, 80));
  });
  expect(spilling).toEqual([]);
  const charts = await page.locator('.chart').all();
  expect(charts.length).toBeGreaterThan(3);
  for (const chart of charts) {
    const ticks = await ticksOf(chart);
    expect(ticks.length, await chart.getAttribute('id')).toBeGreaterThan(1);
    expect(ticks.slice(1).filter(({ left }, at) => left < ticks[at].right + 4)).toEqual([]);
  }
  if (name === 'report') expect(await page.locator('.site mark').textContent()).toBe(`2      ${SOURCE_LINE}`);
});

test.for(['report', 'calibration page'])('the %s zooms by keyboard, and keeps its theme on a reload', async (name) => {
  const page = await PAGES[name]({ colorScheme: 'light' });
  const chart = page.locator('.chart').first();
  const labelsOf = async (of) => (await ticksOf(of)).map(({ text }) => text);
  const whole = await labelsOf(chart);
  for (const key of ['End', '+', '+']) await chart.press(key);
  await expect.poll(() => labelsOf(chart)).not.toContain(whole[0]);
  if (name === 'report') expect(await labelsOf(page.locator('#heatmap'))).not.toContain(whole[0]);
  await chart.press('Home');
  await expect.poll(() => labelsOf(chart)).not.toContain(whole.at(-1));
  await chart.press('0');
  await expect.poll(() => labelsOf(chart)).toEqual(whole);
  if (name === 'report') {
    await page.getByRole('button', { name: 'Zoom in' }).press('Enter');
    await expect.poll(() => labelsOf(chart)).not.toEqual(whole);
    await page.getByRole('button', { name: 'Zoom out' }).press('Enter');
    await expect.poll(() => labelsOf(chart)).toEqual(whole);
  }

  await page.getByRole('button', { name: 'Dark theme' }).press('Enter');
  await page.reload();
  const brightness = await page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(brightness).toBeLessThan(50);
});

test('with a bar of two lines, neither a link nor Shift+Tab goes under it, and "Show more" keeps the focus', async () => {
  const page = await openReport({ viewport: { width: 730, height: 700 } });
  await page.addStyleTag({ content: 'nav { font-size: 20px }' });
  const bar = (await page.locator('nav').boundingBox()).height;
  expect(bar).toBeGreaterThan(60);
  const topOf = (selector) => page.locator(selector).evaluate((element) => element.getBoundingClientRect().top);
  await expect.poll(() => page.locator('html').getAttribute('style')).toContain(`${Math.round(bar)}px`);
  await page.getByRole('link', { name: 'Files', exact: true }).press('Enter');
  expect(await topOf('#files')).toBeGreaterThanOrEqual(bar);
  const scrolled = await page.evaluate(() => scrollY);
  await page.getByRole('link', { name: 'Findings' }).focus();
  await page.keyboard.press('Tab');
  expect(await page.evaluate(() => scrollY)).toBe(scrolled);

  await page.locator('#files').getByRole('button', { name: 'Show more' }).press('Enter');
  expect(await page.locator('#files tr:focus').evaluate((row) => row.sectionRowIndex)).toBe(12);

  await page.getByLabel('Search operations').focus();
  await page.evaluate(() => {
    window.tops = [];
    const note = ({ key, target }) => key === 'Tab' && window.tops.push(target.getBoundingClientRect().top);
    document.querySelector('main').addEventListener('keyup', note);
  });
  await page.keyboard.down('Shift');
  for (let stop = 0; stop < 40; stop++) await page.keyboard.press('Tab');
  const tops = await page.evaluate(() => window.tops);
  expect(tops).toHaveLength(40);
  expect(tops.filter((top) => top < bar)).toEqual([]);
});
