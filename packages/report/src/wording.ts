/** Sentences and labels that the terminal and the page share. */
import type { Pattern } from '@iofs-ts/core/batch';
import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import { formatCount, formatList, formatSeconds, formatShare, plural } from '@iofs-ts/analysis/units';

const MIN_SAVING_SECONDS = 1e-3;

/** What is said in place of findings. It is an all-clear only if nothing is known to be missing. */
export function verdictOf({ missed, complete }: Summary): { text: string; isAllClear: boolean } {
  if (complete && !missed) return { text: 'No findings: nothing stands out in the watched I/O.', isAllClear: true };
  return { text: 'No verdict: nothing stands out in the I/O that was seen, but that is not all.', isAllClear: false };
}

export const PATTERN_LABELS: Record<Pattern, string> = {
  sequential: 'sequential',
  sameOffset: 'same offset',
  reverse: 'reverse',
  strided: 'strided',
  random: 'random',
};

export function titleOf({ commands, jobs, mounts }: Summary): string {
  const job = jobs.length > 0 ? `${jobs.length > 1 ? 'jobs' : 'job'} ${formatList(jobs, 2)}` : '';
  return [formatList(commands, 2), job].filter(Boolean).join(', ') || formatList(mounts, 2) || 'empty profile';
}

export function setupOf({ mode, engine, hosts, parallelism, exitCode, signal }: Summary): string {
  return [
    `${mode} mode`,
    `${engine} engine`,
    hosts.length > 1 && plural(hosts.length, 'host'),
    parallelism > Math.max(1, hosts.length) && plural(parallelism, 'rank'),
    signal ? `ended by ${signal}` : exitCode ? `exit code ${exitCode}` : false,
  ]
    .filter(Boolean)
    .join(', ');
}

export function startOf({ startMs, hosts }: Summary): string {
  return `${new Date(startMs).toISOString().slice(0, 19).replace('T', ' ')} UTC on ${formatList(hosts, 3)}`;
}

/** What follows the I/O time of one rank or host. Calls can overlap, so that their sum exceeds the run. */
export function ioShareOf({ seconds, runSeconds, parallelism, hosts }: Summary): string {
  const each = seconds.io / parallelism;
  const per = parallelism === 1 ? '' : parallelism > hosts.length ? 'per rank, ' : 'per host, ';
  const share = each > runSeconds ? 'calls overlapped' : formatShare(each, runSeconds);
  return `${per}of a ${formatSeconds(runSeconds)} run (${share})`;
}

/** An estimate has two digits. */
export function formatEstimate(seconds: number): string {
  return formatSeconds(Number(seconds.toPrecision(2)));
}

/** Why a finding is more severe than the time measured here. */
export function serverStakeOf({ serverSeconds }: Finding): string {
  return serverSeconds === undefined ? '' : `about ${formatEstimate(serverSeconds)} on a file server`;
}

export function overheadOf({ monitor, runSeconds }: Summary): string {
  const added = formatEstimate(monitor.addedSeconds);
  return `added an estimated ${added} (${formatShare(monitor.addedSeconds, runSeconds)} of the run time)`;
}

/** `75% sequential, 25% random` */
export function formatMix(
  counts: Record<string, number>,
  labels: Record<string, string> = {},
  limit = Infinity,
): string {
  const entries = Object.entries(counts).filter(([, count]) => count > 0);
  const total = entries.reduce((all, [, count]) => all + count, 0);
  return entries
    .sort((a, b) => b[1] - a[1])
    .slice(0, limit)
    .map(([name, count]) => `${formatShare(count, total)} ${Object.hasOwn(labels, name) ? labels[name] : name}`)
    .join(', ');
}

/** What the latency model says, as labels and sentences. */
export function estimateFacts({ estimates }: Summary): [string, string][] {
  if (!estimates) return [];
  const { readSources: sources, sequentialSavingSeconds, largerSavingSeconds } = estimates;
  const savings = Object.entries({ sequential: sequentialSavingSeconds, '1 MiB': largerSavingSeconds })
    .map(([kind, { read, write }]) => ({ kind, seconds: read + write }))
    .filter(({ seconds }) => seconds >= MIN_SAVING_SECONDS)
    .map(({ kind, seconds }) => `${formatEstimate(seconds)} with ${kind} accesses`);
  const facts: [string, string][] = [];
  if (sources) {
    facts.push([
      'Cache',
      `about ${plural(sources.cache, 'read')} from cache, ${formatCount(sources.storage)} from storage`,
    ]);
  }
  if (savings.length > 0) facts.push(['To save', `an estimated ${savings.join(', or ')}`]);
  return facts;
}
