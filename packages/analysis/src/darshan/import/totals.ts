/** From Darshan's logs to the totals that a profile gives. Several logs are steps of one job. */
import { basename } from 'node:path';
import { BATCH_VERSION, DIRECTIONS, type Batch, type FileRow } from '@iofs-ts/core/batch';
import { describeFilesystem } from '@iofs-ts/core/filesystems';
import type { LayerRow, StripeRow } from '@iofs-ts/core/details';
import type { ProcessSummary, Totals } from '../../summary.ts';
import { JobTally, type UsersOf } from '../../tally/job.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { DarshanLog, DarshanJob } from '../format/read.ts';
import { useOf, type Use } from './activity.ts';
import { FileFacts } from './files.ts';
import { mpiioRows } from './mpiio.ts';
import { scopeOf, SizeTally } from './operations.ts';
import { OverTime } from './over-time.ts';
import { activeRanks, RankTally } from './ranks.ts';

/** The rest of a command line may hold secrets, so a report shows none of it. */
function programOf({ command }: DarshanJob): string {
  return basename(command.trim().split(' ')[0]!) || 'unknown';
}

/** A killed job ends with its last call. */
function endOf({ job, records }: DarshanLog): number {
  const lastCall = (): number =>
    [...records.POSIX, ...records.STDIO].reduce(
      (last, record) => Math.max(last, record.get(NAMES.read.last), record.get(NAMES.write.last)),
      0,
    );
  return job.end ?? job.start + Math.min(lastCall(), job.start);
}

function distinct(names: (string | undefined)[]): string[] {
  return [...new Set(names)].filter((name) => name !== undefined);
}

class LogTally {
  readonly rows: FileRow[] = [];
  readonly layers: LayerRow[] = [];
  readonly stripes: StripeRow[] = [];
  readonly files = new Map<string, FileFacts>();
  readonly processes: ProcessSummary[] = [];
  readonly sizes = new SizeTally();
  readonly slowest = { read: 0, write: 0 };
  /** By path, for the MPI-IO records that sum up all ranks. */
  readonly mpiioRanks = new Map<string, { ranks: number; slowestSeconds: number | undefined }>();

  add(log: DarshanLog, stepName: string | undefined): Use[] {
    const { job, records, names } = log;
    const pathOf = (id: bigint): string => names.get(id) ?? `record ${id}`;
    const uses = [...records.POSIX, ...records.STDIO].map((record) => useOf(record, pathOf(record.id)));
    const step = { first: this.processes.length, ranks: job.ranks };
    const ranks = new RankTally(job.ranks);
    for (const use of uses) {
      if (!this.files.has(use.path)) this.files.set(use.path, new FileFacts());
      this.files.get(use.path)!.add(use, step);
      this.rows.push({ path: use.path, ...use.activity });
      this.sizes.add(use);
      ranks.add(use);
      for (const way of DIRECTIONS) this.slowest[way] = Math.max(this.slowest[way], use.record.get(NAMES[way].slowest));
    }
    const command = programOf(job);
    // One spread, at the end: with two, each of up to a million rows takes several times the memory.
    ranks.activities().forEach((activity, at) => {
      const rank = job.ranks > 1 ? at : null;
      this.processes.push({ host: '', pid: null, command, step: stepName, rank, ...activity });
    });
    for (const record of records.MPIIO) {
      this.layers.push(...mpiioRows(record, pathOf(record.id), this.files.get(pathOf(record.id))?.seconds));
      if (record.rank !== ALL_RANKS) continue;
      const slowestSeconds = record.get('F_SLOWEST_RANK_TIME') || undefined;
      this.mpiioRanks.set(pathOf(record.id), { ranks: activeRanks(record, job.ranks), slowestSeconds });
    }
    for (const { id, parts } of log.stripes) {
      const file = this.files.get(pathOf(id));
      const end = Math.max(1, file?.readEnd ?? 0, file?.writeEnd ?? 0);
      const part = parts.findLast(({ from }) => from < end);
      if (part) this.stripes.push({ path: pathOf(id), count: part.count, size: part.bytes, targets: part.targets });
    }
    return uses;
  }

