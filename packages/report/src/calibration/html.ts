/** The calibration page: one file that loads nothing from the network. */
import { readFileSync } from 'node:fs';
import type { Score } from '@iofs-ts/analysis/fit/score';
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { builtFile } from '@iofs-ts/core/installation';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { chartCard, ZOOM_HINT } from '../html/charts.ts';
import { embeddedJson, markup, Markup } from '../html/markup.ts';
import { alikeSentence, type Calibration, CONFUSION_HEAD, percent, scoreTitle, sourceSentence } from './calibration.ts';
import { chartData } from './charts.ts';

function section(score: Score): Markup {
  const rows = score.confusion.map((shares, at) => {
    const cells = shares.map((share) => markup`<td style="--share: ${share.toFixed(2)}">${percent(share)}</td>`);
    return markup`<tr><th scope="row" class="text">${SCENARIOS[at]}</th>${cells}</tr>`;
  });
  const heads = CONFUSION_HEAD.map((name) => markup`<th scope="col">${name}</th>`);
  const { direction } = score;
  const lines = 'Median latencies are dots. A call is in the class of the next line above it.';
  const sizes = markup`<label>For calls of <select></select></label>`;
  return markup`<section id="${direction}"><h2>${scoreTitle(score)}</h2>
<div class="card"><div class="scroll matrix" tabindex="0" role="group" aria-label="The classes that the ${direction}s were given">
<table><tr>${heads}</tr>${rows}</table></div><p>${alikeSentence(score)}</p></div>
<div class="columns">${chartCard(`${direction}-lines`, 'Fitted lines', '', lines)}
${chartCard(`${direction}-densities`, 'Latency densities', '', sizes)}</div></section>`;
}

export function renderCalibrationHtml(calibration: Calibration): string {
  const { directory, filesystem, form, model, fitted, scores } = calibration;
  const data = DIRECTIONS.map((direction) => chartData(model, fitted, direction));
  const built = (name: string): Markup => new Markup(readFileSync(builtFile(name), 'utf8'));
  return markup`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Calibration of ${directory}</title><link rel="icon" href="data:,">
<style>${built('calibration.page.css')}</style>
<nav><b>iofs</b><button id="theme" type="button">Light or dark</button></nav>
<main><h1>Calibration of ${directory}</h1>
<p>A ${form} model of ${filesystem}. ${sourceSentence(calibration)}</p>
<p class="hint">${ZOOM_HINT}</p>
${scores.map(section)}</main>
<script type="application/json" id="data">${embeddedJson(data)}</script>
<script>${built('calibration.page.js')}</script>
</html>
`.text;
}
