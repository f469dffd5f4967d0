/** Adds up batches, in any order and however often each comes, as one job. */
import type { Batch, Scope } from '@iofs-ts/core/batch';
import type { Filesystem } from '@iofs-ts/core/filesystems';
import type { Unwatched } from '@iofs-ts/core/unwatched';
import { SUMMARY_VERSION, type ProcessSummary, type Totals } from '../summary.ts';
import { secondsByGroup, sum } from '../summary/activity.ts';
import { AgentTally } from './agents.ts';
import { withCopiedBytes } from './copies.ts';
import { DetailTally } from './details.ts';
import { FileTally } from './files.ts';
import { OperationTally } from './operations.ts';
import { MAX_PROCESSES, processKey, ProcessTally } from './processes.ts';
import { SilentRanks } from './rank-counts.ts';
import { TimeAxis } from './series.ts';
import { GroupTally } from './tasks/groups.ts';
import { TimeTally } from './times.ts';

const MAX_FILESYSTEMS = 1024;

/** The processes that used a file. */
export type UsersOf = (path: string) => ProcessSummary[];

function distinct(names: Iterable<string | undefined>): string[] {
  // Shorter first puts node9 before node10.
  const known = [...new Set(names)].filter((name) => name !== undefined);
  return known.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

function common<Value>(values: Value[]): Value | 'mixed' | 'unknown' {
  return new Set(values).size > 1 ? 'mixed' : (values[0] ?? 'unknown');
}

export class JobTally {
  damagedBytes = 0;
  /** The calls on some files were taken out of the batches, so a rank without calls may have made some. */
  isNarrowedByPath = false;
  readonly #axis = new TimeAxis();
  readonly #agents = new AgentTally();
  readonly #operations = new OperationTally();
  readonly #details = new DetailTally();
  readonly #files = new FileTally();
  readonly #processes = new ProcessTally(this.#axis);
  readonly #silentRanks = new SilentRanks(MAX_PROCESSES);
  readonly #groups = new GroupTally();
  readonly #times = new TimeTally();
  readonly #filesystems = new Map<string, Filesystem>();
  readonly #hostIndexes = new Map<string, number>();
  readonly #users = new Set<string>();
  readonly #jobs = new Set<string | undefined>();
  /** The agent of the batch script. Its exit status is the job's, whatever became of the steps. */
  #scriptAgent: string | undefined;

  add(batch: Batch): void {
    const { host } = batch.agent;
    if (!this.#hostIndexes.has(host)) this.#hostIndexes.set(host, this.#hostIndexes.size);
    const hostIndex = this.#hostIndexes.get(host)!;
    this.#axis.enter(batch.startMs, batch.endMs);
    const interval = { startMs: batch.startMs, endMs: batch.endMs };
    this.#details.add(batch);
    for (const filesystem of batch.filesystems ?? []) {
      if (this.#filesystems.size < MAX_FILESYSTEMS) this.#filesystems.set(filesystem.mountPoint, filesystem);
    }
    const addOnce = (scopes: Scope[]): void => {
      this.#times.add(batch, scopes, hostIndex);
      this.#groups.addBatch(batch);
      this.#silentRanks.add(batch.lives ?? [], host);
    };
    const scopes = this.#agents.admit(batch, addOnce).map(withCopiedBytes);
    const { batches, startMs } = this.#agents.records.get(batch.agent.id)!;
    const place = { batch, interval, hostIndex, agentStartMs: batches.first === 0 ? startMs : undefined };
    for (const scope of scopes) {
      this.#users.add(scope.user);
      this.#jobs.add(scope.job);
      if (scope.processes.some(({ step }) => step === 'batch')) this.#scriptAgent = batch.agent.id;
      this.#files.add(scope, hostIndex);
      this.#groups.addScope(scope, batch);
      const long = scope.processes.flatMap((row) => this.#processes.add(row, scope, place));
      this.#operations.add(scope, this.#axis, long);
    }
  }

  get unwatched(): Unwatched | undefined {
    return this.#agents.unwatched();
  }

  get health(): AgentTally['health'] {
    return this.#agents.health;
  }

  /** Call it once, after the last batch. `time` and what the monitor added are left at 0, for `verdict/` to work out. */
  finish(): { totals: Totals; usersOf: UsersOf } {
    if (!this.isNarrowedByPath) this.#processes.addSilent(this.#silentRanks, this.#hostIndexes);
    const byKey = this.#processes.byKey();
    const usersOf: UsersOf = (path) => this.#files.usersOf(path).flatMap((key) => byKey.get(key) ?? []);
    return { totals: this.#totals(byKey), usersOf };
  }

  #totals(byKey: Map<number, ProcessSummary>): Totals {
    const records = [...this.#agents.records.values()];
    const agents = records.map((record) => record.info);
    const hosts = distinct(this.#hostIndexes.keys());
    const processes = this.#processes.processes();
    const times = this.#times.finish(Math.max(1, hosts.length));
    for (const process of processes) {
      const share = this.#times.waitedShareOf(processKey(this.#hostIndexes.get(process.host)!, process.pid ?? 0));
      if (share !== undefined) process.waitedShare = share;
    }
    const ranks = new Set(processes.flatMap((process) => process.rank ?? []));
    const parallelism = Math.max(1, hosts.length, ranks.size);
    const { runSeconds, stops } = this.#agents.times();
    const losses = this.#agents.losses(this.damagedBytes);
    const { unfinishedAgents, missingBatches, unwrittenBatches, damagedBytes } = losses;
    const deciding =
      records.find(({ info }) => info.id === this.#scriptAgent) ??
      records.find(({ closing }) => closing?.exitCode || closing?.signal) ??
      records[0];
    const { lostEvents, requests, cpuSeconds } = this.#agents.health;
    const { read, write } = this.#operations;
    const operations = this.#operations.operations();
    const engine = common(agents.map((agent) => agent.engine));
    const concurrency = parallelism > 1 ? parallelism : this.#processes.concurrency();
    const { files, directories } = this.#files.finish((key) => byKey.get(key)?.command);
    const mounts = distinct(agents.flatMap((agent) => agent.mounts));
    return {
      version: SUMMARY_VERSION,
      complete: records.length > 0 && unfinishedAgents + missingBatches + unwrittenBatches + damagedBytes === 0,
      mode: common(agents.map((agent) => agent.mode)),
      engine,
      hosts,
      commands: distinct(agents.map((agent) => agent.command)),
      jobs: distinct([...this.#jobs, ...agents.map((agent) => agent.job)]),
      users: distinct(this.#users),
      mounts,
      batches: sum(records, (record) => record.batches.size),
      startMs: records.length > 0 ? this.#axis.startMs : 0,
      endMs: records.length > 0 ? this.#axis.endMs : 0,
      runSeconds,
      stops,
      parallelism,
      concurrency,
      exitCode: deciding?.closing?.exitCode,
      signal: deciding?.closing?.signal,
      lostEvents,
      losses,
      seconds: secondsByGroup(operations),
      monitor: { requests, cpuSeconds, addedSeconds: 0, addedRange: { low: 0, high: 0 } },
      time: { filesystemSeconds: 0, librarySeconds: 0 },
      ...times,
      filesystems: [...this.#filesystems.values()].sort((a, b) => (a.mountPoint < b.mountPoint ? -1 : 1)),
      operations,
      patterns: { read: read.patterns, write: write.patterns },
      accesses: { read: read.summary(), write: write.summary() },
      classes: agents.some((agent) => agent.classified) ? { read: read.classes(), write: write.classes() } : undefined,
      model: this.#agents.model,
      files,
      directories,
      processes,
      ...this.#groups.finish(processes, mounts, this.#axis.startMs),
      ...this.#details.finish(files),
      ...this.#agents.uncounted.finish(),
      timeline: this.#operations.timeline(this.#axis),
      heatmap: this.#processes.heatmap(hosts.length > 1),
    };
  }
}
