/** The calibration page: one file that loads nothing from the network. */
import { readFileSync } from 'node:fs';
import type { Score } from '@iofs-ts/analysis/fit/score';
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { builtFile } from '@iofs-ts/core/installation';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { alikeSentence, type Calibration, CONFUSION_HEAD, percent, scoreTitle, sourceSentence } from './calibration.ts';
import { chartData } from './charts.ts';

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function section(score: Score): string {
  const rows = score.confusion.map((shares, at) => {
    const cells = shares.map((share) => `<td style="--share: ${share.toFixed(2)}">${percent(share)}</td>`);
    return `<tr><th scope="row">${SCENARIOS[at]}</th>${cells.join('')}</tr>`;
  });
  return `<section id="${score.direction}">
<h2>${scoreTitle(score)}</h2>
<div class="matrix"><table><tr>${CONFUSION_HEAD.map((name) => `<th scope="col">${name}</th>`).join('')}</tr>${rows.join('')}</table></div>
<p>${alikeSentence(score)}</p>
<div class="charts">
<figure><figcaption>Fitted lines, and median latencies as dots. A call is in the class of the next line above it.</figcaption><div class="lines"></div></figure>
<figure><figcaption><label>Latency densities for calls of <select></select></label></figcaption><div class="densities"></div></figure>
</div></section>`;
}

export function renderCalibrationHtml(calibration: Calibration): string {
  const { directory, filesystem, form, model, fitted, scores } = calibration;
  const data = DIRECTIONS.map((direction) => chartData(model, fitted, direction));
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Calibration of ${escape(directory)}</title>
<style>${readFileSync(builtFile('calibration.page.css'), 'utf8')}</style>
<h1>Calibration of ${escape(directory)}</h1>
<p>A ${form} model of ${escape(filesystem)}. ${sourceSentence(calibration)}</p>
${scores.map(section).join('\n')}
<script type="application/json" id="data">${JSON.stringify(data)}</script>
<script>${readFileSync(builtFile('calibration.page.js'), 'utf8')}</script>
</html>
`;
}
