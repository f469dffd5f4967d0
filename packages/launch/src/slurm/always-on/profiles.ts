/** Where the profiles of a user's jobs are kept: in `ROOT/CLUSTER/JOB`, or `JOB-ARRAY_INDEX` for a task of an array. */
import { lstatSync, readdirSync, rmdirSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { orNone } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';
import { fileSafe } from '../step.ts';

/** The value of `slurm-profiles` with which no profiles are kept. */
export const NO_PROFILES = 'none';

const JOB_NAME = /^(\d+)(?:-((\d+)_\d+))?$/;
const HOUR_MS = 3600_000;
const KEPT = { ms: 30 * 24 * HOUR_MS, jobs: 1000, bytes: 512 * 2 ** 20 };
/** A job that has written since then may still be running, or its user may not have read its report yet. */
const RECENT_MS = 24 * HOUR_MS;
const PRUNED_MARK = '.pruned';

/** `setting` is that of `slurm-profiles`. */
export function profileRoot(setting: string, user: string, home: string): string | undefined {
  return setting === NO_PROFILES ? undefined : setting.replace(/^~|%u/g, (mark) => (mark === '~' ? home : user));
}

export function jobProfiles(root: string, cluster: string, job: string, arrayTask: string | undefined): string {
  return join(root, fileSafe(cluster), arrayTask ? `${job}-${arrayTask}` : job);
}

/** The directories of a job, by cluster. `wanted` is a job's id, an array's for all of its tasks, or one task's. */
export function findJobProfiles(root: string, wanted: string): Map<string, string[]> {
  const found = orNone(() => readdirSync(root)).map((cluster): [string, string[]] => {
    const names = orNone(() => readdirSync(join(root, cluster))).filter((name) =>
      JOB_NAME.exec(name)?.includes(wanted),
    );
    return [cluster, names.map((name) => join(root, cluster, name))];
  });
  return new Map(found.filter(([, directories]) => directories.length > 0));
}

function keptJob(directory: string): { directory: string; files: string[]; bytes: number; writtenMs: number } {
  const names = readdirSync(directory).filter((name) => name.endsWith(PROFILE_EXTENSION));
  const files = names.map((name) => join(directory, name));
  const stats = files.map((path) => lstatSync(path));
  const writtenMs = stats.reduce((last, { mtimeMs }) => Math.max(last, mtimeMs), lstatSync(directory).mtimeMs);
  return { directory, files, bytes: stats.reduce((sum, { size }) => sum + size, 0), writtenMs };
}

/**
 * Removes the profiles of a cluster's old jobs, since they count against the user's quota. It does so once an hour at
 * most, or the tasks of an array would be a load on the file server themselves. Other files stay.
 */
export function pruneProfiles(clusterDirectory: string, nowMs: number): void {
  const mark = join(clusterDirectory, PRUNED_MARK);
  if (nowMs - (statSync(mark, { throwIfNoEntry: false })?.mtimeMs ?? 0) < HOUR_MS) return;
  writeFileSync(mark, '');
  const jobs = readdirSync(clusterDirectory, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && JOB_NAME.test(entry.name))
    .flatMap(({ name }) => orNone(() => [keptJob(join(clusterDirectory, name))]))
    .sort((a, b) => b.writtenMs - a.writtenMs);
  let bytes = 0;
  for (const [newer, job] of jobs.entries()) {
    const ageMs = nowMs - job.writtenMs;
    bytes += job.bytes;
    if (ageMs < RECENT_MS || (ageMs < KEPT.ms && newer < KEPT.jobs && bytes <= KEPT.bytes)) continue;
    try {
      job.files.forEach((path) => unlinkSync(path));
      rmdirSync(job.directory);
    } catch {
      // Another node was quicker, or the user keeps a file of their own there.
    }
  }
}
