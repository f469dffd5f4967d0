/** Call sites, layers and stripes on the page. */
import type { SummaryView } from '@iofs-ts/analysis/summary';
import type { Site } from '@iofs-ts/analysis/summary/details';
import { detailSections, frameLabel, siteLabel } from '../details.ts';
import type { SourceLines } from '../source-lines.ts';
import { markup, withCode, type Content, type Markup } from './markup.ts';

export type ReadSource = (path: string, line: number) => SourceLines;

function excerpt({ file, line }: Site, readSource: ReadSource | undefined): Content {
  const lines = (file && line && readSource?.(file, line)) || [];
  const width = String(lines.at(-1)?.[0]).length;
  const rows = lines.map(([number, text]) => {
    const row = `${String(number).padStart(width)}  ${text}`;
    return number === line ? markup`<mark>${row}</mark>` : markup`<span>${row}</span>`;
  });
  return rows.length > 0 && markup`<pre style="--numbers:${width + 2}ch">${rows}</pre>`;
}

export function siteList(sites: Site[], readSource: ReadSource | undefined): Markup[] {
  return sites.map((site) => {
    const callers = site.stack.slice(1).map((frame) => markup`<li>from <code>${frameLabel(frame, true)}</code></li>`);
    return markup`<div class="site"><b>Where:</b> <code>${siteLabel(site, sites, true)}</code>
${excerpt(site, readSource)}${callers.length > 0 && markup`<ul class="hint">${callers}</ul>`}</div>`;
  });
}

export function detailCards(summary: SummaryView): [id: string, title: string, content: Content][] {
  return detailSections(summary).map(([id, title, facts, more]) => {
    const rows = facts.map(
      ([path, texts]) => markup`<p><code>${path}</code>${texts.map((text) => markup`<br>${withCode(text)}`)}</p>`,
    );
    return [
      id,
      title,
      markup`<div class="card details">${rows}${more && markup`<p class="hint">${withCode(more)}</p>`}</div>`,
    ];
  });
}