  /** No agent ran, so all that the tally concludes from `agent` is replaced afterwards. */
  batch(startMs: number, endMs: number): Batch {
    const further = [...this.files].flatMap(([path, facts]) => facts.furtherRow(path));
    const unknown = { id: '', host: '', release: '', user: '', mounts: [], tags: {}, classified: false };
    return {
      version: BATCH_VERSION,
      agent: { ...unknown, engine: 'direct', mode: 'exact' },
      sequence: 0,
      startMs,
      endMs,
      scopes: [scopeOf([...this.rows, ...further], this.sizes)],
      health: { lostEvents: 0 },
      closing: { seconds: (endMs - startMs) / 1000 },
      layers: this.layers,
      stripes: this.stripes,
    };
  }
}

/** The mounts that hold the files. A log lists all that its node had. */
function mountsOf(logs: DarshanLog[], paths: string[]): DarshanJob['mounts'] {
  const mounts = new Map(logs.flatMap(({ job }) => job.mounts.map((mount) => [mount.path, mount])));
  const longestFirst = [...mounts.values()].sort((a, b) => b.path.length - a.path.length);
  const holds = ({ path: mount }: { path: string }, path: string): boolean =>
    path.startsWith(mount.replace(/\/?$/, '/'));
  return [...new Set(paths.flatMap((path) => longestFirst.find((mount) => holds(mount, path)) ?? []))];
}

/** The time in which at least one of the jobs ran. */
function runSecondsOf(logs: DarshanLog[]): number {
  let [total, reached] = [0, -Infinity];
  for (const log of logs.toSorted((a, b) => a.job.start - b.job.start)) {
    total += Math.max(0, endOf(log) - Math.max(log.job.start, reached));
    reached = Math.max(reached, endOf(log));
  }
  return Math.round(total * 1e6) / 1e6;
}

export function totalsOfLogs(logs: DarshanLog[]): { totals: Totals; usersOf: UsersOf } {
  const jobs = logs.map(({ job }) => job);
  const [start, end] = [Math.min(...jobs.map((job) => job.start)), Math.max(...logs.map(endOf))];
  const parallelism = Math.max(...jobs.map((job) => job.ranks));
  const tally = new LogTally();
  const uses = logs.map((log, at) => tally.add(log, logs.length > 1 ? String(at) : undefined));
  const overTime = new OverTime(start, end, tally.processes);
  logs.forEach((log, at) => overTime.add(log, uses[at]!));

  const job = new JobTally();
  job.add(tally.batch(Math.round(start * 1000), Math.round(end * 1000)));
  const { totals } = job.finish();
  for (const file of totals.files) Object.assign(file, tally.files.get(file.path)?.sharing());
  for (const calls of totals.layerCalls ?? []) {
    const shared = tally.mpiioRanks.get(calls.path);
    calls.ranks = Math.max(calls.ranks, shared?.ranks ?? 0);
    calls.slowestRankSeconds = shared?.slowestSeconds;
  }
  for (const direction of DIRECTIONS) {
    const operation = totals.operations[direction];
    if (operation) operation.latency.max = tally.slowest[direction];
  }
  const mounts = mountsOf(
    logs,
    totals.files.map(({ path }) => path),
  );
  const processes = tally.processes.toSorted((a, b) => b.seconds - a.seconds);
  const darshan = {
    releases: distinct(jobs.map(({ metadata }) => metadata.get('lib_ver'))),
    formats: distinct(logs.map(({ format }) => format)),
    filesystems: Object.fromEntries(mounts.map(({ path, type }) => [path, type])),
    sizeBins: tally.sizes.bins,
  };
  return {
    totals: {
      ...totals,
      ...overTime.finish(),
      complete: logs.every((log) => log.job.end !== undefined && log.partial.length === 0),
      engine: 'darshan',
      hosts: [],
      commands: distinct(jobs.map(programOf)),
      jobs: distinct(jobs.map(({ id }) => (id > 0 ? String(id) : undefined))),
      users: distinct(jobs.map(({ uid }) => (uid >= 0 ? String(uid) : undefined))),
      mounts: mounts.map(({ path }) => path),
      runSeconds: runSecondsOf(logs),
      parallelism,
      concurrency: parallelism,
      processes,
      programs: [],
      tasks: [],
      filesystems: mounts.map(({ path, type }) => describeFilesystem(path, type, '')),
      // The records of single ranks alone would show a false imbalance.
      mpiioRanks: tally.mpiioRanks.size > 0 ? undefined : totals.mpiioRanks,
      darshan,
    },
    usersOf(path) {
      const file = tally.files.get(path);
      if (file?.sharing().processCount === processes.length) return processes;
      return (file?.users() ?? []).map((at) => tally.processes[at]!);
    },
  };
}
