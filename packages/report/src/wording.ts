/** Sentences and labels that the terminal and the page share. */
import { arrayTaskOf, type Pattern } from '@iofs-ts/core/batch';
import { type Filesystem, filesystemHolding } from '@iofs-ts/core/filesystems';
import { dataMappings } from '@iofs-ts/analysis/coverage/unseen';
import { ruleOf } from '@iofs-ts/analysis/findings/table';
import {
  formatBytes,
  formatCount,
  formatEstimate,
  formatList,
  formatRange,
  formatSeconds,
  formatShare,
  plural,
} from '@iofs-ts/analysis/format/units';
import type { Finding, Projection, SummaryView } from '@iofs-ts/analysis/summary';

const MIN_SAVING_SECONDS = 1e-3;

/** Next to I/O, "direct" alone reads as `O_DIRECT`. */
const ENGINE_WORDS: Record<string, string> = {
  direct: 'watched through FUSE',
  'fuse-native': 'watched through libfuse',
  preload: 'watched by preload',
  darshan: 'from a Darshan log',
  mixed: 'several engines',
};

/** What is said in place of findings. */
export function noFindingsOf({ verdict }: SummaryView): string {
  return verdict.answer === 'unknown'
    ? 'Nothing stands out in the I/O that was seen.'
    : 'No findings: nothing stands out in the watched I/O.';
}

export const PATTERN_LABELS: Record<Pattern, string> = {
  sequential: 'sequential',
  sameOffset: 'same offset',
  reverse: 'reverse',
  strided: 'strided',
  random: 'random',
};

export function titleOf({ commands, jobs, mounts, engine, hosts, processes }: SummaryView): string {
  // A user's service has no command. That some of its programs were in a SLURM job does not make it that job.
  const isOutsideJobs = (): boolean => jobs.length === 0 || processes.some(({ job, other }) => !job && !other);
  if (engine === 'preload' && commands.length === 0 && isOutsideJobs()) return `programs on ${formatList(hosts, 2)}`;
  const tasks = new Map(processes.flatMap((row) => (row.arrayJob ? [[row.job, arrayTaskOf(row)] as const] : [])));
  const names = jobs.map((id) => tasks.get(id) ?? id);
  const job = jobs.length > 0 ? `${jobs.length > 1 ? 'jobs' : 'job'} ${formatList(names, 2)}` : '';
  return [formatList(commands, 2), job].filter(Boolean).join(', ') || formatList(mounts, 2) || 'empty profile';
}

export function watchedOf({ mounts }: SummaryView, limit: number): string {
  const others = mounts.filter((path) => path !== '/');
  return formatList(others.length < mounts.length ? ["all but the system's directories", ...others] : mounts, limit);
}

/** `/scratch (lustre, a file server), / (ext4)` */
export function filesystemsOf({ filesystems, filesUsed }: SummaryView, limit: number): string {
  // Memory that processes only share is no storage.
  const holdsData = (memory: Filesystem): boolean =>
    filesUsed.some(({ path }) => filesystemHolding(path, filesystems) === memory);
  const names = filesystems
    .filter((filesystem) => !filesystem.memory || holdsData(filesystem))
    .toSorted((a, b) => Number(b.network) - Number(a.network) || Number(a.memory) - Number(b.memory))
    .map(
      ({ mountPoint, type, network, memory }) =>
        `${mountPoint} (${type}${network ? ', a file server' : memory ? ', in memory' : ''})`,
    );
  return formatList(names, limit);
}

export function mappedOf(summary: SummaryView, limit: number): string {
  const files = dataMappings(summary).map(({ path, bytes }) => `${path} (${formatBytes(bytes)})`);
  return formatList(files, limit);
}

export function methodOf({ mode, engine }: Pick<SummaryView, 'mode' | 'engine'>): string {
  const modes = { cached: 'cached mode', mixed: 'partly in cached mode', exact: '', unknown: '' };
  return [ENGINE_WORDS[engine], modes[mode]].filter(Boolean).join(', ') || 'nothing watched';
}

