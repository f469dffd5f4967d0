import { formatBytes, formatCount, formatSeconds } from '../../format/units.ts';
import { OTHER, type Totals } from '../../summary.ts';
import { allCallsOf, bytesOf, opensOf, sum } from '../../summary/activity.ts';
import { HIGH, reaches, waitedShareOf, WARNING } from '../../summary/run-length.ts';
import type { ProgramSummary } from '../../summary/tasks.ts';
import type { Rule } from '../rule.ts';
import { isShell } from '../toolkits.ts';

const MIN_STARTS = 200;
/** A process that takes more than this, or moves more, has work enough to be worth its start. */
const LITTLE = { cpuSeconds: 0.1, bytes: 4 * 1024 * 1024 };
/** Of so short a process, at least this part is taken to be its start and its end. */
const SURE_SHARE = 0.4;
/** A build has to start these once for each source file. */
const COMPILERS = /^(cc1.*|f951|as|ld(\..*)?|collect2|(.*-)?(g?cc|[cg]\+\+|gfortran|clang.*))$/;

function doesLittle(program: ProgramSummary): boolean {
  const { command, processCount, cpuSeconds } = program;
  if (processCount < MIN_STARTS || cpuSeconds === null || command === OTHER || COMPILERS.test(command)) return false;
  return cpuSeconds < processCount * LITTLE.cpuSeconds && bytesOf(program) < processCount * LITTLE.bytes;
}

/** The part of the run that stands for this much of the job's processor time, with its waits for a core. */
function runSecondsOf(
  cpuSeconds: number,
  { tasks, time: { computingSeconds = 0, queuedSeconds = 0 } }: Totals,
): number {
  return cpuSeconds && ((computingSeconds + queuedSeconds) * cpuSeconds) / sum(tasks, (task) => task.cpuSeconds ?? 0);
}

export const manyStarts: Rule = {
  id: 'many-starts',
  title: 'A program is started again and again',
  direction: null,
  siteWeight: null,
  darshan: { never: 'Darshan does not follow the processes that a job starts' },
  explains: ['reopen-churn', 're-reads', 'failed-lookups', 'metadata-heavy', 'imports'],
  judges: 'all',
  advice: 'Each start loads the program and opens its inputs anew. Give one process many items: a list, or all files.',
  adviceFor: {},
  detect(totals, usersOf) {
    // The ranks of a parallel program are started once each.
    const ranked = new Set(totals.processes.flatMap(({ rank, command }) => (rank === null ? [] : command)));
    const candidates = totals.programs.filter(
      (each) => doesLittle(each) && !(ranked.has(each.command) && each.processCount < 2 * totals.parallelism),
    );
    // A shell is mostly started to start something else.
    const program = candidates.find(({ command }) => !isShell(command)) ?? candidates[0];
    if (!program) return undefined;
    const { command, processCount: starts, task } = program;
    const cpuSeconds = program.cpuSeconds!;
    const seconds = runSecondsOf(cpuSeconds, totals);
    if (!reaches(seconds, WARNING, totals)) return undefined;
    const isOwn = (process: { command: string }): boolean => process.command === command;
    const meanBytes = bytesOf(program) / starts;
    // An older profile may not say how much each program copied.
    const bytes = program.calls.copy && !program.copiedBytes ? '' : ` and ${formatBytes(meanBytes)} of I/O`;
    const waited = program.seconds * waitedShareOf(totals);
    return {
      message:
        `${command} was started ${formatCount(starts)} times, for ${formatSeconds(cpuSeconds / starts)} of processor ` +
        `time${bytes} each: ${formatSeconds(cpuSeconds)} in all.`,
      evidence: { starts, cpuSeconds, meanBytes },
      seconds: program.seconds,
      savingSeconds: { low: SURE_SHARE * Math.max(seconds, waited), high: seconds + waited },
      // A `high` finding makes the verdict blame I/O, which processor time alone must not.
      severity: reaches(waited, HIGH, totals) ? 'high' : 'warning',
      calls: allCallsOf(program),
      trips: opensOf(program),
      files: totals.files.filter(({ path }) => 2 * usersOf(path).filter(isOwn).length > usersOf(path).length),
      blame: allCallsOf,
      processes: totals.processes.filter(isOwn),
      command,
      groups: { programs: [command], tasks: task === undefined ? [] : [task] },
    };
  },
};
