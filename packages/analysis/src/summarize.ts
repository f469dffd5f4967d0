/** From profiles to a summary. */
import type { Batch } from '@iofs-ts/core/batch';
import { ProfileReader } from '@iofs-ts/core/profile';
import { estimatesOf } from './estimates.ts';
import { findProblems } from './findings/find.ts';
import { noticesOf } from './notices.ts';
import { expandProfiles } from './profile-paths.ts';
import type { Summary } from './summary.ts';
import { JobTally } from './tally/job.ts';

function conclude(tally: JobTally): Summary {
  const { totals, usersOf } = tally.finish();
  const findings = findProblems(totals, usersOf);
  return { ...totals, estimates: estimatesOf(totals), notices: noticesOf(totals), findings };
}

export function summarizeBatches(batches: Iterable<Batch>): Summary {
  const tally = new JobTally();
  for (const batch of batches) tally.add(batch);
  return conclude(tally);
}

/** Profiles, or directories of them, as one job. A batch that comes twice counts once. */
export function summarizeProfiles(paths: string[]): Summary {
  const tally = new JobTally();
  for (const path of expandProfiles(paths)) {
    const reader = new ProfileReader(path);
    try {
      for (const batch of reader.batches()) tally.add(batch);
      tally.damagedBytes += reader.damagedBytes;
    } finally {
      reader.close();
    }
  }
  return conclude(tally);
}
