/** Last week's jobs and users, by the node-hours that mending their I/O could win. */
import type { Range } from '@iofs-ts/analysis/summary';
import { sum } from '@iofs-ts/analysis/summary/activity';
import type { JobVerdict } from './job-verdict.ts';

export const WEEK_MS = 7 * 24 * 3600 * 1000;

export interface RankedJob extends Pick<
  JobVerdict,
  | 'id'
  | 'job'
  | 'arrayTask'
  | 'user'
  | 'cluster'
  | 'command'
  | 'startMs'
  | 'endMs'
  | 'hosts'
  | 'savingSeconds'
  | 'finding'
> {
  /** The report's saving times the job's nodes. */
  nodeHours: Range;
  /** False if it still ran when it was judged, or some of its batches are missing. */
  complete: boolean;
}

export interface RankedUser {
  user: string;
  /** How many of the user's jobs have something to win. */
  jobs: number;
  nodeHours: Range;
  /** The job with the most to win. */
  worst: RankedJob;
}

function sumOfRanges<Item>(items: Item[], rangeOf: (item: Item) => Range): Range {
  return { low: sum(items, (item) => rangeOf(item).low), high: sum(items, (item) => rangeOf(item).high) };
}

/** `parts` are the verdicts on one job. */
export function nodeHoursOf(parts: JobVerdict[]): Range {
  return sumOfRanges(parts, ({ savingSeconds: { low, high }, hosts }) => ({
    low: (low * hosts) / 3600,
    high: (high * hosts) / 3600,
  }));
}

export function isRanked(parts: JobVerdict[], nowMs: number): boolean {
  return parts.some(({ endMs, savingSeconds }) => nowMs - endMs <= WEEK_MS && savingSeconds.high > 0);
}

function rankedJob(parts: JobVerdict[]): RankedJob {
  const most = parts.reduce((a, b) => (b.savingSeconds.high > a.savingSeconds.high ? b : a));
  const { id, job, arrayTask, user, cluster, command, finding } = most;
  return {
    id,
    job,
    arrayTask,
    user,
    cluster,
    command,
    startMs: Math.min(...parts.map((part) => part.startMs)),
    endMs: Math.max(...parts.map((part) => part.endMs)),
    hosts: Math.max(...parts.map((part) => part.hosts)),
    nodeHours: nodeHoursOf(parts),
    savingSeconds: sumOfRanges(parts, (part) => part.savingSeconds),
    finding,
    complete: parts.every((part) => part.complete),
  };
}

/** By the middle of the range, so that a vague "up to" does not outrank a sure gain of nearly that size. */
function mostFirst({ nodeHours: a }: { nodeHours: Range }, { nodeHours: b }: { nodeHours: Range }): number {
  return b.low + b.high - (a.low + a.high);
}

/** `verdicts` has those of each job. With `onlyUser`, nothing in the result depends on other users' jobs. */
export function rankWeek(
  verdicts: Iterable<JobVerdict[]>,
  onlyUser: string | undefined,
  nowMs: number,
): { nodeHours: Range; jobs: RankedJob[]; users: RankedUser[] } {
  const jobs: RankedJob[] = [];
  for (const parts of verdicts) {
    if ((onlyUser === undefined || parts[0]!.user === onlyUser) && isRanked(parts, nowMs)) jobs.push(rankedJob(parts));
  }
  jobs.sort(mostFirst);
  const byUser = new Map<string, RankedJob[]>();
  for (const job of jobs) if (!byUser.get(job.user)?.push(job)) byUser.set(job.user, [job]);
  const total = (some: RankedJob[]): Range => sumOfRanges(some, (job) => job.nodeHours);
  const users = Array.from(byUser, ([user, own]) => ({
    user,
    jobs: own.length,
    nodeHours: total(own),
    worst: own[0]!,
  }));
  return { nodeHours: total(jobs), jobs, users: users.sort(mostFirst) };
}
