/** The model at one moment: each job's rates on each filesystem, and how latency has moved there. */
import type { Filesystem } from '@iofs-ts/core/filesystems';
import { standingName } from '../jobs/parts.ts';
import { addFigures, type LoadFigures, noFigures, WINDOW_MS } from './figures.ts';
import type { LiveJob, LiveRow, LoadModel } from './model.ts';

/** With fewer earlier calls than this, a job has no usual latency. */
const FEWEST_USUAL_CALLS = 20;
/** A job's usual latency is that of the first third of its run, or of all but its last five minutes. */
const USUAL_SHARE = 1 / 3;
const YOUNGEST_MS = 20_000;

export const MEASURES = {
  metadata: (figures: LoadFigures): number => figures.metadataCalls,
  bytes: (figures: LoadFigures): number => figures.bytes,
  time: (figures: LoadFigures): number => figures.metadataSeconds + figures.dataSeconds,
};
export type LoadMeasure = keyof typeof MEASURES;
export const MEASURE_NAMES = Object.keys(MEASURES) as LoadMeasure[];

export function byMeasure<Value>(value: (measure: LoadMeasure) => Value): Record<LoadMeasure, Value> {
  return { metadata: value('metadata'), bytes: value('bytes'), time: value('time') };
}

/** Both are figures a second. */
export interface LoadRates {
  /** Over the last five to ten seconds that each agent has reported. */
  now: LoadFigures;
  /** Over the window, or over as much of it as a running job has been there. */
  mean: LoadFigures;
}

export interface Standing extends LoadRates {
  row: LiveRow;
  running: boolean;
}

export interface FilesystemStandings {
  filesystem: Filesystem;
  standings: Standing[];
}

/** The higher of the two, so that a storm is on top as soon as it starts, and does not vanish when it pauses. */
export function rateOf({ now, mean }: LoadRates, measure: LoadMeasure): number {
  return Math.max(MEASURES[measure](now), MEASURES[measure](mean));
}

export function heaviestFirst(measure: LoadMeasure): (a: LoadRates, b: LoadRates) => number {
  return (a, b) => rateOf(b, measure) - rateOf(a, measure) || rateOf(b, 'bytes') - rateOf(a, 'bytes');
}

export function standingsOf(model: LoadModel, nowMs: number): FilesystemStandings[] {
  model.sweep(nowMs);
  const current = new Map<LiveRow, LoadFigures>();
  const running = new Set<LiveJob | undefined>();
  for (const { rates, job } of model.senders.values()) {
    const isRunning = rates.isRunning(nowMs);
    if (isRunning) running.add(job);
    rates.addRates(nowMs, (row) => {
      if (isRunning) running.add(row.job);
      if (!current.has(row)) current.set(row, noFigures());
      return current.get(row)!;
    });
  }
  const fromMs = nowMs - WINDOW_MS;
  const found = new Map<string, Standing[]>();
  for (const row of model.rows()) {
    if (row.endMs <= fromMs) continue;
    const { job, mountPoint, history } = row;
    const spanMs = running.has(job) ? Math.max(1000, job.endMs - Math.max(job.startMs, fromMs)) : WINDOW_MS;
    const mean = addFigures(noFigures(), history.between(job.startMs < fromMs ? fromMs : 0, Infinity), 1000 / spanMs);
    const standing = { row, running: running.has(job), now: current.get(row) ?? noFigures(), mean };
    if (!found.get(mountPoint)?.push(standing)) found.set(mountPoint, [standing]);
  }
  return Array.from(found, ([mountPoint, standings]) => ({
    filesystem: model.filesystems.get(mountPoint)!,
    standings,
  }));
}

export const CALL_KINDS = ['metadata', 'data'] as const;
export type CallKind = (typeof CALL_KINDS)[number];

/** Sums over jobs, so that those of several collectors add up. All but `jobs` are figures a second. */
export interface LatencySums {
  jobs: number;
  calls: number;
  seconds: number;
  /** What the same calls would have taken at each job's own usual latency. */
  usualSeconds: number;
}

/** Each job is compared with its own past. A mean over all jobs would move whenever a job of another kind starts. */
export function latencySums(standings: Standing[], kind: CallKind, nowMs: number): LatencySums {
  const [calls, seconds] = [`${kind}Calls`, `${kind}Seconds`] as const;
  const sums = { jobs: 0, calls: 0, seconds: 0, usualSeconds: 0 };
  for (const { row, now } of standings) {
    const ageMs = nowMs - row.job.startMs;
    if (now[calls] === 0 || ageMs < YOUNGEST_MS) continue;
    const usual = row.history.before(nowMs - Math.min(WINDOW_MS, (1 - USUAL_SHARE) * ageMs));
    if (usual[calls] < FEWEST_USUAL_CALLS) continue;
    sums.jobs++;
    sums.calls += now[calls];
    sums.seconds += now[seconds];
    sums.usualSeconds += (now[calls] * usual[seconds]) / usual[calls];
  }
  return sums;
}

/** Outside SLURM a job has no number, and is named after its program, its host and the start of its id. */
export function nameOf({ job, command, service, host, id }: LiveJob): string {
  return job || `${command ?? standingName({ service })}@${host}-${id.slice(0, 6)}`;
}
