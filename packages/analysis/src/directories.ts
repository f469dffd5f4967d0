/** A profile has a row for each path, directories too: the kernel looks each up on the way to a file. */
import type { FileSummary, Totals, Usage } from './summary.ts';
import { allCallsOf, callsOf } from './usage.ts';

/** What walking a path or `chdir` comes to. */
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

export function isOnlyPassed(usage: Usage): boolean {
  const { count, errors } = callsOf(usage.calls, PASSING);
  return errors === 0 && count === allCallsOf(usage);
}

/** Without the directories that were only on the way to something else. */
export function filesUsed(totals: Totals): FileSummary[] {
  const ancestors = ancestorsOf(totals);
  return totals.files.filter((file) => !(ancestors.has(file.path) && isOnlyPassed(file)));
}
