/** From the time in a finding's calls, summed over processes and threads, to the time that the run waited for them. */
import type { ProcessSummary, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { ownRunSeconds, waitedShareOf } from '../summary/run-length.ts';
import type { Case } from './rule.ts';

/** Ranks and hosts work at the same time, so the run waits for the one that is hit worst. Returns its share. */
function worstShare(
  { blame, processes, seconds, layerCalls }: Case,
  totals: Totals,
  groupOf: (process: ProcessSummary) => unknown,
  waitedShare: (process: ProcessSummary) => number,
): number | undefined {
  const groups = new Map<unknown, { weight: number; seconds: number }>();
  let all = 0;
  for (const process of processes ?? totals.processes) {
    const group = groups.get(groupOf(process)) ?? { weight: 0, seconds: 0 };
    all += blame(process);
    group.weight += blame(process) * waitedShare(process);
    group.seconds += process.seconds;
    groups.set(groupOf(process), group);
  }
  if (all === 0) return undefined;
  // A rank's blame also counts its calls on other files, such as a log, but it cannot lose more time than it spent.
  const bounded = totals.parallelism > 1 && !layerCalls && seconds > 0;
  const shares = [...groups.values()].map((own) => Math.min(own.weight / all, bounded ? own.seconds / seconds : 1));
  return shares.reduce((most, share) => Math.max(most, share), 0);
}

/** The part of the calls that the busiest of the ranks, hosts or processes that ran side by side made. */
export function callShareOf(found: Case, totals: Totals): number {
  const groupOf = (process: ProcessSummary): unknown =>
    totals.parallelism === 1 ? process : (process.rank ?? process.host);
  return Math.max(worstShare(found, totals, groupOf, () => 1) ?? 0, 1 / totals.concurrency);
}

/** A Darshan log says how long the slowest rank spent on each file that all ranks used. */
function slowestRankSeconds({ layerCalls }: Case): number {
  if (!layerCalls) return Infinity;
  const byPath = new Map(layerCalls.map(({ path, slowestRankSeconds: seconds = Infinity }) => [path, seconds]));
  return sum(byPath.values(), Number);
}

/** What a second of the finding's summed time counts for in the run, from 0 to 1. */
export function waitedShareOfCase(found: Case, totals: Totals): number {
  const usual = waitedShareOf(totals);
  const groupOf = ({ rank, host }: ProcessSummary): unknown => (totals.parallelism === 1 ? host : (rank ?? host));
  const share = totals.processTimes
    ? (worstShare(found, totals, groupOf, ({ waitedShare = usual }) => waitedShare) ?? usual)
    : callShareOf(found, totals);
  const inCalls = found.layerCalls || totals.parallelism > 1 ? Infinity : (totals.ioWallSeconds ?? Infinity);
  const most = Math.min(Math.max(0, ownRunSeconds(totals)), inCalls, slowestRankSeconds(found));
  return found.seconds * share > most ? most / found.seconds : share;
}
