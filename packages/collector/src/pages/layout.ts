/** The frame of the collector's own pages: their headers, their bar and the parts that they share. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Finding } from '@iofs-ts/analysis/summary';
import { builtFile } from '@iofs-ts/core/installation';
import { markup, Markup, withCode, type Content } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import type { Refusal } from '../refusal.ts';

/** Links are relative, so that the pages also work under a proxy's path. */
const VIEWS = {
  load: { path: './', name: 'Load now' },
  week: { path: 'week', name: 'Last week' },
  jobs: { path: 'jobs', name: 'Jobs' },
};

export interface PageFrame {
  title: string;
  /** Which link of the bar is this page. */
  view?: keyof typeof VIEWS;
  /** The page fetches itself again this often, and keeps the reader's place. */
  refreshSeconds?: number;
  /** The way from this page's address up to the collector's root, such as `../`. */
  root?: string;
}

export const PRIVATE_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
};

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'";

export function pageHeaders(morePolicy: string): Record<string, string> {
  const policy = `${POLICY}; ${morePolicy}`;
  return { ...PRIVATE_HEADERS, 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy };
}

let assets: { style: Markup; script: Markup; policy: string } | undefined;

function readAssets(): NonNullable<typeof assets> {
  const read = (name: string): Markup => new Markup(readFileSync(builtFile(name), 'utf8'));
  const script = read('collector.page.js');
  const hash = createHash('sha256').update(script.text).digest('base64');
  const policy = `script-src 'sha256-${hash}'; connect-src 'self'; form-action 'self'`;
  return { style: read('collector.page.css'), script, policy };
}

export function page({ title, view, refreshSeconds = 0, root = '' }: PageFrame, content: Content): HttpAnswer {
  const { style, script, policy } = (assets ??= readAssets());
  const links = Object.entries(VIEWS).map(
    ([key, { path, name }]) =>
      markup`<a href="${root}${path}"${key === view && markup` aria-current="page"`}>${name}</a>`,
  );
  const { text } = markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · iofs</title><link rel="icon" href="data:,"><style>${style}</style>
${refreshSeconds > 0 && markup`<noscript><meta http-equiv="refresh" content="${refreshSeconds}"></noscript>`}</head>
<body><nav class="site-bar" aria-label="Pages"><b>iofs</b>${links}<button id="theme" type="button">Light or dark</button></nav>
<script>${script}</script>
<p id="stale" class="card notice" role="alert" hidden>The last refresh failed, so these figures are old.</p>
<main tabindex="-1" data-refresh="${refreshSeconds}"><h1>${title}</h1>${content}</main></body></html>
`;
  return { status: 200, headers: pageHeaders(policy), body: text };
}

/**
 * A table that scrolls sideways within its card, also by keyboard. `head` is its `<th>` cells. Cells stand to the
 * right, unless their class is `text`, `name` (which wraps) or `clip` (which is cut short).
 */
export function tableCard(label: string, head: Content, rows: Content): Markup {
  return markup`<div class="card"><div class="scroll" role="region" aria-label="${label}" tabindex="0"><table>
<thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table></div></div>`;
}

export function reportLink(id: string, text: Content): Markup {
  return markup`<a href="jobs/${id}" data-themed>${text}</a>`;
}

/** A finding in a table's cell. Its evidence shows under the pointer. */
export function findingLabel(finding: Pick<Finding, 'severity' | 'title' | 'message'> | null): Content {
  if (!finding) return undefined;
  const { severity, title, message } = finding;
  return markup`<span class="${severity}" title="${message}"><span class="badge">${severity}</span> ${title}</span>`;
}

/** `path` is the one that was asked for. */
export function errorPage({ status, message, headers }: Refusal, path: string): HttpAnswer {
  const root = '../'.repeat(Math.max(0, path.split('/').length - 2));
  const title = status === 401 ? 'Sign in' : `Error ${status}`;
  const reply = page({ title, root }, markup`<p>${withCode(message)}</p>`);
  return { status, headers: { ...reply.headers, ...headers }, body: reply.body };
}
