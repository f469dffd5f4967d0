/** The list of jobs: what a request asks for, and its page. */
import { formatCount, plural } from '@iofs-ts/analysis/format/units';
import { markup, type Content, type Markup } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import { hasFallenSilent } from '../jobs/parts.ts';
import { Refusal } from '../refusal.ts';
import {
  JOB_COLUMN_NAMES,
  JOB_COLUMNS,
  matchingProgram,
  searchJobs,
  sortJobs,
  usualOrder,
} from '../week/listed-jobs.ts';
import type { JobColumnName, ListedJob, SortOrder } from '../week/listed-jobs.ts';
import { page, reportLink, tableCard } from './layout.ts';

const JOBS_PER_PAGE = 100;
const WORD_COLUMNS: JobColumnName[] = ['job', 'command', 'user', 'hosts', 'started'];

export interface Listing {
  /** This page's jobs, of `total` that match. */
  jobs: ListedJob[];
  total: number;
  page: number;
  pages: number;
  search: string;
  sort: JobColumnName;
  order: SortOrder;
  /** Whose jobs these are, unless they are everybody's. */
  user?: string;
}

function oneOf<Word extends string>(query: URLSearchParams, key: string, words: Word[], usual: Word): Word {
  const given = query.get(key)?.trim().toLowerCase() || usual;
  const word = words.find((each) => each === given);
  if (word) return word;
  throw new Refusal('malformed', `\`${key}\` must be one of: ${words.join(', ')}.`);
}

export function listingOf(all: ListedJob[], query: URLSearchParams, user: string | undefined): Listing {
  const search = (query.get('q') ?? '').trim();
  const sort = oneOf(query, 'sort', JOB_COLUMN_NAMES, 'started');
  const order = oneOf<SortOrder>(query, 'order', ['asc', 'desc'], usualOrder(sort));
  const number = Math.min(Number.MAX_SAFE_INTEGER, Math.max(1, Math.floor(Number(query.get('page'))) || 1));
  const found = sortJobs(searchJobs(all, search), sort, order);
  const jobs = found.slice((number - 1) * JOBS_PER_PAGE, number * JOBS_PER_PAGE);
  const pages = Math.max(1, Math.ceil(found.length / JOBS_PER_PAGE));
  return { jobs, total: found.length, page: number, pages, search, sort, order, user };
}

function addressOf({ search, sort, order }: Listing, changes: Record<string, string>): string {
  return `?${new URLSearchParams({ ...(search && { q: search }), sort, order, ...changes }).toString()}`;
}

function heading(name: JobColumnName, listing: Listing): Markup {
  const isSorted = name === listing.sort;
  const order = isSorted ? (listing.order === 'asc' ? 'desc' : 'asc') : usualOrder(name);
  const state = isSorted && markup` aria-sort="${listing.order}ending"`;
  // The fragment gives the link its focus back on the next page.
  const address = `${addressOf(listing, { sort: name, order })}#by-${name}`;
  return markup`<th${WORD_COLUMNS.includes(name) && markup` class="text"`}${state}><a id="by-${name}"
href="${address}">${JOB_COLUMNS[name].title}</a></th>`;
}

/** What to say in small print after a cell's text. */
function noteOf(name: JobColumnName, job: ListedJob, search: string): string | undefined {
  const running = !job.ended && !hasFallenSilent(job.endMs, job.intervalMs ?? 0, Date.now());
  if (name === 'job')
    return [job.arrayTask && `id ${job.job}`, job.cluster, running && 'running'].filter(Boolean).join(', ');
  const program = name === 'command' && search && matchingProgram(job, search.toLowerCase());
  return program && program !== job.command ? `ran ${program}` : undefined;
}

function cell(name: JobColumnName, job: ListedJob, search: string): Markup {
  const text = JOB_COLUMNS[name].text(job);
  if (name === 'profile') return markup`<td><a href="jobs/${job.id}.iofs" download>${text}</a></td>`;
  if (!WORD_COLUMNS.includes(name)) return markup`<td>${text}</td>`;
  const note = noteOf(name, job, search);
  const content = [name === 'job' ? reportLink(job.id, text) : text, note && markup` <small>${note}</small>`];
  const title = name === 'command' && job.programs.length > 0 ? job.programs.join(', ') : text;
  return markup`<td class="text clip" title="${title}">${content}</td>`;
}

function table(listing: Listing): Markup {
  const { jobs, search, page: number, pages } = listing;
  const head = JOB_COLUMN_NAMES.map((name) => heading(name, listing));
  const rows = jobs.map((job) => markup`<tr>${JOB_COLUMN_NAMES.map((name) => cell(name, job, search))}</tr>\n`);
  const link = (to: number, text: string): Content =>
    to >= 1 && to <= pages && markup`<a href="${addressOf(listing, { page: String(to) })}">${text}</a>`;
  const where = markup`<span>Page ${formatCount(number)} of ${formatCount(pages)}</span>`;
  const estimated =
    jobs.some((job) => !job.judged) && ' ≈ marks an estimate, for a job that still runs or is not yet judged.';
  return markup`${tableCard('Jobs', head, rows)}
${pages > 1 && markup`<p class="controls">${link(number - 1, 'Previous')}${where}${link(number + 1, 'Next')}</p>`}
<p class="hint">Copied bytes count as both read and written. Time in I/O is how long the job waited, as in its report.${estimated}</p>`;
}

function results(listing: Listing): Markup {
  const { total, search, page: number, pages } = listing;
  if (total === 0) return markup`<p>No job matches “${search}”. <a href="jobs">Show all jobs</a></p>`;
  if (number <= pages) return markup`<p>${plural(total, 'job')}.</p>${table(listing)}`;
  const last = markup`<a href="${addressOf(listing, { page: String(pages) })}">Go to the last page</a>`;
  return markup`<p class="card notice">There is no page ${formatCount(number)}: it is past the end of the list, which has
${plural(total, 'job')} on ${plural(pages, 'page')}. ${last}</p>`;
}

export function jobListPage(listing: Listing): HttpAnswer {
  const { total, search, sort, order, user } = listing;
  const frame = { title: user === undefined ? 'All jobs' : `Jobs of ${user}`, view: 'jobs' } as const;
  if (total === 0 && !search) {
    const command = markup`<code>iofs run --collector URL -- COMMAND</code>`;
    return page(frame, markup`<p>None yet. With your token in <code>IOFS_TOKEN</code>, start one: ${command}</p>`);
  }
  const form = markup`<form role="search" class="controls"><input type="search" name="q" value="${search}"
aria-label="Search" placeholder="Job, program, user or first host"><input type="hidden" name="sort" value="${sort}">
<input type="hidden" name="order" value="${order}"><button>Search</button></form>`;
  return page(frame, [form, results(listing)]);
}
