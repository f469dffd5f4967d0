/** Runs every rule, and ranks what they find. A new finding is one file and one row here. */
import type { FileSummary, Finding, ProcessSummary, Totals, Usage } from '../summary.ts';
import type { UsersOf } from '../tally/job.ts';
import { failedLookups } from './failed-lookups.ts';
import { frequentFsync } from './frequent-fsync.ts';
import { ioErrors } from './io-errors.ts';
import { manySmallFiles } from './many-small-files.ts';
import { metadataHeavy } from './metadata-heavy.ts';
import { misaligned } from './misaligned.ts';
import { randomReads } from './random-reads.ts';
import { randomWrites } from './random-writes.ts';
import { rankImbalance } from './rank-imbalance.ts';
import { reReads } from './re-reads.ts';
import { reopenChurn } from './reopen-churn.ts';
import { reverseReads } from './reverse-reads.ts';
import type { Case, Rule } from './rule.ts';
import { sharedFileWrites } from './shared-file-writes.ts';
import { slowOutliers } from './slow-outliers.ts';
import { smallReads } from './small-reads.ts';
import { smallWrites } from './small-writes.ts';
import { stakeOf } from './stake.ts';

export const RULES: readonly Rule[] = [
  smallReads,
  smallWrites,
  randomReads,
  randomWrites,
  reverseReads,
  misaligned,
  reReads,
  metadataHeavy,
  failedLookups,
  manySmallFiles,
  reopenChurn,
  frequentFsync,
  sharedFileWrites,
  rankImbalance,
  slowOutliers,
  ioErrors,
];

const MAX_BLAMED = 5;

function mostToBlame<Row extends Usage & { other?: true }>(rows: Row[], blame: Case['blame']): Row[] {
  return rows
    .map((row) => ({ row, weight: row.other ? 0 : blame(row) }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MAX_BLAMED)
    .map(({ row }) => row);
}

function filesAtFault({ files, processes }: Case, usersOf: UsersOf): FileSummary[] {
  const named = new Set(processes);
  return processes ? files.filter(({ path }) => usersOf(path).some((user) => named.has(user))) : files;
}

function culprits(found: Case, files: FileSummary[], totals: Totals, usersOf: UsersOf): ProcessSummary[] {
  const users = new Set(files.flatMap((file) => usersOf(file.path)));
  return mostToBlame(users.size > 0 ? [...users] : totals.processes, found.blame);
}

export function canJudge({ id, needsExactMode }: Rule, { mode, unjudged }: Totals): boolean {
  return !unjudged?.[id] && (!needsExactMode || mode === 'exact');
}

/** The findings, with the most time at stake first. */
export function findProblems(totals: Totals, usersOf: UsersOf): Finding[] {
  const findings = RULES.flatMap((rule): Finding[] => {
    const { id, title, advice, adviceFor } = rule;
    const found = canJudge(rule, totals) ? rule.detect(totals) : undefined;
    if (!found) return [];
    const { message, evidence } = found;
    const { severity, ...stake } = stakeOf(found, totals);
    const blamed = mostToBlame(filesAtFault(found, usersOf), found.blame);
    const processes = (found.processes ?? culprits(found, blamed, totals, usersOf))
      .slice(0, MAX_BLAMED)
      .map(({ host, pid, command, rank }) => ({ host, pid, command, rank }));
    const files = blamed.map((file) => file.path);
    return [{ id, severity, title, message, advice, adviceFor, ...stake, evidence, files, processes }];
  });
  return findings.sort((a, b) => b.seconds - a.seconds);
}
