/** Finds the steps of a job that lack a node's profile altogether: no file tells of that, but the other nodes do. */
import type { Closing, StepShare } from '@iofs-ts/core/batch';
import { formatList, plural } from '../format/units.ts';

const NAMED_STEPS = 3;

/** Several runs that have no name add up under one, and then only a remainder shows that a node is missing. */
function absentTasks({ tasks, allTasks, unnamed }: StepShare): number {
  return unnamed ? (allTasks - (tasks % allTasks)) % allTasks : allTasks - tasks;
}

function absentStepNotices(shares: StepShare[]): string[] {
  const steps = new Map<string, StepShare>();
  for (const share of shares) {
    const key = `${share.name} ${share.allTasks}`;
    steps.set(key, { ...share, tasks: share.tasks + (steps.get(key)?.tasks ?? 0) });
  }
  const gaps = [...steps.values()]
    .filter((step) => absentTasks(step) > 0)
    .map((step) => `${absentTasks(step)} of ${plural(step.allTasks, 'task')} of ${step.name}`);
  if (gaps.length === 0) return [];
  return [
    `Incomplete: no finished profile covers ${formatList(gaps, NAMED_STEPS)}. ` +
      'Their node is still at work, ran them without iofs-task, or wrote its profile elsewhere.',
  ];
}

/** `closings` has one entry for each agent that has finished. */
export function absentTaskNotices(closings: Pick<Closing, 'step' | 'steps' | 'remoteLauncher'>[]): string[] {
  // The site's agents see every task of `srun`, also those that the user's own iofs has counted or missed.
  const ofSite = closings.filter(({ steps }) => steps);
  const launchers = [...new Set(closings.flatMap(({ remoteLauncher }) => remoteLauncher ?? []))].filter(
    (launcher) => launcher !== 'srun' || ofSite.length === 0,
  );
  const remote =
    `Incomplete: what the job started through ${formatList(launchers, NAMED_STEPS)} is not in this report. ` +
    'Put iofs-task in front of the program that runs on the nodes.';
  return [
    ...absentStepNotices((ofSite.length > 0 ? ofSite : closings).flatMap(({ step, steps }) => step ?? steps ?? [])),
    ...(launchers.length > 0 ? [remote] : []),
  ];
}
