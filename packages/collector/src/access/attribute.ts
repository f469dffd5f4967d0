/** Makes a batch the property of the user whose token sent it. */
import { createHash } from 'node:crypto';
import type { Accesses, Batch, OperationStats, Scope } from '@iofs-ts/core/batch';
import { forEachBucket } from '@iofs-ts/core/histogram';
import type { OperationName } from '@iofs-ts/core/operations';
import type { TokenHolder } from './gate.ts';
import type { JobGrant } from './job-tokens.ts';

type Job = Pick<JobGrant, 'job' | 'cluster'>;

/** 32 hex digits that are the same on every collector, and that nobody can steer to a chosen value. */
export function derivedId(...parts: (string | undefined)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

function addPairs(first: number[], second: number[]): number[] {
  const sums = new Map<number, number>();
  forEachBucket(first.concat(second), (key, count) => sums.set(key, (sums.get(key) ?? 0) + count));
  return [...sums].toSorted(([a], [b]) => a - b).flat();
}

function addCounts(first: Partial<Record<string, number>> = {}, second: typeof first = {}): Record<string, number> {
  const sums = new Map<string, number>();
  for (const [key, count = 0] of [...Object.entries(first), ...Object.entries(second)]) {
    sums.set(key, (sums.get(key) ?? 0) + count);
  }
  return Object.fromEntries(sums);
}

function addOperations(a: OperationStats, b: OperationStats): OperationStats {
  const timed = [a, b].filter((stats) => stats.latency.length > 0);
  return {
    count: a.count + b.count,
    bytes: a.bytes + b.bytes,
    seconds: a.seconds + b.seconds,
    errors: a.errors + b.errors,
    min: timed.length > 0 ? Math.min(...timed.map((stats) => stats.min)) : 0,
    max: Math.max(a.max, b.max),
    latency: addPairs(a.latency, b.latency),
    errnos: (a.errnos ?? b.errnos) && addCounts(a.errnos, b.errnos),
  };
}

function addAccesses(a: Accesses | undefined, b: Accesses | undefined): Accesses | undefined {
  if (!a || !b) return a ?? b;
  return {
    sizes: addPairs(a.sizes, b.sizes),
    commonSizes: addPairs(a.commonSizes, b.commonSizes),
    patterns: addCounts(a.patterns, b.patterns),
    misaligned: a.misaligned + b.misaligned,
    rereadBytes: (a.rereadBytes ?? 0) + (b.rereadBytes ?? 0) || undefined,
    rewrittenBytes: (a.rewrittenBytes ?? 0) + (b.rewrittenBytes ?? 0) || undefined,
    classes: (a.classes ?? b.classes) && addCounts(a.classes, b.classes),
  };
}

function addScopes(a: Scope, b: Scope): Scope {
  const operations = { ...a.operations };
  for (const [name, stats] of Object.entries(b.operations) as [OperationName, OperationStats][]) {
    operations[name] = operations[name] ? addOperations(operations[name], stats) : stats;
  }
  return {
    ...a,
    operations,
    read: addAccesses(a.read, b.read),
    write: addAccesses(a.write, b.write),
    files: a.files.concat(b.files),
    processes: a.processes.concat(b.processes),
    renames: a.renames?.concat(b.renames ?? []) ?? b.renames,
  };
}

/** By halves, so that thousands of scopes are not copied thousands of times. */
function sumOf(scopes: Scope[]): Scope {
  const half = scopes.length >> 1;
  return half === 0 ? scopes[0]! : addScopes(sumOf(scopes.slice(0, half)), sumOf(scopes.slice(half)));
}

function withoutTags(tags: Record<string, string>, names: string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(tags).filter(([key]) => !names.includes(key.trim().toLowerCase())));
}

/** A process can claim any job in its environment, so a job's token overwrites the job and the cluster everywhere. */
function withinJob({ job, cluster }: Job, batch: Batch): Batch {
  const tags = { ...withoutTags(batch.agent.tags, ['job', 'cluster']), cluster };
  return { ...batch, agent: { ...batch.agent, job, tags }, scopes: batch.scopes.map((scope) => ({ ...scope, job })) };
}

/**
 * Every route to the `user` tag is overwritten. Scopes that differed only in their user are added up, or they would
 * replace each other in a database. The agent's id moves into a space of the user's own, so that a copied id cannot
 * make somebody else's batches look like replays.
 */
function attributeTo(user: string, sent: Batch, grant?: Job): Batch {
  const batch = grant ? withinJob(grant, sent) : sent;
  const groups = new Map<string, Scope[]>();
  for (const scope of batch.scopes) {
    const key = JSON.stringify([scope.mount, scope.job]);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push({ ...scope, user });
  }
  const tags = withoutTags(batch.agent.tags, ['user']);
  const agent = { ...batch.agent, id: derivedId('token', user, batch.agent.id), user, tags };
  // If a stored profile is downloaded and sent again, its id must not move a second time.
  delete agent.siteCluster;
  return { ...batch, agent, scopes: [...groups.values()].map(sumOf) };
}

/**
 * The batch as it is stored. One from a job that the site monitors first comes with that job's token, and may come again
 * from its profile, with the user's token or the site's. It must be the same each time, or it would count twice.
 */
export function attribute(batch: Batch, holder: TokenHolder): Batch {
  const { job, siteCluster: cluster } = batch.agent;
  const grant = holder.grant ?? (job && cluster ? { job, cluster } : undefined);
  const user = holder.user ?? (grant && batch.agent.user);
  return user === undefined ? batch : attributeTo(user, batch, grant);
}
