/** The entry point of this package: from profiles, batches or Darshan logs to a finished summary. */
import type { Batch, Closing } from '@iofs-ts/core/batch';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { ProfileReader } from '@iofs-ts/core/profile/reader';
import { absentTaskNotices } from '../coverage/absent-tasks.ts';
import { skippedNotices } from '../coverage/notices.ts';
import type { SkippedFile, Summary } from '../summary.ts';
import { JobTally } from '../tally/job.ts';
import { areDarshanLogs, summarizeLogs } from './darshan-logs.ts';
import { findProfiles, skippedFile } from './find-profiles.ts';
import { finish } from './finish.ts';
import { Narrower, type Narrowing } from './narrow.ts';
import { type ProfileStart, unrelatedRunNotices } from './separate-runs.ts';

export function summarizeBatches(batches: Iterable<Batch>): Summary {
  const tally = new JobTally();
  for (const batch of batches) tally.add(batch);
  return finish(tally);
}

/** Returns the profile's first batch, if it has one. Notes each agent's closing record in `closings`. */
function addProfile(
  tally: JobTally,
  path: string,
  closings: Map<string, Closing>,
  narrower?: Narrower,
): Batch | undefined {
  const reader = new ProfileReader(path);
  let first: Batch | undefined;
  try {
    for (const batch of reader.batches()) {
      first ??= batch;
      if (batch.closing) closings.set(batch.agent.id, batch.closing);
      const kept = narrower ? narrower.narrow(batch) : batch;
      if (kept) tally.add(kept);
    }
    tally.damagedBytes += reader.damagedBytes;
    return first;
  } finally {
    reader.close();
  }
}

/** A profile that cannot be read is reported when it is read in full. */
function startOf(path: string): number {
  let reader: ProfileReader | undefined;
  try {
    reader = new ProfileReader(path);
    const [first] = reader.batches();
    return first?.startMs ?? Infinity;
  } catch {
    return Infinity;
  } finally {
    reader?.close();
  }
}

function emptyProfile(path: string): SkippedFile {
  return { path, reason: 'it holds no whole interval, so its agent has just started, was killed or had a full disk' };
}

/** Profiles, or directories of them, as one job. A batch that comes twice counts once. */
export function summarizeProfiles(paths: string[], narrowing?: Narrowing): Summary {
  const tally = new JobTally();
  const { files, leftOut } = findProfiles(paths);
  const narrower =
    narrowing &&
    new Narrower(
      narrowing,
      files.reduce((first, { path }) => Math.min(first, startOf(path)), Infinity),
    );
  tally.isNarrowedByPath = narrower?.hasPaths ?? false;
  const agents = new Set<string>();
  const starts: ProfileStart[] = [];
  const closings = new Map<string, Closing>();
  let opened = 0;
  for (const { path, named } of files) {
    try {
      const first = addProfile(tally, path, closings, narrower);
      if (first) agents.add(first.agent.id);
      opened++;
      // A single empty profile gets a notice of its own from `noticesOf`.
      if (!first && files.length > 1) leftOut.push(emptyProfile(path));
      if (first && !named) starts.push({ path, agent: first.agent, startMs: first.startMs });
    } catch (error) {
      if (named) throw error;
      leftOut.push(skippedFile(path, error));
    }
  }
  if (opened === 0) throw new IofsError('no-profiles', `no profile can be read. ${skippedNotices(leftOut)[0]}`);
  const absent = absentTaskNotices([...closings.values()]);
  // The tally takes a span of time for an excerpt, which may end anywhere.
  const isUnfinished = narrower?.hasSpan === true && closings.size < agents.size;
  const hasGaps = isUnfinished || absent.length > 0 || !leftOut.every(({ harmless }) => harmless);
  return finish(tally, {
    hasGaps,
    leftOut: leftOut.length > 0 ? leftOut : undefined,
    noticesBefore: [...(narrower?.notices() ?? []), ...unrelatedRunNotices(starts)],
    noticesAfter: [...absent, ...skippedNotices(leftOut)],
  });
}

/** Whatever a user may name: profiles, directories of them, or Darshan logs. A file that is named twice counts once. */
export function summarize(paths: string[], narrowing?: Narrowing): Summary {
  if (!areDarshanLogs(paths)) return summarizeProfiles(paths, narrowing);
  if (narrowing) {
    throw new IofsError('not-narrowed', 'a Darshan log cannot be narrowed by path or time', { exitCode: EXIT_USAGE });
  }
  return summarizeLogs(findProfiles(paths).files.map(({ path }) => path));
}
