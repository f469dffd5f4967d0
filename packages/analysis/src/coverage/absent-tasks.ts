/** Finds the steps of a job that lack a node's profile altogether: no file tells of that, but the other nodes do. */
import type { StepShare } from '@iofs-ts/core/batch';
import { formatList, plural } from '../format/units.ts';

const NAMED_STEPS = 3;

/** `shares` has one entry for each agent. */
export function absentTaskNotices(shares: Iterable<StepShare>): string[] {
  const steps = new Map<string, StepShare>();
  for (const share of shares) {
    steps.set(share.name, { ...share, tasks: share.tasks + (steps.get(share.name)?.tasks ?? 0) });
  }
  const gaps = [...steps.values()]
    .filter(({ tasks, allTasks }) => tasks < allTasks)
    .map(({ name, tasks, allTasks }) => `${allTasks - tasks} of ${plural(allTasks, 'task')} of ${name}`);
  if (gaps.length === 0) return [];
  return [
    `Incomplete: no finished profile covers ${formatList(gaps, NAMED_STEPS)}. ` +
      'Their node is still at work, ran them unmonitored, or wrote its profile elsewhere.',
  ];
}
