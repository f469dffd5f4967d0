/** The rows of the tables of programs and of tasks, for the terminal and the page. */
import { formatBytes, formatCount, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import { bytesOf, sum } from '@iofs-ts/analysis/summary/activity';
import { usesFuse } from '@iofs-ts/analysis/summary/run-length';
import type { ProcessGroup, TaskSummary } from '@iofs-ts/analysis/summary/tasks';

export type Grouping = 'program' | 'task';

/** From this many processes on, a list of them says little. */
const MANY_PROCESSES = 30;
/** A task that writes nothing is only a helper, unless it reads this much, or takes this long and this share of the run. */
const HELPER = { bytes: 2 ** 20, seconds: 1, share: 0.1 };

/** Such as the dozens of processes with which pyenv or a module system finds the real program. */
function isHelper(task: TaskSummary, runSeconds: number): boolean {
  const isBrief = (task.wallSeconds ?? Infinity) < Math.max(HELPER.seconds, HELPER.share * runSeconds);
  return isBrief && bytesOf(task) === task.read.bytes && task.read.bytes < HELPER.bytes;
}

/** Whether programs and tasks are shown unasked. The ranks of one program are no workflow. */
export function showsGroups({ tasks, parallelism, runSeconds }: SummaryView): boolean {
  const named = tasks.filter(({ namedBy }) => namedBy !== 'program' && namedBy !== 'runner');
  const processes = sum(tasks, (task) => (isHelper(task, runSeconds) ? 0 : task.processCount));
  return named.length > 1 || (tasks.length > 1 && processes - parallelism >= MANY_PROCESSES);
}

export function groupsBy(by: Grouping, { programs, tasks }: SummaryView): [label: string, group: ProcessGroup][] {
  if (by === 'program') return programs.map((program) => [program.command, program]);
  return tasks.map((task) => [task.runs > 1 ? `${task.name} ×${formatCount(task.runs)}` : task.name, task]);
}

const GROUP_COLUMNS = [
  ['processes', 'count', (group) => group.processCount],
  ['wall', 'seconds', (group) => group.wallSeconds],
  ['CPU', 'seconds', (group) => group.cpuSeconds],
  ['in I/O', 'seconds', (group) => group.seconds],
  ['read', 'bytes', (group) => group.read.bytes],
  ['written', 'bytes', (group) => group.write.bytes],
  ['copied', 'bytes', (group) => group.copiedBytes ?? 0],
  ['metadata', 'count', (group) => group.metadataCalls ?? 0],
] as const satisfies [string, string, (group: ProcessGroup) => number | null][];

/** Most jobs copy nothing, and get no column for it. */
export function groupColumns({ programs }: SummaryView): (typeof GROUP_COLUMNS)[number][] {
  return GROUP_COLUMNS.filter(([title]) => title !== 'copied' || programs.some((program) => program.copiedBytes));
}

export const FORMATS = { count: formatCount, seconds: formatSeconds, bytes: formatBytes };

/** What a reader must know about the times in these tables. */
export function groupsNoteOf(summary: SummaryView): string {
  if (summary.darshan) return 'A Darshan log does not tell programs or tasks apart.';
  if (summary.programs.some(({ wallSeconds }) => wallSeconds === null)) {
    return 'This profile does not say who started a process or how long it ran, so each is taken for a task of its own.';
  }
  const summed = 'Times are summed over the processes or runs of a row.';
  if (!usesFuse(summary)) return summed;
  return `${summed} Under FUSE, wall time includes the monitor's, and the times of short processes are estimates.`;
}
