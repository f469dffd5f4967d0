/** The answer of `GET /v1/load`, from which the first page and `iofs top --collector` are drawn too. */
import { sum } from '@iofs-ts/analysis/summary/activity';
import type { Logger } from 'pino';
import { addFigures, BIN_MS, type LoadFigures, noFigures, WINDOW_MS } from './figures.ts';
import { judgeRows } from './judge.ts';
import type { LoadModel } from './model.ts';
import type { LoadFinding } from './finding.ts';
import { byMeasure, heaviestFirst, latencySums, nameOf, rateOf, standingsOf } from './standings.ts';
import type { CallKind, FilesystemStandings, LoadMeasure, LoadRates, Standing } from './standings.ts';

/** The newest two bins still lack the nodes that have yet to report. */
const TREND_BINS = WINDOW_MS / BIN_MS - 2;

export interface LoadSource {
  model: LoadModel;
  /** Whether `jobs/ID` has a report. */
  hasReport: (id: string) => boolean;
  log: Logger;
}

export interface LoadQuery {
  /** Only this user's rows. Shares, sums and latencies are still those of the whole filesystem. */
  user: string | undefined;
  by: LoadMeasure;
  /** The most jobs of each filesystem. */
  limit: number;
  filesystem?: string;
}

export interface LoadLevels {
  metadataPerSecond: number;
  bytesPerSecond: number;
  /** Seconds in calls for each second, which is the mean number of calls in progress. */
  ioSecondsPerSecond: number;
}

export interface JobLoad extends LoadLevels {
  /** `null` outside SLURM. */
  job: string | null;
  /** For a task of a job array, such as `4711_7`. */
  arrayTask?: string;
  name: string;
  user: string;
  cluster?: string;
  command?: string;
  running: boolean;
  /** From 1, among the jobs of all users. */
  rank: number;
  /** Of the measure that the jobs are ranked by. */
  share: number;
  shares: Record<LoadMeasure, number>;
  finding: LoadFinding | null;
  /** False where `finding` is `null` only because the rules have not run. */
  judged: boolean;
  /** Relative to the collector's address. */
  report: string | null;
}

/** The mean time of a call, for all jobs but the first. `null` until some of them have a past to compare with. */
export type LatencyShift = { jobs: number; callsPerSecond: number; usualSeconds: number; nowSeconds: number } | null;

export interface FilesystemLoad extends LoadLevels {
  mountPoint: string;
  type: string;
  network: boolean;
  /** Its own rates are the mean of five minutes where that is higher. These never are. */
  now: LoadLevels;
  rankedBy: LoadMeasure;
  jobs: JobLoad[];
  /** How many rows the limit left out. */
  moreJobs: number;
  othersLatency: Record<CallKind, LatencyShift>;
  /** A value for each ten seconds, oldest first. The last is that of now. */
  trend: { metadataPerSecond: number[]; othersMetadataLatency: (number | null)[] };
}

export interface SiteLoad {
  atMs: number;
  by: LoadMeasure;
  user?: string;
  filesystems: FilesystemLoad[];
}

function levelsOf(rates: LoadRates): LoadLevels {
  const { metadata, bytes, time } = byMeasure((measure) => Number(rateOf(rates, measure).toPrecision(10)));
  return { metadataPerSecond: metadata, bytesPerSecond: bytes, ioSecondsPerSecond: time };
}

function shiftOf(others: Standing[], kind: CallKind, nowMs: number): LatencyShift {
  const { jobs, calls, seconds, usualSeconds } = latencySums(others, kind, nowMs);
  if (usualSeconds === 0) return null;
  return { jobs, callsPerSecond: calls, usualSeconds: usualSeconds / calls, nowSeconds: seconds / calls };
}

/** What a running job has yet to report of the bin is taken to be at its latest rate. */
function addBin(total: LoadFigures, { row, running, now }: Standing, fromMs: number): LoadFigures {
  const unreportedMs = running ? Math.min(BIN_MS, fromMs + BIN_MS - row.job.endMs) : 0;
  if (unreportedMs > 0) addFigures(total, now, unreportedMs / 1000);
  return row.history.between(fromMs, fromMs + BIN_MS, total);
}

