/** Cuts a batch into the part that belongs to each job. A node's agent sees the jobs of many users at once. */
import { arrayTaskOf, type Batch, type Scope } from '@iofs-ts/core/batch';
import { encodeBatch } from '@iofs-ts/core/codec';
import { GROUP_OF, type OperationName } from '@iofs-ts/core/operations';
import { decodeBounded } from '@iofs-ts/core/wire/stored-batch';
import { derivedId } from '../access/attribute.ts';

const DAY_MS = 24 * 3600 * 1000;
/** An idle agent reports every ten seconds. One that has been silent for this long, or for two intervals, is gone. */
const SILENCE_MS = 30_000;
/** The list holds the names of every job's programs in memory. This is room for 500 or so. */
const MOST_PROGRAM_CHARACTERS = 4096;

export interface JobKey {
  /** Names the job's files. It is a hash, so that no text from a batch reaches a path. */
  id: string;
  user: string;
  job?: string;
  /** For a task of a job array, such as `4711_7`. `job` is then the task's own id. */
  arrayTask?: string;
  cluster?: string;
}

export interface JobTotals {
  readBytes: number;
  writeBytes: number;
  calls: number;
  /** Summed over all threads, without waits for locks. */
  ioSeconds: number;
}

/** What the store needs of a batch, so that the decoded one need not be kept. */
export interface JobPart extends JobKey, JobTotals {
  agentId: string;
  sequence: number;
  host: string;
  command?: string;
  service?: true;
  startMs: number;
  endMs: number;
  closing: boolean;
  /** They are in neither `readBytes` nor `writeBytes`. */
  copiedBytes: number;
  programs: string[];
  payload: Buffer;
}

/** Returns `known` itself if no name is new. */
export function mergePrograms(known: string[], names: string[]): string[] {
  let [all, room] = [known, NaN];
  for (const name of names) {
    if (all.includes(name)) continue;
    if (all === known) room = known.reduce((left, { length }) => left - length, MOST_PROGRAM_CHARACTERS);
    if (name.length > room) break;
    all = [...all, name];
    room -= name.length;
  }
  return all;
}

/** Also those that did no I/O. */
function programsOf({ scopes, lives = [] }: Batch): string[] {
  const names = new Set<string>();
  for (const { processes } of scopes) for (const { pid, command } of processes) if (pid !== null) names.add(command);
  for (const { command } of lives) names.add(command);
  names.delete('');
  return [...names];
}

export function arrayTaskIn({ job, processes: [first] }: Scope): string | undefined {
  return job && first ? arrayTaskOf(first) : undefined;
}

function totalsOf(scopes: Scope[]): JobTotals & Pick<JobPart, 'copiedBytes'> {
  const totals = { readBytes: 0, writeBytes: 0, copiedBytes: 0, calls: 0, ioSeconds: 0 };
  for (const { operations } of scopes) {
    totals.readBytes += operations.read?.bytes ?? 0;
    totals.writeBytes += operations.write?.bytes ?? 0;
    totals.copiedBytes += operations.copy?.bytes ?? 0;
    for (const name of Object.keys(operations) as OperationName[]) {
      totals.calls += operations[name]!.count;
      if (GROUP_OF[name] !== 'lock') totals.ioSeconds += operations[name]!.seconds;
    }
  }
  return totals;
}

/** For an agent that has sent no closing record. `endMs` and `intervalMs` are those of its newest batch. */
export function hasFallenSilent(endMs: number, intervalMs: number, nowMs: number): boolean {
  return nowMs - endMs >= Math.max(SILENCE_MS, 2 * intervalMs);
}

/** An agent without a command serves a mount, or under preload all that its user starts. */
export function isService({ engine, command }: Batch['agent']): true | undefined {
  return (engine === 'preload' && command === undefined) || undefined;
}

/** What stands for the command of an agent that has none. */
export function standingName({ service }: { service?: true }): string {
  return service ? 'service' : 'mount';
}

/** The id of the job that an agent's batch with this start belongs to. */
export function jobIdOf({ id, user, job, command, tags }: Batch['agent'], startMs: number): string {
  // Outside SLURM each run is a job. A mount may never end, so it is cut into days for retention to work on.
  const day = command === undefined ? String(Math.floor(startMs / DAY_MS)) : undefined;
  return job ? derivedId('job', user, tags['cluster'], job) : derivedId('agent', user, id, day);
}

/** The part for a batch that holds one job only. */
export function wholePart(batch: Batch, payload: Buffer): JobPart {
  const { id: agentId, user, job, host, command, tags } = batch.agent;
  const { sequence, startMs, endMs } = batch;
  const cluster = tags['cluster'];
  const id = jobIdOf(batch.agent, startMs);
  const about = { id, user, job, cluster, agentId, sequence, host, command, startMs, endMs };
  return Object.assign(about, totalsOf(batch.scopes), {
    arrayTask: batch.scopes.map(arrayTaskIn).find(Boolean),
    service: isService(batch.agent),
    closing: batch.closing !== undefined,
    programs: programsOf(batch),
    payload,
  });
}

/** The part for a user or job other than the agent's own. It copies few keys, so it is small and shows no other mounts. */
function excerpt(
  { version, agent, sequence, startMs, endMs, health }: Batch,
  scopes: Scope[],
): Batch & { excerpt: true } {
  const { id, host, engine, mode, release, classified } = agent;
  const { user, job } = scopes[0]!;
  const { cluster } = agent.tags;
  const mounts = scopes.map((scope) => scope.mount);
  const command = user === agent.user ? agent.command : undefined;
  return {
    version,
    agent: {
      id,
      host,
      engine,
      mode,
      release,
      classified,
      user,
      job,
      mounts,
      command,
      tags: cluster ? { cluster } : {},
    },
    sequence,
    startMs,
    endMs,
    scopes,
    health: { lostEvents: health.lostEvents },
    excerpt: true,
  };
}

export function partsOf(payload: Buffer): JobPart[] {
  const batch = decodeBounded(payload);
  const own: Scope[] = [];
  const otherJobs = new Map<string, Scope[]>();
  for (const scope of batch.scopes) {
    if (scope.user === batch.agent.user && scope.job === batch.agent.job) {
      own.push(scope);
    } else {
      const key = JSON.stringify([scope.user, scope.job]);
      if (!otherJobs.get(key)?.push(scope)) otherJobs.set(key, [scope]);
    }
  }
  if (otherJobs.size === 0) return [wholePart(batch, payload)];
  const parts = [{ ...batch, scopes: own }, ...[...otherJobs.values()].map((scopes) => excerpt(batch, scopes))];
  return parts.map((part) => wholePart(part, encodeBatch(part)));
}
