/** Runs the rules on a few of a job's batches, and picks its worst finding on one filesystem. */
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import type { Finding, Severity } from '@iofs-ts/analysis/summary';
import { sum } from '@iofs-ts/analysis/summary/activity';
import type { Batch } from '@iofs-ts/core/batch';
import { decodeBatch } from '@iofs-ts/core/codec';
import { filesystemHolding } from '@iofs-ts/core/filesystems';
import { partsOf } from '../jobs/parts.ts';
import type { LoadFinding } from './finding.ts';
import { treeWalkOf } from './tree-walk.ts';

export interface SampledJob {
  user: string;
  job: string | undefined;
  mountPoint: string;
  /** Of the agent that sent the batches, over all of its run. */
  meanCallsPerSecond: number;
  payloads: Buffer[];
}

/** A pause that is shorter than this share of the batches' time changes too little to run the rules again. */
const SHORT_PAUSE = 0.2;

/** Numbers the batches anew and lays them end to end, so that the rules see a short run without holes. */
function asOneRun(batches: Batch[]): Batch[] {
  let endMs = batches[0]?.startMs ?? 0;
  return batches.map((batch, sequence) => {
    const startMs = endMs;
    endMs += batch.endMs - batch.startMs;
    // Lives and the closing record are about other times than the batch's own interval.
    return { ...batch, sequence, startMs, endMs, lives: undefined, closing: undefined };
  });
}

/**
 * A severity is a share of the run, and these batches are the busiest. So it is judged again, with a pause after them
 * that brings their rate down to the job's mean.
 */
function severityInWholeRun(found: Finding, run: Batch[], calls: number, meanCallsPerSecond: number): Severity {
  const last = run.at(-1)!;
  const busyMs = last.endMs - run[0]!.startMs;
  const pauseMs = Math.round((1000 * calls) / meanCallsPerSecond) - busyMs;
  if (found.severity === 'info' || pauseMs < SHORT_PAUSE * busyMs || !Number.isFinite(pauseMs)) return found.severity;
  const { version, agent, sequence, endMs } = last;
  const times = { sequence: sequence + 1, startMs: endMs, endMs: endMs + pauseMs };
  const { findings } = summarizeBatches([...run, { version, agent, ...times, scopes: [], health: { lostEvents: 0 } }]);
  return findings.find(({ id }) => id === found.id)?.severity ?? 'info';
}

export function worstFinding({ user, job, mountPoint, meanCallsPerSecond, payloads }: SampledJob): LoadFinding | null {
  // A node's agent sends the calls of all its users in one batch.
  const parts = payloads.flatMap(partsOf);
  const own = parts.filter((part) => part.user === user && part.job === job);
  const run = asOneRun(own.map(({ payload }) => decodeBatch(payload)));
  const summary = summarizeBatches(run);
  const { findings, filesystems } = summary;
  const isHere = (path: string): boolean => {
    const holder = filesystemHolding(path, filesystems);
    return holder ? holder.mountPoint === mountPoint : path.startsWith(mountPoint);
  };
  // A pattern with a `*` in its mount point may stand for files on several filesystems.
  const mayBeHere = (pattern: string): boolean => mountPoint.startsWith(pattern.split('*')[0]!);
  // Among thousands of files that are equally to blame, `files` may name the one that lies elsewhere. Groups are weighed.
  const worst = findings.find(({ files, fileGroups }) =>
    fileGroups.length > 0
      ? fileGroups.some(({ pattern }) => isHere(pattern) || (mayBeHere(pattern) && files.some(isHere)))
      : files.length === 0 || files.some(isHere),
  );
  const walk = (worst?.severity ?? 'info') === 'info' ? treeWalkOf(summary, isHere) : undefined;
  if (walk || !worst) return walk ?? null;
  const { id, title, message, advice, withoutCode, fileGroups } = worst;
  const calls = sum(parts, (part) => part.calls);
  const severity = severityInWholeRun(worst, run, calls, meanCallsPerSecond);
  const file = [...fileGroups.map(({ pattern }) => pattern), ...worst.files].find(isHere);
  return { id, severity, title, message, advice, withoutCode, file };
}
