/** From profiles to a summary. */
import type { Batch, StepShare } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import { ProfileReader } from '@iofs-ts/core/profile/reader';
import { estimatesOf } from './estimates.ts';
import { findProblems } from './findings/find.ts';
import { missedNotice, missedOf } from './missed.ts';
import { preloadCommand } from './missed-commands.ts';
import { leftOutNotices, noticesOf } from './notices.ts';
import { isCostly } from './overhead.ts';
import { ownView } from './own-view.ts';
import { findProfiles, leftOutFor } from './profile-paths.ts';
import { type ProfileStart, unrelatedRunNotices } from './runs.ts';
import { absentTaskNotices } from './steps.ts';
import type { LeftOut, Summary } from './summary.ts';
import { JobTally } from './tally/job.ts';
import { unseenNotices } from './unseen.ts';
import { verdictOf } from './verdict.ts';

function conclude(tally: JobTally, hasGaps = false): Summary {
  const { totals, usersOf } = tally.finish();
  const own = ownView(totals);
  const ownProcesses = new Map(totals.processes.map((process, at) => [process, own.processes[at]!]));
  const findings = findProblems(own, (path) => usersOf(path).map((process) => ownProcesses.get(process)!));
  const missed = missedOf(totals, tally.unwatched, findings);
  const notSeen = [...unseenNotices(totals, tally.unwatched), ...(missed ? [missedNotice(missed, totals)] : [])];
  const verdict = verdictOf(own, findings, totals.complete && !hasGaps && notSeen.length === 0);
  const notices = noticesOf(totals, notSeen);
  const cheaperCommand = isCostly(totals) ? preloadCommand(totals, tally.unwatched) : undefined;
  const estimates = estimatesOf(totals);
  return { ...totals, seconds: own.seconds, estimates, cheaperCommand, missed, notices, verdict, findings };
}

export function summarizeBatches(batches: Iterable<Batch>): Summary {
  const tally = new JobTally();
  for (const batch of batches) tally.add(batch);
  return conclude(tally);
}

/** Returns its first batch, if it has one. `shares` is by agent. */
function addProfile(tally: JobTally, path: string, shares: Map<string, StepShare>): Batch | undefined {
  const reader = new ProfileReader(path);
  let first: Batch | undefined;
  try {
    for (const batch of reader.batches()) {
      first ??= batch;
      if (batch.closing?.step) shares.set(batch.agent.id, batch.closing.step);
      tally.add(batch);
    }
    tally.damagedBytes += reader.damagedBytes;
    return first;
  } finally {
    reader.close();
  }
}

function emptyProfile(path: string): LeftOut {
  return { path, reason: 'it holds no whole interval, so its agent has just started, was killed or had a full disk' };
}

/** Profiles, or directories of them, as one job. A batch that comes twice counts once. */
export function summarizeProfiles(paths: string[]): Summary {
  const tally = new JobTally();
  const { files, leftOut } = findProfiles(paths);
  const starts: ProfileStart[] = [];
  const shares = new Map<string, StepShare>();
  let opened = 0;
  for (const { path, named } of files) {
    try {
      const first = addProfile(tally, path, shares);
      opened++;
      // The notice of an empty report says it for a single profile.
      if (!first && files.length > 1) leftOut.push(emptyProfile(path));
      if (first && !named) starts.push({ path, agent: first.agent, startMs: first.startMs });
    } catch (error) {
      if (named) throw error;
      leftOut.push(leftOutFor(path, error));
    }
  }
  if (opened === 0) throw new IofsError('no-profiles', `no profile can be read. ${leftOutNotices(leftOut)[0]}`);
  // Whoever names one node's file knows that there are others.
  const absent = files.length === 1 && files[0]!.named ? [] : absentTaskNotices(shares.values());
  const hasGaps = absent.length > 0 || !leftOut.every(({ harmless }) => harmless);
  const summary = conclude(tally, hasGaps);
  return {
    ...summary,
    complete: summary.complete && !hasGaps,
    leftOut: leftOut.length > 0 ? leftOut : undefined,
    notices: [...unrelatedRunNotices(starts), ...summary.notices, ...absent, ...leftOutNotices(leftOut)],
  };
}
