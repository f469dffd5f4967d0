/**
 * What a job's profile holds, kept in a file beside it. The profile is the truth: an index that is behind, damaged or
 * of another version is made good from it.
 */
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { SequenceSet } from '@iofs-ts/analysis/tally/sequence-set';
import { decodeBatch } from '@iofs-ts/core/codec';
import { FrameReader } from '@iofs-ts/core/profile/frames';
import { PROFILE_EXTENSION, PROFILE_HEADER_BYTES } from '@iofs-ts/core/profile/reader';
import { wholePart, type JobIdentity, type JobPart, type Totals } from './parts.ts';

const INDEX_VERSION = 1;

/** A row of the job list. */
export interface Job extends JobIdentity, Totals {
  command?: string;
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

interface Saved {
  version: number;
  job: Job;
  agents: [string, AgentEntry<[number, number][]>][];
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
  #job: Job | undefined;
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
    job.command ??= part.command;
    job.startMs = Math.min(job.startMs, part.startMs);
    job.endMs = Math.max(job.endMs, part.endMs);
    job.readBytes += part.readBytes;
    job.writeBytes += part.writeBytes;
    job.calls += part.calls;
    job.ioSeconds += part.ioSeconds;
    this.changed = true;
    return true;
  }

  job(): Job | undefined {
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
      const saved = JSON.parse(readFileSync(path, 'utf8')) as Saved;
      if (saved.version !== INDEX_VERSION || !(saved.job.bytes <= profileBytes)) return;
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
        this.add(wholePart(decodeBatch(payload), payload));
      }
      this.bytes = frames.position;
    } finally {
      closeSync(fd);
    }
  }
}

function emptyJob({ id, user, job, cluster, host, startMs, endMs }: JobPart): Job {
  const totals = { readBytes: 0, writeBytes: 0, calls: 0, ioSeconds: 0 };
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
