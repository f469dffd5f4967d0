import { groupLabel, processLabel } from '@iofs-ts/analysis/format/names';
import type { Finding, SummaryView } from '@iofs-ts/analysis/summary';
import { entriesOf } from '@iofs-ts/analysis/summary/activity';
import { furtherAdvice, sectionsOf, noFindingsOf, SECTION_TITLES, projectionInWords, costInWords } from '../wording.ts';
import { siteList, type ReadSource } from './details.ts';
import { explanationLink } from './explanations.ts';
import { markup, withCode, type Content, type Markup } from './markup.ts';

function item(term: string, details: Content[]): Content {
  return (
    details.length > 0 && markup`<dt>${term}</dt><dd>${details.map((detail) => markup`<div>${detail}</div>`)}</dd>`
  );
}

function card(finding: Finding, first: boolean, severalHosts: boolean, readSource?: ReadSource): Markup {
  const { id, severity, title, message, advice, withoutCode, projection, symptoms, fileGroups, processes } = finding;
  const names = processes.map((process) => processLabel(process, severalHosts)).join(', ');
  const follows = symptoms.map((symptom) => markup`<b>${symptom.title}:</b> ${symptom.message}`);
  const files = fileGroups.map(
    (group) => markup`<a href="#files" data-search="${group.pattern}"><code>${groupLabel(group)}</code></a>`,
  );
  return markup`<article id="finding-${id}" class="card finding ${severity}" data-finding="${id}">
<header><span class="badge">${severity}</span><h3>${title}</h3><code>${id}</code>
<span class="cost">${costInWords(finding)}</span></header>
<p>${withCode(message)}</p>
${siteList(finding.sites ?? [], readSource)}
${projection && markup`<p class="hint">On a file server, ${projectionInWords(projection)}.</p>`}
<p><b>What to change:</b> ${withCode(advice)}</p>
${withoutCode && markup`<p><b>With no change of code:</b> ${withCode(withoutCode)}</p>`}
<p class="more">${explanationLink(finding)}</p>
<details${first && ' open'}><summary>Details</summary><dl>
${item('Explains', follows)}
${item('Files', files)}
${item('Processes', names ? [names] : [])}
${furtherAdvice(finding).map(([language, text]) => item(`In ${language}`, [withCode(text)]))}
</dl></details></article>`;
}

export function verdictCard({ verdict }: SummaryView): Content {
  const { answer, message, next } = verdict;
  return markup`<p id="verdict" class="card${answer === 'no' && ' good'}"><b>${message}</b>${next && [' ', withCode(next)]}</p>`;
}

export function findingCards(summary: SummaryView, readSource?: ReadSource): Content {
  const { findings, hosts, parallelism } = summary;
  if (findings.length === 0) return markup`<p class="card">${noFindingsOf(summary)}</p>`;
  const whose = parallelism > 1 && ', for the rank or host that has the most of them';
  return [
    markup`<p class="hint">Each says how long the run waited for the calls at fault${whose}.</p>`,
    entriesOf(sectionsOf(findings)).map(([section, some]) => [
      some.length > 0 && SECTION_TITLES[section] !== '' && markup`<h3>${SECTION_TITLES[section]}</h3>`,
      some.map((finding) => card(finding, finding === findings[0], hosts.length > 1, readSource)),
    ]),
  ];
}
