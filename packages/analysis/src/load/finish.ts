/** From a job's totals to its finished summary. */
import { preloadCommand } from '../coverage/commands.ts';
import { isIdle, noticesOf } from '../coverage/notices.ts';
import { unseenNotices } from '../coverage/unseen.ts';
import { unwatchedIoOf, unwatchedNotice } from '../coverage/unwatched.ts';
import { findProblems } from '../findings/find.ts';
import { withFindings } from '../findings/groups.ts';
import type { Conclusions, Summary, Totals } from '../summary.ts';
import { filesUsed } from '../summary/directories.ts';
import { isSharedMemory } from '../summary/filesystems.ts';
import type { JobTally } from '../tally/job.ts';
import { inOwnCalls } from '../tally/own-calls.ts';
import { estimatesOf } from '../verdict/estimates.ts';
import { isCostly, monitorCost } from '../verdict/monitor-cost.ts';
import { removeRoundTrips, runTimeOf } from '../verdict/run-time.ts';
import { type Coverage, verdictOf } from '../verdict/verdict.ts';

/** What only the search for the profiles can tell. */
export interface Sources extends Pick<Conclusions, 'leftOut'> {
  /** A part of the job is known to have no profile among those that were read. */
  hasGaps: boolean;
  noticesBefore: string[];
  noticesAfter: string[];
}

const NO_SOURCES: Sources = { hasGaps: false, noticesBefore: [], noticesAfter: [] };

/** `own` is `counted` in the program's own calls, row for row. */
export function summaryOf(counted: Totals, own: Totals, conclusions: Conclusions): Summary {
  const used = new Set(filesUsed(counted));
  const files = own.files.filter((file, at) => used.has(counted.files[at]!) && !isSharedMemory(file));
  const view = {
    ...own,
    ...withFindings(own, conclusions.findings),
    ...conclusions,
    filesUsed: files,
    idle: isIdle(counted),
  };
  return { ...counted, ...withFindings(counted, conclusions.findings), seconds: own.seconds, ...conclusions, view };
}

function coverageOf({ complete, losses }: Totals, hasUncounted: boolean): Coverage {
  if (hasUncounted) return 'partial';
  if (complete) return 'whole';
  const { unfinishedAgents, missingBatches, unwrittenBatches, damagedBytes } = losses;
  return unfinishedAgents > 0 && missingBatches + unwrittenBatches + damagedBytes === 0 ? 'so far' : 'partial';
}

export function finish(tally: JobTally, sources = NO_SOURCES): Summary {
  const { totals, usersOf } = tally.finish();
  const { unwatched } = tally;
  totals.complete &&= !sources.hasGaps;
  const own = inOwnCalls(totals);
  // `own` has the same two objects.
  Object.assign(totals.monitor, monitorCost(tally.health, own));
  Object.assign(totals.time, runTimeOf(own));
  removeRoundTrips(own);
  const ownProcesses = new Map(totals.processes.map((process, at) => [process, own.processes[at]!]));
  const findings = findProblems(own, (path) => usersOf(path).map((process) => ownProcesses.get(process)!));
  const missed = unwatchedIoOf(totals, unwatched, findings);
  const uncounted = [...unseenNotices(totals, unwatched), ...(missed ? [unwatchedNotice(missed, totals)] : [])];
  return summaryOf(totals, own, {
    estimates: estimatesOf(totals),
    cheaperCommand: isCostly(totals) ? preloadCommand(totals, unwatched) : undefined,
    missed,
    notices: [...sources.noticesBefore, ...noticesOf(totals, uncounted), ...sources.noticesAfter],
    verdict: verdictOf(own, findings, coverageOf(totals, uncounted.length > 0)),
    findings,
    leftOut: sources.leftOut,
  });
}