function trendOf([first, ...others]: Standing[], nowMs: number): FilesystemLoad['trend'] {
  const endMs = (Math.floor(nowMs / BIN_MS) - 1) * BIN_MS;
  const points = Array.from({ length: TREND_BINS }, (_, at) => {
    const [fromMs, rest] = [endMs - (TREND_BINS - at) * BIN_MS, noFigures()];
    for (const standing of others) addBin(rest, standing, fromMs);
    const calls = rest.metadataCalls + addBin(noFigures(), first!, fromMs).metadataCalls;
    return { rest, rate: (1000 * calls) / BIN_MS };
  });
  const latest = others.reduce((total, { now }) => addFigures(total, now), noFigures());
  points.push({ rest: latest, rate: latest.metadataCalls + first!.now.metadataCalls });
  return {
    metadataPerSecond: points.map(({ rate }) => rate),
    othersMetadataLatency: points.map(({ rest }) => rest.metadataSeconds / rest.metadataCalls || null),
  };
}

interface RankedFilesystem extends FilesystemStandings, LoadRates {
  rankedBy: LoadMeasure;
  visible: { standing: Standing; rank: number }[];
}

function ranked({ filesystem, standings }: FilesystemStandings, { by, user }: LoadQuery): RankedFilesystem {
  const total = (span: keyof LoadRates): LoadFigures =>
    standings.reduce((figures, standing) => addFigures(figures, standing[span]), noFigures());
  const rates = { now: total('now'), mean: total('mean') };
  const rankedBy = rateOf(rates, by) > 0 ? by : by === 'bytes' ? 'metadata' : 'bytes';
  const all = standings.sort(heaviestFirst(rankedBy)).map((standing, at) => ({ standing, rank: at + 1 }));
  const visible = all.filter(({ standing }) => user === undefined || standing.row.job.user === user);
  return { filesystem, standings, ...rates, rankedBy, visible };
}

function filesystemLoad(found: RankedFilesystem, source: LoadSource, limit: number, nowMs: number): FilesystemLoad {
  const { filesystem, standings, rankedBy, visible } = found;
  const wholes = byMeasure((measure) => sum(standings, (standing) => rateOf(standing, measure)));
  const jobs = visible.slice(0, limit).map(({ standing, rank }): JobLoad => {
    const { job, samples } = standing.row;
    const { user, cluster, command, arrayTask, id } = job;
    const shares = byMeasure((measure) => rateOf(standing, measure) / wholes[measure] || 0);
    return {
      job: job.job ?? null,
      arrayTask,
      name: arrayTask ?? nameOf(job),
      user,
      cluster,
      command,
      running: standing.running,
      rank,
      ...levelsOf(standing),
      share: shares[rankedBy],
      shares,
      finding: samples.finding ?? null,
      judged: samples.finding !== undefined,
      report: source.hasReport(id) ? `jobs/${id}` : null,
    };
  });
  const others = standings.slice(1);
  return {
    mountPoint: filesystem.mountPoint,
    type: filesystem.type,
    network: filesystem.network,
    ...levelsOf(found),
    now: levelsOf({ now: found.now, mean: noFigures() }),
    rankedBy,
    jobs,
    moreJobs: visible.length - jobs.length,
    othersLatency: { metadata: shiftOf(others, 'metadata', nowMs), data: shiftOf(others, 'data', nowMs) },
    trend: trendOf(standings, nowMs),
  };
}

export async function siteLoad(source: LoadSource, query: LoadQuery, nowMs: number): Promise<SiteLoad> {
  const { by, user, limit } = query;
  const filesystems = standingsOf(source.model, nowMs)
    .filter(({ filesystem }) => filesystem.mountPoint === (query.filesystem ?? filesystem.mountPoint))
    .map((standings) => ranked(standings, query))
    .filter(({ visible }) => visible.length > 0)
    .sort(heaviestFirst(by));
  const shown = filesystems.map(({ visible }) => visible.slice(0, limit).map(({ standing }) => standing.row));
  await judgeRows(shown, nowMs, source.log);
  return { atMs: nowMs, by, user, filesystems: filesystems.map((each) => filesystemLoad(each, source, limit, nowMs)) };
}
