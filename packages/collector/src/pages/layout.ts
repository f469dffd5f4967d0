/** The frame of the collector's own pages. They have no script. */
import { markup, Markup } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import type { Refusal } from '../refusal.ts';

const STYLE = new Markup(`
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { max-width: 78rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; margin-bottom: 0.5rem; }
form { display: flex; gap: 0.5rem; margin: 1rem 0; }
input, button { font: inherit; padding: 0.25rem 0.6rem; }
input { flex: 0 1 22rem; min-width: 0; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 0.35rem 0.6rem; text-align: left; white-space: nowrap; border-bottom: 1px solid #8884; }
td { max-width: 16rem; overflow: hidden; text-overflow: ellipsis; }
tbody tr:hover { background: #8882; }
.number { text-align: right; }
small { opacity: 0.75; }
nav a { margin-right: 1rem; }`);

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

export function page(title: string, content: Markup): HttpAnswer {
  const { text } = markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · iofs</title><link rel="icon" href="data:,"><style>${STYLE}</style></head>
<body><main><h1>${title}</h1>${content}</main></body></html>
`;
  return { status: 200, headers: pageHeaders("form-action 'self'"), body: text };
}

export function errorPage({ status, message, headers }: Refusal): HttpAnswer {
  const reply = page(status === 401 ? 'Sign in' : `Error ${status}`, markup`<p>${message}</p>`);
  return { status, headers: { ...reply.headers, ...headers }, body: reply.body };
}
