/** Runs the rules on a few of a job's batches, and picks its worst finding on one filesystem. */
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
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
  payloads: Buffer[];
}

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

export function worstFinding({ user, job, mountPoint, payloads }: SampledJob): LoadFinding | null {
  // A node's agent sends the calls of all its users in one batch.
  const parts = payloads.flatMap(partsOf);
  const own = parts.filter((part) => part.user === user && part.job === job);
  const summary = summarizeBatches(asOneRun(own.map(({ payload }) => decodeBatch(payload))));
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
  const { id, severity, title, message, advice, withoutCode, fileGroups } = worst;
  const file = [...fileGroups.map(({ pattern }) => pattern), ...worst.files].find(isHere);
  return { id, severity, title, message, advice, withoutCode, file };
}
