/** Runs every rule, and ranks what they find. A new finding is one file and one row here. */
import { groupByName } from '../names.ts';
import type { FileGroup, FileSummary, Finding, ProcessSummary, Totals, Usage } from '../summary.ts';
import type { UsersOf } from '../tally/job.ts';
import { sum } from '../usage.ts';
import { adviceOf, hasOnlyDiskAdvice, isLocal } from './advice.ts';
import { foldSymptoms, joined, type Cause } from './causes.ts';
import { collectiveNotAggregated } from './collective-not-aggregated.ts';
import { failedLookups } from './failed-lookups.ts';
import { filePerRank } from './file-per-rank.ts';
import { frequentFsync } from './frequent-fsync.ts';
import { ioErrors } from './io-errors.ts';
import { manySmallFiles } from './many-small-files.ts';
import { metadataHeavy } from './metadata-heavy.ts';
import { misaligned } from './misaligned.ts';
import { partialChunks } from './partial-chunks.ts';
import { randomReads } from './random-reads.ts';
import { randomWrites } from './random-writes.ts';
import { rankImbalance } from './rank-imbalance.ts';
import { reReads } from './re-reads.ts';
import { reWrites } from './re-writes.ts';
import { reopenChurn } from './reopen-churn.ts';
import { reverseReads } from './reverse-reads.ts';
import { thoseThatMatter, type Case, type Rule } from './rule.ts';
import { sharedFileWrites } from './shared-file-writes.ts';
import { sievedWrites } from './sieved-writes.ts';
import { singleStripe } from './single-stripe.ts';
import { sitesOf, withOrigin } from './sites.ts';
import { slowOutliers } from './slow-outliers.ts';
import { smallDatasetAccesses } from './small-dataset-accesses.ts';
import { smallIndependentCalls } from './small-independent-calls.ts';
import { smallReads } from './small-reads.ts';
import { smallWrites } from './small-writes.ts';
import { stakeOf } from './stake.ts';
import { programOf } from './toolkits.ts';

/** They need library calls, Lustre or many ranks. */
export const PARALLEL_RULES: readonly Rule[] = [
  partialChunks,
  smallDatasetAccesses,
  smallIndependentCalls,
  collectiveNotAggregated,
  sievedWrites,
  filePerRank,
  singleStripe,
];

export const RULES: readonly Rule[] = [
  smallReads,
  smallWrites,
  randomReads,
  randomWrites,
  reverseReads,
  misaligned,
  reReads,
  reWrites,
  metadataHeavy,
  failedLookups,
  manySmallFiles,
  reopenChurn,
  frequentFsync,
  sharedFileWrites,
  rankImbalance,
  slowOutliers,
  ioErrors,
  ...PARALLEL_RULES,
];

const MAX_BLAMED = 5;

function mostToBlame<Row extends Usage & { other?: true }>(rows: Row[], blame: Case['blame']): Row[] {
  const weighed = rows.map((row) => ({ row, weight: row.other ? 0 : blame(row) }));
  return thoseThatMatter(weighed, ({ weight }) => weight)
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

function groupsOf(files: FileSummary[], blame: Case['blame']): FileGroup[] {
  const groups = groupByName(files.filter((file) => !file.other && blame(file) > 0));
  const weighed = groups.map(({ pattern, rows }) => ({ pattern, files: rows.length, weight: sum(rows, blame) }));
  return thoseThatMatter(weighed, ({ weight }) => weight)
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MAX_BLAMED)
    .map(({ pattern, files: count }) => ({ pattern, files: count }));
}

function findingOf({ rule, found, symptoms }: Cause, totals: Totals, usersOf: UsersOf): Finding | undefined {
  const atFault = filesAtFault(found, usersOf);
  const blamed = mostToBlame(atFault, found.blame);
  const processes = (found.processes ?? culprits(found, blamed, totals, usersOf)).slice(0, MAX_BLAMED);
  // An engine that names no callers still knows the command.
  const worst = processes[0] ?? { command: totals.commands[0] ?? '', rank: null };
  if (rule.expectedOf?.includes(worst.command)) return undefined;
  const sites = sitesOf(rule.id, found, atFault, totals);
  const program = programOf(worst, blamed[0], totals.files, sites?.[0]?.file);
  const local = isLocal(found, totals);
  const stake = stakeOf(found, program, totals, local && hasOnlyDiskAdvice(rule, program));
  if (!stake) return undefined;
  const { severity, ...cost } = stake;
  return {
    id: rule.id,
    severity,
    title: rule.title,
    message: withOrigin(rule.id, found, blamed, totals),
    ...adviceOf(rule, program, !local || cost.projection !== undefined),
    ...cost,
    evidence: found.evidence,
    symptoms: symptoms.map(({ rule: { id, title }, found: { message, evidence } }) => ({
      id,
      title,
      message,
      evidence,
    })),
    files: blamed.map((file) => file.path),
    fileGroups: groupsOf(atFault, found.blame),
    processes: processes.map(({ host, pid, command, rank }) => ({ host, pid, command, rank })),
    sites,
  };
}

/** Failed calls cost little time, and lost data still comes first. */
function urgencyOf({ id, severity, projection }: Finding): number {
  if (severity === 'high') return id === ioErrors.id ? 4 : 3;
  return severity === 'warning' ? 2 : projection ? 1 : 0;
}

function worstFirst(a: Finding, b: Finding): number {
  return urgencyOf(b) - urgencyOf(a) || b.savingSeconds.high - a.savingSeconds.high || b.seconds - a.seconds;
}

/** The findings, worst first. `totals` and the processes of `usersOf` are the program's own view. */
export function findProblems(totals: Totals, usersOf: UsersOf): Finding[] {
  const cases = RULES.flatMap((rule) => {
    const found = canJudge(rule, totals) ? rule.detect(totals) : undefined;
    return found ? [{ rule, found }] : [];
  });
  const judged = foldSymptoms(cases).flatMap((cause) => {
    const finding = findingOf(cause, totals, usersOf);
    return finding ? [{ cause, finding }] : [];
  });
  // One flag can mend two habits of a tool, as `bs=1M` does the reads and the writes of `dd`.
  const byChange = new Map<string, (typeof judged)[number]>();
  for (const next of judged.sort((a, b) => worstFirst(a.finding, b.finding))) {
    const change = `${next.finding.processes[0]?.command}\0${next.finding.advice}`;
    const first = byChange.get(change);
    const cause = first && joined(first.cause, next.cause);
    byChange.set(change, cause ? { cause, finding: findingOf(cause, totals, usersOf) ?? first.finding } : next);
  }
  return Array.from(byChange.values(), ({ finding }) => finding).sort(worstFirst);
}
