/** The fixes that `iofs try` can apply to an unchanged program, safest first, each with the findings that call for it. */
export const FIXES = {
  setting: ['small-writes', 'small-reads', 'collective-not-aggregated', 'sieved-writes'],
  'skip-fsync': ['frequent-fsync'],
  'read-ahead': ['small-reads', 'reverse-reads'],
  'keep-open': ['reopen-churn'],
  'gather-writes': ['small-writes'],
  'local-disk': [
    'small-reads',
    'small-writes',
    'random-reads',
    'random-writes',
    'reverse-reads',
    're-reads',
    're-writes',
    'metadata-heavy',
    'failed-lookups',
    'many-small-files',
    'reopen-churn',
    'frequent-fsync',
    'small-dataset-accesses',
    'small-row-groups',
    'netcdf-header',
    'archive-out-of-order',
  ],
} satisfies Record<string, string[]>;

export type FixName = keyof typeof FIXES;

export function hasFix(findingId: string): boolean {
  return Object.values(FIXES).some((ids) => ids.includes(findingId));
}
