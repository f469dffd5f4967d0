import { formatBytes, formatCount, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import { markup, type Markup } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import type { StoredJob } from '../jobs/job-index.ts';
import { page } from './layout.ts';

export const JOBS_PER_PAGE = 100;
const RUNNING_WITHIN_MS = 60_000;

export interface Listing {
  /** This page's jobs, of `total` that match. */
  jobs: StoredJob[];
  total: number;
  page: number;
  search: string;
  /** Whose jobs these are, unless they are everybody's. */
  user?: string;
}

export function jobTitle(job: StoredJob): string {
  return job.job ?? (job.command === undefined ? 'mount' : 'run');
}

export function formatTime(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
}

export function formatHosts({ firstHost, hosts }: StoredJob): string {
  return hosts > 1 ? `${firstHost} +${hosts - 1}` : firstHost;
}

function row(job: StoredJob): Markup {
  const running = !job.ended && Date.now() - job.endMs < RUNNING_WITHIN_MS;
  const note = [job.cluster, running ? 'running' : ''].filter(Boolean).join(', ');
  const numbers = [
    formatSeconds((job.endMs - job.startMs) / 1000),
    formatBytes(job.readBytes),
    formatBytes(job.writeBytes),
    formatCount(job.calls),
    formatSeconds(job.ioSeconds),
  ];
  // Links are relative, so that the pages also work under a proxy's path.
  return markup`<tr><td><a href="jobs/${job.id}">${jobTitle(job)}</a> <small>${note}</small></td>
<td>${job.command ?? ''}</td><td>${job.user}</td><td>${formatHosts(job)}</td><td>${formatTime(job.startMs)}</td>
${numbers.map((text) => markup`<td class="number">${text}</td>`)}
<td class="number"><a href="jobs/${job.id}.iofs" download>${formatBytes(job.bytes)}</a></td></tr>
`;
}

function table(jobs: StoredJob[]): Markup {
  const words = ['Job', 'Command', 'User', 'Hosts', 'Started (UTC)'];
  const numbers = ['Duration', 'Read', 'Written', 'Operations', 'Time in I/O', 'Profile'];
  return markup`<div class="scroll"><table><thead><tr>${words.map((name) => markup`<th>${name}</th>`)}
${numbers.map((name) => markup`<th class="number">${name}</th>`)}</tr></thead>
<tbody>${jobs.map(row)}</tbody></table></div>`;
}

function pager({ total, page: number, search }: Listing): Markup {
  const link = (to: number, text: string): Markup[] =>
    to >= 1 && (to - 1) * JOBS_PER_PAGE < total
      ? [markup`<a href="?${new URLSearchParams({ q: search, page: String(to) }).toString()}">${text}</a>`]
      : [];
  return markup`<nav><p>${link(number - 1, 'Newer')}${link(number + 1, 'Older')}</p></nav>`;
}

export function jobListPage(listing: Listing): HttpAnswer {
  const { jobs, total, search, user } = listing;
  const title = user === undefined ? 'All jobs' : `Jobs of ${user}`;
  if (total === 0 && !search) {
    const command = markup`<code>iofs run --collector URL -- COMMAND</code>`;
    return page(
      { title, view: 'jobs' },
      markup`<p>None yet. With your token in <code>IOFS_TOKEN</code>, start one: ${command}</p>`,
    );
  }
  const form = markup`<form role="search"><input type="search" name="q" value="${search}" aria-label="Search"
placeholder="StoredJob, command, user or first host"><button>Search</button></form>`;
  const found = markup`<p>${plural(total, 'job')}${total > 1 ? ', newest first' : ''}.</p>`;
  return page({ title, view: 'jobs' }, markup`${form}${found}${jobs.length > 0 ? table(jobs) : ''}${pager(listing)}`);
}
