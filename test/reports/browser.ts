// Opens pages in one Chromium for each test file.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeEach, expect, onTestFinished } from 'vitest';
import { renderHtml } from '@iofs-ts/report/html';
import { need, which } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';

let browser;

export function useChromium() {
  beforeEach(async (context) => {
    need(context, 'chromium');
    browser ??= await chromium.launch({ executablePath: which('chromium') });
  });
  afterAll(() => browser?.close());
}

/** Keeps in `canvas.texts` the labels that a chart has drawn since it was last cleared, with their places. */
function recordLabels() {
  const { prototype } = CanvasRenderingContext2D;
  const [fillText, clearRect] = ['fillText', 'clearRect'].map((name) => prototype[name]);
  prototype.clearRect = function (...box) {
    this.canvas.texts = [];
    clearRect.apply(this, box);
  };
  prototype.fillText = function (text, x, y) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
    const isLevel = this.getTransform().b === 0;
    if (isLevel) this.canvas.texts.push({ text, y, left: x - left, right: x + right });
    fillText.call(this, text, x, y);
  };
}

/** The test fails if the page logs anything, throws, opens a dialog or asks for any other address. */
export async function openFile(file, options = {}) {
  const page = await browser.newPage({ offline: true, ...options });
  page.setDefaultTimeout(90_000);
  const trouble = [];
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => trouble.push(dialog.message()));
  page.on('request', (request) => request.url() === `file://${file}` || trouble.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
  await page.addInitScript(recordLabels);
  await page.goto(`file://${file}`);
  return page;
}

export function openHtml(html, options) {
  const file = join(scratch(), 'page.html');
  writeFileSync(file, html);
  return openFile(file, options);
}

export const openSummary = (summary, options) => openHtml(renderHtml(summary, { quoteSources: true }), options);

/** The cells of a column. A figure's exact value is its title. */
export function column(page, table, heading) {
  return page.locator(`[data-table="${table}"] table`).evaluate((element, wanted) => {
    const at = [...element.tHead.rows[0].cells].findIndex((cell) => cell.textContent === wanted);
    return [...element.tBodies[0].rows].map(({ cells }) => cells[at].title || cells[at].textContent);
  }, heading);
}
