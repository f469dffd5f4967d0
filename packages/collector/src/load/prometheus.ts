/**
 * `GET /metrics/jobs`. The figures are gauges of the rates now, and never shares or means, so that the parts of several
 * collectors add up. A counter could not be kept for "other", since jobs enter and leave it.
 */
import { sum } from '@iofs-ts/analysis/summary/activity';
import { printable } from '@iofs-ts/core/text/printable';
import { Gauge, Registry } from 'prom-client';
import { addFigures, type LoadFigures, noFigures } from './figures.ts';
import { judgeRows, TOP_JOBS } from './judge.ts';
import { byMeasure, CALL_KINDS, heaviestFirst, latencySums, MEASURE_NAMES, MEASURES } from './standings.ts';
import { nameOf, rateOf, type Standing, standingsOf } from './standings.ts';
import type { LoadSource } from './view.ts';

/** A job that has ended stays this long, so that a scrape meets even a short one. */
const LINGER_MS = 30_000;
const LONGEST_LABEL = 500;

const JOB = ['jobid', 'user', 'cluster', 'filesystem'];
const OTHERS = ['filesystem', 'kind'];
const SERIES = {
  job_metadata_calls_per_second: [JOB, 'Metadata calls of a job, summed over its nodes'],
  job_bytes_per_second: [JOB, 'Bytes that a job reads and writes'],
  job_io_seconds_per_second: [JOB, 'Time that a job spends in calls, summed over its processes'],
  job_info: [
    [...JOB, 'array_task', 'command', 'finding', 'habit', 'file', 'fix', 'link'],
    "A job's worst finding, and its report",
  ],
  filesystem_info: [['filesystem', 'type', 'network'], 'A filesystem that monitored jobs use'],
  others_calls_per_second: [OTHERS, 'Calls of all jobs but the one with the most metadata calls'],
  others_io_seconds_per_second: [OTHERS, 'Time in those calls'],
  others_usual_io_seconds_per_second: [OTHERS, 'Time that those calls would take at the usual latency of each job'],
  load_left_out_batches: [['reason'], 'Batches since the start that were too late for these figures, or past a limit'],
} satisfies Record<string, [labels: string[], help: string]>;

type AddSample = (name: keyof typeof SERIES, labels: Record<string, string | undefined>, value: number) => void;

/** Samples with the same labels are added up, since a series that comes twice fails a whole scrape. */
function samplesInto(registry: Registry): AddSample {
  const gauges = new Map<string, Gauge>();
  for (const [name, [labelNames, help]] of Object.entries(SERIES)) {
    gauges.set(name, new Gauge({ name: `iofs_${name}`, help, labelNames, registers: [registry] }));
  }
  return (name, labels, value) => {
    const texts = Object.entries(labels).map(([key, text = '']) => [key, printable(text.slice(0, LONGEST_LABEL))]);
    gauges.get(name)!.inc(Object.fromEntries(texts) as Record<string, string>, value);
  };
}

/** By each job's largest share of any measure, so that the heaviest by every measure are among the first. */
function byLargestShare(standings: Standing[]): Standing[] {
  const wholes = byMeasure((measure) => sum(standings, (standing) => rateOf(standing, measure)));
  const weighed = standings.map((standing) => {
    return { standing, share: Math.max(...MEASURE_NAMES.map((name) => rateOf(standing, name) / wholes[name] || 0)) };
  });
  return weighed.sort((a, b) => b.share - a.share).map(({ standing }) => standing);
}

function addRates(add: AddSample, labels: Record<string, string | undefined>, now: LoadFigures): void {
  add('job_metadata_calls_per_second', labels, MEASURES.metadata(now));
  add('job_bytes_per_second', labels, MEASURES.bytes(now));
  add('job_io_seconds_per_second', labels, MEASURES.time(now));
}

function addJob(add: AddSample, { row, now }: Standing, link: string): void {
  const { user, cluster, arrayTask, command } = row.job;
  const labels = { jobid: nameOf(row.job), user, cluster, filesystem: row.mountPoint };
  addRates(add, labels, now);
  // The finding's message is left out: its figures would make a new series at every scrape.
  const { id, title, file, advice, withoutCode } = row.samples.finding ?? {};
  const fix = withoutCode ? `${advice} Without changing the program: ${withoutCode}` : advice;
  add('job_info', { ...labels, array_task: arrayTask, command, finding: id, habit: title, file, fix, link }, 1);
}

function addLatency(add: AddSample, filesystem: string, standings: Standing[], nowMs: number): void {
  const others = standings.toSorted(heaviestFirst('metadata')).slice(1);
  for (const kind of CALL_KINDS) {
    const { calls, seconds, usualSeconds } = latencySums(others, kind, nowMs);
    add('others_calls_per_second', { filesystem, kind }, calls);
    add('others_io_seconds_per_second', { filesystem, kind }, seconds);
    add('others_usual_io_seconds_per_second', { filesystem, kind }, usualSeconds);
  }
}

/** With a `user`, only that user's jobs. `publicUrl` has no slash at its end. */
export async function jobMetrics(
  { model, hasReport, log }: LoadSource,
  user: string | undefined,
  publicUrl: string,
  nowMs: number,
): Promise<Registry> {
  const isListed = ({ row, running, now }: Standing): boolean =>
    (user === undefined || row.job.user === user) &&
    (running || now.metadataCalls + now.dataCalls > 0 || nowMs - row.job.endMs < LINGER_MS);
  const filesystems = standingsOf(model, nowMs)
    .map((found) => ({ ...found, listed: byLargestShare(found.standings.filter(isListed)) }))
    .filter(({ listed }) => listed.length > 0);
  const tops = filesystems.map(({ listed }) => listed.slice(0, TOP_JOBS).sort(heaviestFirst('metadata')));
  const topRows = tops
    .toSorted((a, b) => heaviestFirst('metadata')(a[0]!, b[0]!))
    .map((top) => top.map(({ row }) => row));
  await judgeRows(topRows, nowMs, log);

  const registry = new Registry();
  const add = samplesInto(registry);
  filesystems.forEach(({ filesystem: { mountPoint: filesystem, type, network }, standings, listed }, at) => {
    add('filesystem_info', { filesystem, type, network: String(network) }, 1);
    for (const standing of tops[at]!) {
      const { id } = standing.row.job;
      addJob(add, standing, `${publicUrl}/${hasReport(id) ? `jobs/${id}` : ''}`);
    }
    const rest = listed.slice(TOP_JOBS).reduce((total, { now }) => addFigures(total, now), noFigures());
    addRates(add, { jobid: 'other', user: '', cluster: '', filesystem }, rest);
    addLatency(add, filesystem, standings, nowMs);
  });
  if (user === undefined) {
    for (const [reason, count] of Object.entries(model.leftOut)) add('load_left_out_batches', { reason }, count);
  }
  return registry;
}
