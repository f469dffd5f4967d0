/** A profile has a row for each path, directories too: the kernel looks each up on the way to a file. */
import type { FileSummary, Totals, Activity } from '../summary.ts';
import { allCallsOf, callsOf, sum } from './activity.ts';

/** The operations that a directory sees when a path leads through it, or a process enters it. */
const PASSING = ['lookup', 'getattr', 'access'] as const;

/** The watched directories, and those that paths lead through. */
export function ancestorsOf({ files, mounts }: Totals): Set<string> {
  const ancestors = new Set<string>();
  for (const { path } of files) {
    for (let end = path.lastIndexOf('/'); end > 0 && !ancestors.has(path.slice(0, end));) {
      ancestors.add(path.slice(0, end));
      end = path.lastIndexOf('/', end - 1);
    }
  }
  for (const mount of mounts) ancestors.add(mount);
  return ancestors;
}

/** An `opendir` that failed proves nothing: `cp` tries one on its target, to learn whether that is a directory. */
export function wasListed({ calls: { opendir } }: Activity): boolean {
  return opendir !== undefined && opendir.count > opendir.errors;
}

/** Tells the rows that are known to be directories. A name that was sought in vain proves nothing of those above it. */
export function directoryTestOf(totals: Totals): (file: FileSummary) => boolean {
  const existed = (file: FileSummary): boolean =>
    allCallsOf(file) > sum(Object.values(file.calls), ({ errors }) => errors);
  const ancestors = ancestorsOf({ ...totals, files: totals.files.filter(existed) });
  return (file) => ancestors.has(file.path) || wasListed(file) || file.calls.mkdir?.errors === 0;
}

export function isOnlyPassed(activity: Activity): boolean {
  const { count, errors } = callsOf(activity.calls, PASSING);
  return errors === 0 && count === allCallsOf(activity);
}

/** The job's files, without the directories that were only on the way to something else. */
export function filesUsed(totals: Totals): FileSummary[] {
  const ancestors = ancestorsOf(totals);
  return totals.files.filter((file) => !(ancestors.has(file.path) && isOnlyPassed(file)));
}
