/** The rows and columns of the list of jobs, for the page, its JSON and `iofs collector jobs`. */
import { formatBytes, formatCount, formatEstimate, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { StoredJob } from '../jobs/job-index.ts';
import { standingName } from '../jobs/parts.ts';
import { isCurrent, type JobVerdict } from './job-verdict.ts';

/** The kernel cuts a process's name to this length. */
const KERNEL_NAME_LENGTH = 15;

/** A copy reads and writes its bytes, so here `copiedBytes` are a part of both `readBytes` and `writeBytes`. */
export interface ListedJob extends StoredJob {
  programs: string[];
  copiedBytes: number;
  /** How long the job waited for I/O, as in its report. Until it is `judged`, an estimate. */
  ioSeconds: number;
  judged: boolean;
  /** The time in calls, summed over all threads and nodes. */
  callSeconds: number;
}

function waitedSeconds(job: StoredJob, verdict: JobVerdict | undefined): number {
  if (verdict && isCurrent(verdict, job)) return verdict.ioSeconds;
  const share = verdict?.callSeconds ? verdict.ioSeconds / verdict.callSeconds : 1 / job.hosts;
  return Math.min(job.ioSeconds * share, (job.endMs - job.startMs) / 1000);
}

export function listedJob(job: StoredJob, verdict: JobVerdict | undefined): ListedJob {
  const { id, user, cluster, command, firstHost, hosts, startMs, endMs, ended, bytes, storedMs, calls } = job;
  const copiedBytes = job.copiedBytes ?? verdict?.copiedBytes ?? 0;
  return {
    id,
    user,
    job: job.job,
    arrayTask: job.arrayTask,
    cluster,
    command,
    service: job.service,
    programs: job.programs ?? verdict?.programs ?? [],
    firstHost,
    hosts,
    startMs,
    endMs,
    intervalMs: job.intervalMs,
    ended,
    bytes,
    storedMs,
    readBytes: job.readBytes + copiedBytes,
    writeBytes: job.writeBytes + copiedBytes,
    copiedBytes,
    calls,
    ioSeconds: waitedSeconds(job, verdict),
    judged: isCurrent(verdict, job),
    callSeconds: job.ioSeconds,
  };
}

export function jobTitle(named: Pick<StoredJob, 'job' | 'arrayTask' | 'command' | 'service'>): string {
  return named.arrayTask ?? named.job ?? (named.command === undefined ? standingName(named) : 'run');
}

/** `wanted` is a job's id, an array's for all of its tasks, or one task's. */
export function isJobNamed({ job, arrayTask }: StoredJob, wanted: string): boolean {
  return [job, arrayTask, arrayTask?.split('_')[0]].includes(wanted);
}

export function formatTime(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
}

/** The program of the job that `wanted`, in lower case, names or is a part of. */
export function matchingProgram({ programs }: ListedJob, wanted: string): string | undefined {
  return programs.find((name) => {
    const lower = name.toLowerCase();
    return lower.includes(wanted) || (name.length === KERNEL_NAME_LENGTH && wanted.startsWith(lower));
  });
}

export function searchJobs(jobs: ListedJob[], search: string): ListedJob[] {
  const wanted = search.trim().toLowerCase();
  if (!wanted) return jobs;
  const has = (text: string | undefined): boolean => text?.toLowerCase().includes(wanted) ?? false;
  return jobs.filter(
    (row) =>
      [row.job, row.arrayTask, row.command, row.user, row.firstHost, row.cluster].some(has) ||
      matchingProgram(row, wanted) !== undefined,
  );
}

export type SortOrder = 'asc' | 'desc';

interface JobColumn {
  title: string;
  text: (job: ListedJob) => string;
  /** What it is sorted by, largest first. Without it, the column is sorted by its text, from A to Z. */
  figure?: (job: ListedJob) => number;
}

function figureColumn(title: string, figure: (job: ListedJob) => number, format: (value: number) => string): JobColumn {
  return { title, figure, text: (job) => format(figure(job)) };
}

export const JOB_COLUMNS = {
  job: { title: 'Job', text: jobTitle },
  command: { title: 'Command', text: (job) => job.command ?? '' },
  user: { title: 'User', text: (job) => job.user },
  hosts: {
    title: 'Hosts',
    text: ({ firstHost, hosts }) => (hosts > 1 ? `${firstHost} +${hosts - 1}` : firstHost),
    figure: (job) => job.hosts,
  },
  started: figureColumn('Started (UTC)', (job) => job.startMs, formatTime),
  duration: figureColumn('Duration', (job) => (job.endMs - job.startMs) / 1000, formatSeconds),
  read: figureColumn('Read', (job) => job.readBytes, formatBytes),
  written: figureColumn('Written', (job) => job.writeBytes, formatBytes),
  operations: figureColumn('Operations', (job) => job.calls, formatCount),
  io: {
    title: 'Time in I/O',
    text: ({ judged, ioSeconds }) => (judged ? formatSeconds(ioSeconds) : `≈${formatEstimate(ioSeconds)}`),
    figure: (job) => job.ioSeconds,
  },
  profile: figureColumn('Profile', (job) => job.bytes, formatBytes),
} satisfies Record<string, JobColumn>;

export type JobColumnName = keyof typeof JOB_COLUMNS;
export const JOB_COLUMN_NAMES = Object.keys(JOB_COLUMNS) as JobColumnName[];

export function usualOrder(name: JobColumnName): SortOrder {
  return 'figure' in JOB_COLUMNS[name] ? 'desc' : 'asc';
}

/** Puts job 9 before job 10. `Intl.Collator` would too, but takes many times as long. */
function naturalKey(text: string): string {
  return text.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, '0'));
}

/** Ties go by the newest job and then by id, so that no job shows on two pages. */
export function sortJobs(jobs: ListedJob[], name: JobColumnName, order: SortOrder): ListedJob[] {
  const { text, figure }: JobColumn = JOB_COLUMNS[name];
  const sign = order === 'asc' ? 1 : -1;
  const compare = <Key>(a: Key, b: Key): number => (a < b ? -1 : a > b ? 1 : 0);
  return jobs
    .map((job) => ({ job, key: figure ? figure(job) : naturalKey(text(job)) }))
    .sort((a, b) => sign * compare(a.key, b.key) || b.job.startMs - a.job.startMs || compare(a.job.id, b.job.id))
    .map(({ job }) => job);
}
