/** Which programs and tasks a finding belongs to. */
import { GROUP_OF } from '@iofs-ts/core/operations';
import type { FileSummary, Finding, Totals } from '../summary.ts';
import { entriesOf, sum } from '../summary/activity.ts';
import type { GroupTotals, ProcessGroup } from '../summary/tasks.ts';
import type { UsersOf } from '../tally/job.ts';
import { addWeight } from '../tally/tasks/weights.ts';
import { type Case, thoseThatMatter } from './rule.ts';

/** A program or task with less of the blame than this part of the worst one's is not named. */
const MIN_SHARE = 0.2;
const MAX_NAMED = 20;

function worstOf(weights: Map<string, number>): string[] {
  const sorted = [...weights].sort((a, b) => b[1] - a[1]).slice(0, MAX_NAMED);
  return sorted.filter(([, weight]) => weight > 0 && weight >= MIN_SHARE * sorted[0]![1]).map(([name]) => name);
}

/** The blame for each file is divided among its users, as each of them is to blame. */
export function groupsAtFault(found: Case, files: FileSummary[], usersOf: UsersOf): Pick<Finding, keyof GroupTotals> {
  if (found.groups) return found.groups;
  const [programs, tasks] = [new Map<string, number>(), new Map<string, number>()];
  const named = found.processes && new Set(found.processes);
  for (const file of thoseThatMatter(files, found.blame)) {
    const users = usersOf(file.path).filter((user) => named?.has(user) ?? true);
    const all = sum(users, found.blame);
    for (const user of users) {
      const weight = found.blame(file) * (all > 0 ? found.blame(user) / all : 1 / users.length);
      addWeight(programs, user.command, weight);
      if (user.task !== undefined) addWeight(tasks, user.task, weight);
    }
  }
  return { programs: worstOf(programs), tasks: worstOf(tasks) };
}

/** `own` is in the program's own calls, and `findings` has the worst first. */
export function withFindings(own: Totals, findings: Finding[]): GroupTotals {
  const finish = <Group extends ProcessGroup>(group: Group, kind: keyof GroupTotals, name: string): Group => ({
    ...group,
    metadataCalls: sum(entriesOf(group.calls), ([call, { count }]) => (GROUP_OF[call] === 'metadata' ? count : 0)),
    finding: findings.find((finding) => finding[kind]?.includes(name))?.id ?? null,
  });
  return {
    programs: own.programs.map((program) => finish(program, 'programs', program.command)),
    tasks: own.tasks.map((task) => finish(task, 'tasks', task.name)),
  };
}
