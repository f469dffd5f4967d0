/** Where the run went, in words for the terminal and the page. */
import { formatEstimate, formatSeconds, formatShare } from '@iofs-ts/analysis/format/units';
import type { RunTime, SummaryView } from '@iofs-ts/analysis/summary';
import { entriesOf, sum } from '@iofs-ts/analysis/summary/activity';
import { ownRunRange } from '@iofs-ts/analysis/summary/run-length';

const LABELS: Record<keyof RunTime, string> = {
  filesystemSeconds: 'filesystem',
  librarySeconds: 'I/O library',
  computingSeconds: 'computing',
  queuedSeconds: 'waiting for a core',
  idleSeconds: 'idle',
};

export interface TimePart {
  key: keyof RunTime | 'restSeconds';
  label: string;
  seconds: number;
  /** Such as `12%`. */
  share: string;
}

/** The filesystem's part, and the others that come to a percent. The shares are rounded so that they add up to 100. */
export function timeParts({ time, verdict: { runSeconds } }: SummaryView): TimePart[] {
  const parts = entriesOf(LABELS).map(([key, label]): Omit<TimePart, 'share'> => ({
    key,
    label,
    seconds: time[key] ?? 0,
  }));
  const rest = runSeconds - sum(parts, ({ seconds }) => seconds);
  if (time.computingSeconds === undefined)
    parts.push({ key: 'restSeconds', label: 'other', seconds: Math.max(0, rest) });
  const percents = parts.map(({ seconds }) => (runSeconds > 0 ? Math.round((100 * seconds) / runSeconds) : 0));
  // The filesystem's share must stay the one that the verdict gives.
  const largest = percents.indexOf(Math.max(...percents.slice(1)), 1);
  if (runSeconds > 0) percents[largest]! += 100 - sum(percents, Number);
  return parts
    .map((part, at) => ({ ...part, share: at === 0 ? formatShare(part.seconds, runSeconds) : `${percents[at]}%` }))
    .filter((_, at) => at === 0 || percents[at]! > 0);
}

/** `2.1 s`, or `about 1.9 s without iofs` where the monitor took much of the run. */
export function runInWords(summary: SummaryView): string {
  const run = ownRunRange(summary);
  const blurred = run.low < run.high;
  const length = blurred
    ? `about ${formatEstimate(summary.verdict.runSeconds)}`
    : formatSeconds(summary.verdict.runSeconds);
  return blurred || summary.cheaperCommand ? `${length} without iofs` : length;
}

/** Empty for a job of one host and no ranks. */
export function meanOf({ parallelism, hosts }: SummaryView): string {
  return parallelism === 1 ? '' : `mean of the ${parallelism > hosts.length ? 'ranks' : 'hosts'}`;
}

/** Follows a time that is a sum, and so may be longer than the run. */
export function overRanks({ parallelism, hosts }: SummaryView): string {
  return parallelism === 1 ? '' : ` summed over the ${parallelism > hosts.length ? 'ranks' : 'hosts'}`;
}

/** `2.1 s: 15% filesystem, 80% computing, 5% idle` */
export function timeInWords(summary: SummaryView): string {
  const parts = timeParts(summary).map(({ share, label }) => `${share} ${label}`);
  const mean = meanOf(summary);
  return `${runInWords(summary)}: ${parts.join(', ')}${mean && ` (${mean})`}`;
}
