/** A summary as one HTML file that needs nothing else. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { builtFile, RELEASE } from '@iofs-ts/core/installation';
import type { SummaryView, Viewable } from '@iofs-ts/analysis/summary';
import { classMix, commonSizes, patternMix, runBar, tiles, timeSplit } from './html/breakdowns.ts';
import { chartCard, overTimeCards, whyNo, withoutStreams } from './html/charts.ts';
import { detailCards, type ReadSource } from './html/details.ts';
import { explanationCards } from './html/explanations.ts';
import { findingCards, verdictCard } from './html/findings.ts';
import { groupCards } from './html/groups.ts';
import { embeddedJson, markup, Markup, withCode, type Content } from './html/markup.ts';
import { pageDataOf } from './html/page-data.ts';
import { sourceLines } from './source-lines.ts';
import { filesystemsOf, mappedOf, setupOf, startOf, titleOf, watchedOf } from './wording.ts';

function table(id: string): Markup {
  return markup`<div class="card" data-table="${id}"></div>`;
}

/** The row `(other)` takes calls from the rows of their directories too, which are then too low. */
function unnamedFiles({ files }: SummaryView): Content {
  return (
    files.some(({ other }) => other) &&
    markup`<p class="hint">The job used more files than iofs can name. The calls on the rest are in the row <code>(other)</code>, so the other rows may be too low. The job's totals are whole.</p>`
  );
}

function sectionsOf(summary: SummaryView, readSource?: ReadSource): [id: string, title: string, content: Content][] {
  const { findings } = summary;
  const aim = `Larger is better: aim for 1 MiB or more.${withoutStreams(summary)}`;
  const timesAndPatterns = [timeSplit(summary), patternMix(summary)];
  const shape = [
    chartCard('sizes', 'Sizes of reads and writes', whyNo('sizes', summary), aim),
    !summary.darshan &&
      chartCard('latencies', 'Latency', 'No call was timed.', 'How long the filesystem took to answer.'),
    commonSizes(summary),
    summary.darshan ? timesAndPatterns : markup`<div class="stack">${timesAndPatterns}</div>`,
  ];
  const sections: ReturnType<typeof sectionsOf> = [
    ['findings', 'Findings', findingCards(summary, readSource)],
    ...groupCards(summary),
    ...detailCards(summary),
    ['over-time', 'Over time', overTimeCards(summary)],
    ['accesses', 'Accesses', markup`<div class="columns">${shape}</div>${classMix(summary)}`],
    ['files', 'Files', [unnamedFiles(summary), table('files')]],
    ['directories', 'Directories', [unnamedFiles(summary), table('directories')]],
    ['processes', 'Processes', table('processes')],
    ['operations', 'Operations', table('operations')],
  ];
  if (findings.length > 0) sections.push(['fixes', 'Fixes', explanationCards(findings)]);
  return sections;
}

/** The busiest program, where the command was only a shell or a launcher for it. */
function workerOf({ commands, processes: [busiest] }: SummaryView): string | undefined {
  const named = busiest && !busiest.other && !commands.some((command) => command.startsWith(busiest.command));
  return named && commands.length > 0 ? busiest.command : undefined;
}

interface HtmlOptions {
  /** Reads source files on this machine, which a server must never do for its visitors. */
  quoteSources?: boolean;
  /** A link to the list that the report was opened from. */
  back?: { href: string; text: string };
}

export function renderHtml({ view: summary }: Viewable, { quoteSources, back }: HtmlOptions = {}): string {
  const script = readFileSync(builtFile('report.page.js'), 'utf8');
  const style = readFileSync(builtFile('report.page.css'), 'utf8');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:`;
  const { idle } = summary;
  const worker = workerOf(summary);
  const filesystems = filesystemsOf(summary, 3);
  const mapped = mappedOf(summary, 3);
  const watched = watchedOf(summary, 3);
  const facts = [
    setupOf(summary),
    summary.batches > 0 && startOf(summary),
    watched && !summary.darshan && markup`watching <code>${watched}</code>`,
    filesystems && markup`on <code>${filesystems}</code>`,
    mapped && markup`mapped: <code>${mapped}</code>`,
  ];
  const readSource: ReadSource = (path, line) => sourceLines(path, line, summary.startMs);
  const sections = idle ? [] : sectionsOf(summary, quoteSources ? readSource : undefined);
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${titleOf(summary)}: iofs report</title>
<style>${new Markup(style)}</style></head>
<body><nav aria-label="Sections"><b>iofs</b>${back && markup`<a href="${back.href}" data-themed>${back.text}</a>`}${sections.map(([id, title]) => markup`<a href="#${id}">${title}</a>`)}
<button id="theme" type="button">Light or dark</button></nav>
<header><h1>${titleOf(summary)}${worker && markup` <span>running ${worker}</span>`}</h1>
<p class="hint">${facts.filter(Boolean).map((fact, at) => [at > 0 && ' · ', fact])}</p></header>
<main>${verdictCard(summary)}${summary.notices.map((notice) => markup`<p class="card notice" role="note">${withCode(notice)}</p>`)}
<noscript><p class="card notice">The charts and tables need JavaScript.</p></noscript>
${!idle && [runBar(summary), tiles(summary)]}
${sections.map(([id, title, content]) => markup`<section id="${id}"><h2>${title}</h2>${content}</section>\n`)}</main>
<footer class="hint">Made by iofs ${RELEASE}. Charts by uPlot (MIT licence, © Leon Sorokin).</footer>
<script id="data" type="application/json">${embeddedJson(idle ? null : pageDataOf(summary))}</script>
<script>${new Markup(script)}</script></body></html>
`.text;
}
