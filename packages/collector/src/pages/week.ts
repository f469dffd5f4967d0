/** The week's view: whose jobs have the most to win. */
import { formatCount, formatRange, plural } from '@iofs-ts/analysis/format/units';
import type { Range } from '@iofs-ts/analysis/summary';
import { markup, withCode, type Content, type Markup } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import type { KeptJobs } from '../jobs/store.ts';
import type { JobJudge } from '../week/judge.ts';
import { formatTime, jobTitle } from '../week/listed-jobs.ts';
import { rankWeek, WEEK_MS, type RankedJob, type RankedUser } from '../week/ranking.ts';
import { findingLabel, page, reportLink, tableCard } from './layout.ts';

const MOST_JOBS = 100;
const MOST_USERS = 100;

/** `report` is the report's address from the collector's root, or `null` once the job's profile is gone. */
type LinkedJob = RankedJob & { report: string | null };

export interface Week {
  fromMs: number;
  toMs: number;
  /** Whose jobs these are, unless they are everybody's. */
  user?: string;
  /** These three cover all jobs that have something to win, of which `jobs` and `users` have the first. */
  nodeHours: Range;
  totalJobs: number;
  totalUsers: number;
  /** The week's jobs that have no verdict yet, and those for which none could be made. */
  pendingJobs: number;
  failedJobs: number;
  users: (RankedUser & { worst: LinkedJob })[];
  jobs: LinkedJob[];
}

export async function weekOf(store: KeptJobs, judge: JobJudge, user: string | undefined): Promise<Week> {
  const toMs = Date.now();
  const fromMs = toMs - WEEK_MS;
  const kept = [...store.jobs.values()].filter((job) => job.endMs >= fromMs && (user ?? job.user) === job.user);
  await judge.catchUp(kept);
  const { nodeHours, jobs, users } = rankWeek(judge.ledger.jobs(), user, toMs);
  const linked = (job: RankedJob): LinkedJob => ({ ...job, report: store.jobs.has(job.id) ? `jobs/${job.id}` : null });
  const unjudged = kept.filter((job) => !judge.ledger.of(store.jobs.get(job.id) ?? job));
  const failedJobs = unjudged.filter((job) => judge.hasFailed(job)).length;
  return {
    fromMs,
    toMs,
    user,
    nodeHours,
    totalJobs: jobs.length,
    totalUsers: users.length,
    pendingJobs: unjudged.length - failedJobs,
    failedJobs,
    users: users.slice(0, MOST_USERS).map((row) => ({ ...row, worst: linked(row.worst) })),
    jobs: jobs.slice(0, MOST_JOBS).map(linked),
  };
}

/** An estimate has two digits. */
function formatHours({ low, high }: Range): string {
  if (high < 0.01) return 'under 0.01';
  const [from, to] = [low, high].map((hours) => {
    const rounded = Number(hours.toPrecision(2));
    return rounded >= 10 ? formatCount(rounded) : String(rounded);
  });
  return low <= high / 20 ? `up to ${to}` : from === to ? `about ${to}` : `${from} to ${to}`;
}

function jobCell(job: LinkedJob): Markup {
  const notes = [job.command, job.cluster, !job.complete && 'in part', !job.report && 'report removed'];
  const note = notes.filter(Boolean).join(', ');
  return markup`<td class="text clip" title="${jobTitle(job)}: ${note}">${
    job.report ? reportLink(job.id, jobTitle(job)) : jobTitle(job)
  } <small>${note}</small></td>`;
}

function headings(...titles: [title: string, isText?: 'text'][]): Markup[] {
  return titles.map(([title, kind = '']) => markup`<th class="${kind}">${title}</th>`);
}

function section(id: string, title: string, shown: number, total: number, table: Markup): Markup {
  const cut = shown < total && markup`<p class="hint">The first ${shown} of ${formatCount(total)}.</p>`;
  return markup`<section id="${id}"><h2>${title}</h2>${cut}${table}</section>`;
}

function usersSection({ users, totalUsers }: Week): Markup {
  const head = headings(
    ['User', 'text'],
    ['Node-hours to win'],
    ['Jobs'],
    ['Worst job', 'text'],
    ['Its worst finding', 'text'],
  );
  const rows = users.map(
    ({ user, nodeHours, jobs, worst }) => markup`<tr><td class="text clip" title="${user}">${user}</td>
<td><b>${formatHours(nodeHours)}</b></td><td>${formatCount(jobs)}</td>${jobCell(worst)}
<td class="text">${findingLabel(worst.finding)}</td></tr>\n`,
  );
  return section('users', 'Users', users.length, totalUsers, tableCard('Users', head, rows));
}

function jobsSection({ jobs, totalJobs }: Week): Markup {
  const head = [
    headings(['Job', 'text'], ['Node-hours to win'], ['User', 'text'], ['Worst finding', 'text']),
    headings(['Shorter by'], ['Nodes'], ['Started (UTC)']),
  ];
  const rows = jobs.map(
    (job) => markup`<tr>${jobCell(job)}<td><b>${formatHours(job.nodeHours)}</b></td>
<td class="text clip" title="${job.user}">${job.user}</td><td class="text">${findingLabel(job.finding)}</td>
<td>${formatRange(job.savingSeconds)}</td><td>${formatCount(job.hosts)}</td><td>${formatTime(job.startMs)}</td></tr>\n`,
  );
  return section('jobs', 'Jobs', jobs.length, totalJobs, tableCard('Jobs', head, rows));
}

function gaps({ pendingJobs, failedJobs }: Week): Content {
  const sentences = [
    pendingJobs > 0 && `${plural(pendingJobs, 'job has', 'jobs have')} not been judged yet.`,
    failedJobs > 0 && `${plural(failedJobs, 'job')} could not be judged: the collector's log says why.`,
  ].filter(Boolean);
  return sentences.length > 0 && markup`<p class="card notice" role="note">${sentences.join(' ')}</p>`;
}

export function weekPage(week: Week): HttpAnswer {
  const { user, totalJobs, nodeHours, jobs } = week;
  const frame = { title: user === undefined ? 'Last week' : `Last week of ${user}`, view: 'week' } as const;
  const method = markup`<p class="hint">Each figure is an estimate: the time that a job's report says its fixes would save,
times the job's nodes. The collector knows only the jobs that are monitored.</p>`;
  if (totalJobs === 0) {
    return page(frame, [
      method,
      gaps(week),
      markup`<p>No job of the last seven days is known to have time to win.</p>`,
    ]);
  }
  const total = markup`<p class="card">Mending the I/O of ${plural(totalJobs, 'job')} of the last seven days could win
<b>${formatHours(nodeHours)} node-hours</b>.</p>`;
  const partial =
    jobs.some((job) => !job.complete) && '“In part” marks a job that still runs, or that lacks some of its data. ';
  const help = markup`<p class="hint">${partial}${withCode('A job’s report has the fix, and `iofs try` measures what it wins.')}</p>`;
  return page(frame, [method, total, gaps(week), user === undefined && usersSection(week), jobsSection(week), help]);
}
