/** The collector's first page: for each filesystem, the jobs that load it most. */
import { formatCount, formatSeconds, formatShare, plural } from '@iofs-ts/analysis/format/units';
import { type Content, markup, type Markup, withCode } from '@iofs-ts/report/html/markup';
import type { HttpAnswer } from '../http/respond.ts';
import { type LoadMeasure, MEASURE_NAMES } from '../load/standings.ts';
import type { FilesystemLoad, JobLoad, SiteLoad } from '../load/view.ts';
import { COLUMNS, filesystemKind, isSlower, jobNote, latencyText } from '../load/wording.ts';
import { noLoadText, ONLY_MONITORED, totalsText } from '../load/wording.ts';
import { findingLabel, page, tableCard } from './layout.ts';

export const ROWS_OF_EACH = 10;
export const ROWS_OF_ONE = 50;
/** An automounter makes a filesystem of each home directory. Those past this number are only named. */
const MOST_FILESYSTEMS = 12;
const REFRESH_SECONDS = 3;
const TREND_HEIGHT = 30;

function address(by: LoadMeasure, filesystem: string | undefined): string {
  return `./?${new URLSearchParams(filesystem === undefined ? { by } : { by, filesystem }).toString()}`;
}

/** A line from 0 to the highest value. It has a gap where there were no calls. */
function trendTile(label: string, values: (number | null)[], format: (value: number) => string): Content {
  const most = Math.max(...values.map((value) => value ?? 0));
  if (most === 0) return false;
  const steps = values.map((value, at) => {
    if (value === null) return '';
    const point = `${at} ${(TREND_HEIGHT * (1 - value / most)).toFixed(1)}`;
    return (values[at - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
  });
  const now = values.at(-1) ?? null;
  return markup`<div class="card tile trend"><span>${label}</span><b>${now === null ? 'no calls' : format(now)}</b>
<svg viewBox="0 0 ${values.length - 1} ${TREND_HEIGHT}" preserveAspectRatio="none" aria-hidden="true">
<path d="${steps.join('')}"/></svg><span>Last five minutes, highest ${format(most)}</span></div>`;
}

function jobLink({ name, report }: JobLoad, text = name): Content {
  return report === null ? text : markup`<a href="${report}" data-themed>${text}</a>`;
}

function findingCell({ finding, judged }: JobLoad): Content {
  return findingLabel(finding) ?? markup`<small>${judged ? 'none' : 'not judged'}</small>`;
}

function row(job: JobLoad): Markup {
  const figures = MEASURE_NAMES.map(
    (measure) => markup`<td>${COLUMNS[measure][1](job)} <small>${formatShare(job.shares[measure], 1)}</small></td>`,
  );
  return markup`<tr><td class="clip">${jobLink(job)} <small>${jobNote(job)}</small></td><td class="clip">${job.user}</td>
<td class="share"><i style="width:${(100 * job.share).toFixed(1)}%"></i>${formatShare(job.share, 1)}</td>
${figures}<td class="clip">${job.command}</td><td class="clip wide">${findingCell(job)}</td></tr>
`;
}

/** What to tell the user of the first job. */
function advice(job: JobLoad): Content {
  const { finding, name, user } = job;
  if (!finding) return false;
  const { severity, title, message, withoutCode, id } = finding;
  return markup`<div class="card finding ${severity}"><h3>Job ${name} of ${user}: ${title}</h3>
<p><b>Lately, on a busy node:</b> ${withCode(message)}</p><p><b>The fix:</b> ${withCode(finding.advice)}</p>
${withoutCode && markup`<p><b>Without changing the program:</b> ${withCode(withoutCode)}</p>`}
<p class="hint">${job.report !== null && markup`${jobLink(job, 'Its report')} covers the whole run. `}
<code>iofs explain ${id}</code> has an example.</p></div>`;
}

function section(load: FilesystemLoad, by: LoadMeasure, only: string | undefined): Markup {
  const { mountPoint, jobs, moreJobs, rankedBy, trend, othersLatency } = load;
  const measures = MEASURE_NAMES.map(
    (measure) => markup`<th scope="col"${measure === rankedBy && markup` aria-sort="descending"`}>
<a href="${address(measure, only)}">${COLUMNS[measure][0]}</a></th>`,
  );
  const words = (...names: string[]): Content => names.map((name) => markup`<th scope="col" class="clip">${name}</th>`);
  const head = markup`${words('Job', 'User')}<th scope="col">Share</th>${measures}${words('Command', 'Worst finding')}`;
  const more = plural(moreJobs, 'lighter job');
  const isSlow = Object.values(othersLatency).some(isSlower);
  return markup`<section class="load" id="on-${encodeURIComponent(mountPoint)}">
<h2>${mountPoint} <small>${filesystemKind(load)}</small></h2><p>${totalsText(load)}</p>
<p${isSlow && markup` class="card notice"`}>${latencyText(load)}</p>
${tableCard(`Jobs on ${mountPoint}`, head, jobs.map(row))}
${moreJobs > 0 && markup`<p class="hint">And ${only === undefined ? markup`<a href="${address(by, mountPoint)}">${more}</a>` : more}.</p>`}
${advice(jobs[0]!)}<div class="tiles">
${trendTile('Metadata calls of all jobs', trend.metadataPerSecond, (rate) => `${formatCount(rate)}/s`)}
${trendTile('Their latency for everyone else', trend.othersMetadataLatency, formatSeconds)}</div></section>`;
}

/** `only` is the one filesystem that was asked for. */
export function loadPage({ filesystems, by, user, atMs }: SiteLoad, only: string | undefined): HttpAnswer {
  const title = user === undefined ? 'Who is loading the filesystems' : `Load from the jobs of ${user}`;
  const lighter = filesystems
    .slice(MOST_FILESYSTEMS)
    .map(({ mountPoint }, at) => markup`${at > 0 && ', '}<a href="${address(by, mountPoint)}">${mountPoint}</a>`);
  return page(
    { title, view: 'load', refreshSeconds: REFRESH_SECONDS },
    markup`<p class="hint">${ONLY_MONITORED} As of ${new Date(atMs).toISOString().slice(11, 19)} UTC.</p>
${only !== undefined && markup`<p>Only ${only} is shown. <a href="${address(by, undefined)}">All filesystems</a></p>`}
${filesystems.length === 0 && markup`<p class="card">${noLoadText(user)}</p>`}
${filesystems.slice(0, MOST_FILESYSTEMS).map((load) => section(load, by, only))}
${lighter.length > 0 && markup`<h2>Lighter filesystems</h2><p>${lighter}</p>`}
<p class="empty">A job's rate is that of its last ten seconds, or its mean over the last five minutes if that is higher.
Shares are of all monitored jobs on the filesystem. Time in calls is summed over processes.</p>`,
  );
}
