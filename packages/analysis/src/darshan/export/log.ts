/** Adds up a job's batches as the records of one Darshan log. */
import { userInfo } from 'node:os';
import { DIRECTIONS, type Batch, type Direction, type Scope } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import { RELEASE } from '@iofs-ts/core/installation';
import { formatCount } from '../../format/units.ts';
import type { Summary } from '../../summary.ts';
import { AgentTally } from '../../tally/agents.ts';
import { UNKNOWN } from '../format/layout.ts';
import { MAX_RANKS } from '../format/read.ts';
import type { LogToWrite } from '../format/write.ts';
import { TimeBins } from '../time-bins.ts';
import { FileRecords } from './file-records.ts';
import { MpiioRecords } from './mpiio-records.ts';
import { alone, countersByRank } from './rank-counters.ts';
import { rowCounters, type BatchSpan } from './row-counters.ts';

/** PyDarshan knows a heatmap by this id, which is Darshan's hash of the name. */
const HEATMAP = { id: 16_592_106_915_301_738_621n, name: 'heatmap:POSIX' };
const MAX_BINS = 200;
/** The release whose format we write. Darshan's tools choose how to read a log by it. */
const DARSHAN_RELEASE = '3.4.1';

export class LogBuilder {
  readonly #summary: Summary;
  readonly #files = new FileRecords();
  readonly #mpiio = new MpiioRecords();
  readonly #agents = new AgentTally();
  readonly #bins: TimeBins;
  readonly #heat = new Map<number, Record<Direction, number[]>>();
  readonly #hasRanks: boolean;
  #ranks: number;

  constructor(summary: Summary) {
    const seconds = (summary.endMs - summary.startMs) / 1000;
    this.#summary = summary;
    this.#bins = new TimeBins(seconds, Math.min(MAX_BINS, Math.max(2, Math.round(seconds))));
    this.#hasRanks = summary.processes.some(({ rank }) => rank !== null);
    this.#ranks = this.#hasRanks ? 1 : summary.hosts.length;
  }

  add(batch: Batch): void {
    const [from, to] = [batch.startMs, batch.endMs].map((ms) => (ms - this.#summary.startMs) / 1000) as [
      number,
      number,
    ];
    for (const scope of this.#agents.admit(batch)) this.#addScope(batch, scope, { from, to });
    // A rank may appear only in MPI-IO rows, since an aggregator can make all of its system calls.
    for (const { rank = 0 } of batch.layers ?? []) this.#ranks = Math.max(this.#ranks, rank + 1);
    this.#mpiio.add(batch, { from, to });
  }

  #addScope({ agent }: Batch, scope: Scope, interval: BatchSpan): void {
    // A job without MPI ranks is exported with one rank for each host. In an MPI job, other processes count as rank 0.
    const otherwise = this.#hasRanks ? 0 : Math.max(0, this.#summary.hosts.indexOf(agent.host));
    const ranks = new Map(
      scope.processes.flatMap(({ pid, rank }) => (rank === undefined ? [] : [[pid, rank] as const])),
    );
    for (const row of scope.processes) {
      const rank = row.rank ?? otherwise;
      this.#ranks = Math.max(this.#ranks, rank + 1);
      for (const direction of DIRECTIONS) this.#addHeat(rank, direction, row[direction]?.bytes ?? 0, interval);
    }
    for (const row of scope.files) {
      const whole = rowCounters(row, agent.engine, interval);
      const byRank = this.#hasRanks
        ? countersByRank(whole, row.shares ?? [], (pid) => ranks.get(pid) ?? otherwise)
        : new Map([[otherwise, alone(whole)]]);
      this.#files.add(row.path, whole, byRank);
    }
  }

  finish(): LogToWrite {
    const { commands, processes, jobs, users, mounts, startMs, endMs, engine, mode } = this.#summary;
    if (this.#ranks > MAX_RANKS) {
      throw new IofsError('darshan-too-large', `a Darshan log from iofs holds up to ${formatCount(MAX_RANKS)} ranks`);
    }
    const names = new Map<bigint, string>();
    const records = { POSIX: this.#files.finish(this.#ranks, names), MPIIO: this.#mpiio.finish(this.#ranks, names) };
    const { binSeconds } = this.#bins;
    const heat = [...this.#heat]
      .sort((a, b) => a[0] - b[0])
      .map(([rank, bins]) => ({ id: HEATMAP.id, rank, binSeconds, ...bins }));
    if (heat.length > 0) names.set(HEATMAP.id, HEATMAP.name);
    // Darshan names the program, and not its launcher.
    const ofRanks = new Set(processes.flatMap(({ rank, command }) => (rank === null ? [] : [command])));
    const job = {
      uid: uidOf(users),
      id: jobs.length === 1 && /^\d{1,15}$/.test(jobs[0]!) ? Number(jobs[0]) : UNKNOWN,
      ranks: this.#ranks,
      start: startMs / 1000,
      end: endMs / 1000,
      command: (ofRanks.size > 0 ? [...ofRanks] : commands).join(', ') || 'unknown',
      metadata: new Map([
        ['lib_ver', DARSHAN_RELEASE],
        ['written_by', `iofs ${RELEASE} (${engine} engine, ${mode} mode)`],
      ]),
      mounts: mounts.map((path) => ({ type: 'unknown', path })),
    };
    return { job, names, records, heat };
  }

  #addHeat(rank: number, direction: Direction, bytes: number, { from, to }: BatchSpan): void {
    if (bytes === 0) return;
    if (!this.#heat.has(rank)) this.#heat.set(rank, { read: this.#bins.empty(), write: this.#bins.empty() });
    this.#bins.spread(this.#heat.get(rank)![direction], bytes, from, to);
  }
}

/** A profile has the user's name alone, so only one's own number is certain. */
function uidOf(users: string[]): number {
  try {
    const { username, uid } = userInfo();
    return users.length === 1 && users[0] === username ? uid : UNKNOWN;
  } catch {
    // A container's user may have no name.
    return UNKNOWN;
  }
}
