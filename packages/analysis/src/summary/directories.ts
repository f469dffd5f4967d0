/** A profile has a row for each path, directories too: the kernel looks each up on the way to a file. */
import type { FileSummary, Totals, Activity } from '../summary.ts';
import { allCallsOf, callsOf } from './activity.ts';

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

export function isOnlyPassed(activity: Activity): boolean {
  const { count, errors } = callsOf(activity.calls, PASSING);
  return errors === 0 && count === allCallsOf(activity);
}

/** The job's files, without the directories that were only on the way to something else. */
export function filesUsed(totals: Totals): FileSummary[] {
  const ancestors = ancestorsOf(totals);
  return totals.files.filter((file) => !(ancestors.has(file.path) && isOnlyPassed(file)));
}
