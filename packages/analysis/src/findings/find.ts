/** Runs every rule, and ranks what they find. */
import { groupByName } from '../format/names.ts';
import type { FileGroup, FileSummary, Finding, ProcessSummary, Totals, Activity } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { isSharedMemory, mainFilesystemOf } from '../summary/filesystems.ts';
import type { UsersOf } from '../tally/job.ts';
import { adviceOf, isLocal } from './advice.ts';
import { foldSymptoms, joined, type Cause } from './causes.ts';
import { codeFilesOf, withoutFiles } from './code-files.ts';
import { costOf } from './cost.ts';
import { groupsAtFault } from './groups.ts';
import { thoseThatMatter, type Case } from './rule.ts';
import { sitesOf, withLibraryCalls } from './sites.ts';
import { canJudge, ruleOf, RULES } from './table.ts';
import { programOf } from './toolkits.ts';

const MAX_BLAMED = 5;

function mostToBlame<Row extends Activity & { other?: true }>(rows: Row[], blame: Case['blame']): Row[] {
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
  const all = users.size > 0 ? [...users] : totals.processes;
  const named = all.filter(({ command }) => command === found.command);
  return mostToBlame(named.length > 0 ? named : all, found.blame);
}

function groupsOf(files: FileSummary[], blame: Case['blame']): FileGroup[] {
  const groups = groupByName(files.filter((file) => !file.other && blame(file) > 0));
  const weighed = groups.map(({ pattern, rows }) => ({ pattern, files: rows.length, weight: sum(rows, blame) }));
  const isCut = files.some((file) => file.other && blame(file) > 0);
  return thoseThatMatter(weighed, ({ weight }) => weight)
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MAX_BLAMED)
    .map(({ pattern, files: count }) => ({ pattern, files: count, ...(isCut && count > 1 && { atLeast: true }) }));
}

function findingOf(cause: Cause, totals: Totals, usersOf: UsersOf): Finding | undefined {
  const { rule, found, symptoms } = cause;
  const atFault = filesAtFault(found, usersOf);
  const blamed = mostToBlame(atFault, found.blame);
  const processes = (found.processes ?? culprits(found, blamed, totals, usersOf)).slice(0, MAX_BLAMED);
  // An engine that names no callers still knows the command.
  const worst = processes[0] ?? { command: totals.commands[0] ?? '', rank: null };
  if (rule.expectedOf?.includes(worst.command)) return undefined;
  const sites = sitesOf(rule, found, atFault, totals);
  const program = programOf(worst, blamed[0], totals.files, sites?.[0]?.file);
  const filesystem = mainFilesystemOf(blamed, totals);
  const local = !filesystem?.network && isLocal(found, totals);
  const cost = costOf(cause, program, totals, filesystem?.network ? 'file server' : local ? 'local' : 'slow');
  if (!cost) return undefined;
  const { severity, ...figures } = cost;
  return {
    id: rule.id,
    severity,
    title: rule.title,
    message: withLibraryCalls(rule, found, blamed, totals),
    ...adviceOf(rule, program, !local || cost.projection !== undefined, filesystem),
    ...figures,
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
    ...groupsAtFault(found, atFault, usersOf),
    sites,
  };
}

/** Failed calls that may have lost data come first, although they cost little time. */
function urgencyOf({ id, severity, projection }: Finding): number {
  if (severity === 'high') return ruleOf(id).isFailure ? 5 : ruleOf(id).comesFirst ? 4 : 3;
  return severity === 'warning' ? 2 : projection ? 1 : 0;
}

/** What reports show beside a finding: a saving, or for a note its projection or else its time. */
function weightOf({ severity, savingSeconds, projection, seconds }: Finding): number {
  return severity === 'info' ? (projection?.secondsRange.high ?? seconds) : savingSeconds.high;
}

function worstFirst(a: Finding, b: Finding): number {
  return urgencyOf(b) - urgencyOf(a) || weightOf(b) - weightOf(a) || b.seconds - a.seconds;
}

/** The findings, worst first. `job` and the processes of `usersOf` are the program's own view. */
export function findProblems(job: Totals, usersOf: UsersOf): Finding[] {
  const totals = { ...job, files: job.files.filter((file) => !isSharedMemory(file)) };
  const code = codeFilesOf(totals, usersOf);
  const parts = { all: totals, data: withoutFiles(totals, code), code: { ...totals, files: [...code] } };
  const cases = RULES.flatMap((rule) => {
    const found = canJudge(rule, totals) ? rule.detect(parts[rule.judges ?? 'data'], usersOf) : undefined;
    return found ? [{ rule: { ...rule, ...found.wording }, found }] : [];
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
