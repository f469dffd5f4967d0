/** From profiles to the bytes of a Darshan log. */
import { IofsError } from '@iofs-ts/core/errors';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { LogBuilder } from '../darshan/export/log.ts';
import { encodeDarshanLog } from '../darshan/format/write.ts';
import { formatBytes } from '../format/units.ts';
import { findProfiles } from './find-profiles.ts';
import { summarizeProfiles } from './summarize.ts';

/** The log, and what its reader must know. */
export function exportProfiles(paths: string[]): { bytes: Buffer; notices: string[] } {
  // A first pass finds the span of the run, which every time stamp and bin is measured from.
  const summary = summarizeProfiles(paths);
  if (summary.batches === 0) throw new IofsError('empty-profile', `nothing to export: ${summary.notices[0]}`);
  const leftOut = new Set(summary.leftOut?.map(({ path }) => path));
  const log = new LogBuilder(summary);
  for (const { path } of findProfiles(paths).files.filter((file) => !leftOut.has(file.path))) {
    for (const batch of readProfile(path)) log.add(batch);
  }
  const copied = summary.operations.copy?.bytes ?? 0;
  const lacking =
    copied > 0 ? [`Darshan has no counter for copies within the kernel: ${formatBytes(copied)} are left out.`] : [];
  return { bytes: encodeDarshanLog(log.finish()), notices: [...summary.notices, ...lacking] };
}