export function setupOf({ mode, engine, hosts, parallelism, exitCode, signal }: SummaryView): string {
  return [
    methodOf({ mode, engine }),
    hosts.length > 1 && plural(hosts.length, 'host'),
    parallelism > Math.max(1, hosts.length) && plural(parallelism, 'rank'),
    signal ? `ended by ${signal}` : exitCode ? `exit code ${exitCode}` : false,
  ]
    .filter(Boolean)
    .join(', ');
}

export function startOf({ startMs, hosts }: SummaryView): string {
  return `${new Date(startMs).toISOString().slice(0, 19).replace('T', ' ')} UTC${hosts.length > 0 ? ` on ${formatList(hosts, 3)}` : ''}`;
}

export interface Sections {
  measured: Finding[];
  /** They cost little here, and would not on a file server. */
  projected: Finding[];
  minor: Finding[];
}

export const SECTION_TITLES: Record<keyof Sections, string> = {
  measured: '',
  projected: 'Cheap here, but costly on a file server (estimated, not measured)',
  minor: 'Minor',
};

/** In the order of the findings. */
export function sectionsOf(findings: Finding[]): Sections {
  const notes = findings.filter(({ severity }) => severity === 'info');
  return {
    measured: findings.filter(({ severity }) => severity !== 'info'),
    projected: notes.filter(({ projection }) => projection),
    minor: notes.filter(({ projection }) => !projection),
  };
}

/** `it would take about 400 ms: 2,000 requests at an assumed 200 µs each`, to follow "On a file server,". */
export function projectionInWords({ secondsRange, tripRange, tripSeconds, basis }: Projection): string {
  const trip = `${basis === 'model' ? "the model's" : 'an assumed'} ${formatEstimate(tripSeconds)}`;
  const fewest = tripRange.low < tripRange.high ? `${tripRange.low < 0.5 ? 'up' : formatCount(tripRange.low)} to ` : '';
  return (
    `it would take ${formatRange(secondsRange)}: ${fewest}${plural(tripRange.high, 'request')} at ${trip} each ` +
    '(for NFS, GlusterFS or MooseFS; Lustre and GPFS were not measured)'
  );
}

/** `took 390 ms` */
export function tookInWords({ seconds }: Finding): string {
  return `took ${formatSeconds(seconds)}`;
}

/** What was measured, and what a fix would save where anything useful can be said of that. */
export function costInWords(finding: Finding): string {
  const { id, severity, savingSeconds } = finding;
  if (severity === 'info' || ruleOf(id).isFailure) return tookInWords(finding);
  return `${tookInWords(finding)}, a fix saves ${formatRange(savingSeconds)}`;
}

export function symptomsInWords({ symptoms }: Finding): string {
  const titles = symptoms.map(({ title }) => title[0]!.toLowerCase() + title.slice(1));
  return titles.length > 0 ? `The same fix also mends: ${titles.join(', ')}.` : '';
}

/** The advice for single languages that `advice` does not hold already. */
export function furtherAdvice({ advice, adviceFor }: Finding): [string, string][] {
  return Object.entries(adviceFor).filter(([, text]) => !advice.includes(text));
}

export function overheadOf({ monitor: { addedRange }, runSeconds, cheaperCommand }: SummaryView): string {
  if (addedRange.high < runSeconds / 100) return 'iofs itself took under 1% of the run (estimated)';
  const cost = formatRange(addedRange);
  if (cheaperCommand) return `iofs took ${cost} of the ${formatSeconds(runSeconds)} (estimated). To avoid that:`;
  return `iofs itself took ${cost} (estimated)`;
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
export function estimateFacts({ estimates }: SummaryView): [string, string][] {
  if (!estimates) return [];
  const { readSources: sources, sequentialSavingRange, largerSavingRange } = estimates;
  const savings = Object.entries({ sequential: sequentialSavingRange, '1 MiB': largerSavingRange })
    .filter(([, { high }]) => high >= MIN_SAVING_SECONDS)
    .map(([kind, range]) => `${formatRange(range)} with ${kind} reads and writes`);
  const facts: [string, string][] = [];
  if (sources) {
    facts.push([
      'Cache',
      `about ${plural(sources.cache, 'read')} from cache, ${formatCount(sources.storage)} from storage`,
    ]);
  }
  if (savings.length > 0) facts.push(['To save', savings.join(', or ')]);
  return facts;
}
