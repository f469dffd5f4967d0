/**
 * What a job's profile holds, kept in a file beside it. The profile is the truth: an index that is behind, damaged or
 * of another version is made good from it.
 */
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { SequenceSet } from '@iofs-ts/analysis/tally/sequence-set';
import { errorCode } from '@iofs-ts/core/errors';
import { FrameReader } from '@iofs-ts/core/profile/frames';
import { PROFILE_EXTENSION, PROFILE_HEADER_BYTES } from '@iofs-ts/core/profile/reader';
import { decodeStoredBatch, LAST_MS } from '@iofs-ts/core/wire/stored-batch';
import { mergePrograms, wholePart, type JobKey, type JobPart, type JobTotals } from './parts.ts';

const INDEX_VERSION = 1;

export interface StoredJob extends JobKey, JobTotals {
  command?: string;
  /** An index that an earlier release began lacks these two. The job's verdict has them then, so no start waits for them. */
  programs?: string[];
  copiedBytes?: number;
  /** It is the work of a user's preload service. */
  service?: true;
  /** The length of its newest batch. An index of an earlier release lacks it. */
  intervalMs?: number;
  firstHost: string;
  hosts: number;
  startMs: number;
  endMs: number;
  /** Whether every agent has sent its closing record. */
  ended: boolean;
  /** The length of the profile, up to its last whole batch. */
  bytes: number;
  /** When it last grew, by the collector's clock. */
  storedMs: number;
}

interface AgentEntry<Sequences = SequenceSet> {
  host: string;
  closed: boolean;
  sequences: Sequences;
}

interface SavedIndex {
  version: number;
  job: StoredJob;
  agents: [string, AgentEntry<[number, number][]>][];
}

/** The index has no checksum, so damage that leaves it valid JSON shows only in its values. */
function isSound({ job, agents }: SavedIndex, id: string, profileBytes: number): boolean {
  const names = [job.job, job.arrayTask, job.cluster, job.command].map((name) => name ?? '');
  const texts = [job.user, job.firstHost, ...names, ...(job.programs ?? [])];
  const figures = [job.readBytes, job.writeBytes, job.copiedBytes ?? 0, job.calls, job.ioSeconds, job.intervalMs ?? 0];
  const isWithin = (value: number, low: number, high: number): boolean =>
    Number.isInteger(value) && value >= low && value <= high;
  return (
    job.id === id &&
    Array.isArray(job.programs ?? []) &&
    texts.every((text) => typeof text === 'string') &&
    figures.every(Number.isFinite) &&
    isWithin(job.bytes, PROFILE_HEADER_BYTES, profileBytes) &&
    isWithin(job.startMs, 0, LAST_MS) &&
    isWithin(job.endMs, 0, LAST_MS) &&
    agents.every(([, { sequences }]) => sequences.every((run) => run.length === 2 && run.every(Number.isInteger)))
  );
}

export function indexPath(profile: string): string {
  return `${profile.slice(0, -PROFILE_EXTENSION.length)}.json`;
}

export class JobIndex {
  /** The offset where the next batch goes. */
  bytes = PROFILE_HEADER_BYTES;
  storedMs = 0;
  /** Whether its file is out of date. */
  changed = false;
  #job: StoredJob | undefined;
  #agents = new Map<string, AgentEntry>();

  /** Reads only, so it is safe beside a running collector. A missing profile gives an empty index. */
  static load(profile: string): JobIndex {
    const index = new JobIndex();
    const stats = statSync(profile, { throwIfNoEntry: false });
    if (!stats) return index;
    index.#restore(indexPath(profile), stats.size);
    if (index.bytes < stats.size) index.#catchUp(profile);
    index.storedMs = stats.mtimeMs;
    return index;
  }

  /** Returns false for a replay. */
  add(part: JobPart): boolean {
    const agent = this.#agents.get(part.agentId) ?? { host: part.host, closed: false, sequences: new SequenceSet() };
    if (!agent.sequences.add(part.sequence)) return false;
    agent.closed ||= part.closing;
    this.#agents.set(part.agentId, agent);
    const job = (this.#job ??= emptyJob(part));
    // The agent that started first has the job's name. One that started within the job may have reported sooner.
    job.command = part.startMs < job.startMs ? (part.command ?? job.command) : (job.command ?? part.command);
    job.arrayTask ??= part.arrayTask;
    job.service ??= part.service;
    if (part.endMs >= job.endMs) job.intervalMs = part.endMs - part.startMs;
    job.startMs = Math.min(job.startMs, part.startMs);
    job.endMs = Math.max(job.endMs, part.endMs);
    job.readBytes += part.readBytes;
    job.writeBytes += part.writeBytes;
    if (job.copiedBytes !== undefined) job.copiedBytes += part.copiedBytes;
    job.programs &&= mergePrograms(job.programs, part.programs);
    job.calls += part.calls;
    job.ioSeconds += part.ioSeconds;
    this.changed = true;
    return true;
  }

  job(): StoredJob | undefined {
    const agents = [...this.#agents.values()];
    const hosts = new Set(agents.map((agent) => agent.host)).size;
    const ended = agents.every((agent) => agent.closed);
    return this.#job && { ...this.#job, hosts, ended, bytes: this.bytes, storedMs: this.storedMs };
  }

  serialize(): string {
    return JSON.stringify({ version: INDEX_VERSION, job: this.job(), agents: [...this.#agents] });
  }

  #restore(path: string, profileBytes: number): void {
    try {
      const saved = JSON.parse(readFileSync(path, 'utf8')) as SavedIndex;
      if (saved.version !== INDEX_VERSION || !isSound(saved, basename(path, '.json'), profileBytes)) return;
      this.#agents = new Map(
        saved.agents.map(([id, agent]) => [id, { ...agent, sequences: new SequenceSet(agent.sequences) }]),
      );
      this.#job = saved.job;
      this.bytes = saved.job.bytes;
    } catch {
      // It is rebuilt from the profile.
    }
  }

  #catchUp(profile: string): void {
    const fd = openSync(profile, 'r');
    try {
      const frames = new FrameReader(fd, this.bytes);
      for (let payload = frames.next(); payload; payload = frames.next()) {
        try {
          this.add(wholePart(decodeStoredBatch(payload), payload));
        } catch (error) {
          // One bad record must not hide the job, or stop the store from taking the batches of every job.
          if (!errorCode(error)?.startsWith('batch-')) throw error;
        }
      }
      this.bytes = frames.position;
    } finally {
      closeSync(fd);
    }
  }
}

function emptyJob({ id, user, job, cluster, host, startMs, endMs }: JobPart): StoredJob {
  const totals = { readBytes: 0, writeBytes: 0, copiedBytes: 0, calls: 0, ioSeconds: 0, programs: [] };
  return {
    id,
    user,
    job,
    cluster,
    firstHost: host,
    hosts: 0,
    startMs,
    endMs,
    ended: false,
    bytes: 0,
    storedMs: 0,
    ...totals,
  };
}
