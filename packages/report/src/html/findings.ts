import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import { formatSeconds } from '@iofs-ts/analysis/units';
import { processLabel } from '@iofs-ts/analysis/usage';
import { serverStakeOf, verdictOf } from '../wording.ts';
import { markup, type Content, type Markup } from './markup.ts';

/** Advice marks code with backquotes. */
function withCode(text: string): Content {
  return text.split('`').map((part, at) => (at % 2 === 1 ? markup`<code>${part}</code>` : part));
}

function item(term: string, details: Content[]): Content {
  return (
    details.length > 0 && markup`<dt>${term}</dt><dd>${details.map((detail) => markup`<div>${detail}</div>`)}</dd>`
  );
}

function card(finding: Finding, first: boolean, severalHosts: boolean): Markup {
  const { id, severity, title, seconds, message, advice, adviceFor, files, processes } = finding;
  const names = processes.map((process) => processLabel(process, severalHosts)).join(', ');
  const languages = Object.keys(adviceFor).join(', ');
  const server = serverStakeOf(finding);
  return markup`<article class="card finding ${severity}" data-finding="${id}">
<header><span class="badge">${severity}</span><h3>${title}</h3><code>${id}</code>
<span class="stake"><b>${formatSeconds(seconds)}</b> at stake${server && markup`<span class="hint">, ${server}</span>`}</span></header>
<p>${message}</p>
<p><b>What to change:</b> ${withCode(advice)}</p>
<details${first && ' open'}><summary>${languages ? `Files, processes, and advice for ${languages}` : 'Files and processes'}</summary><dl>
${item(
  'Files',
  files.map((path) => markup`<code>${path}</code>`),
)}
${item('Processes', names ? [names] : [])}
${Object.entries(adviceFor).map(([language, text]) => item(language, [withCode(text)]))}
</dl></details></article>`;
}

export function findingCards(summary: Summary): Content {
  const { findings, hosts, parallelism } = summary;
  const { text, isAllClear } = verdictOf(summary);
  if (findings.length === 0) return markup`<p class="card${isAllClear && ' good'}">${text}</p>`;
  const whose = parallelism > 1 && ', for the rank or host that has the most of them';
  return [
    markup`<p class="hint">Ranked by the time in the calls at fault${whose}. Findings can overlap.</p>`,
    findings.map((finding, at) => card(finding, at === 0, hosts.length > 1)),
  ];
}
