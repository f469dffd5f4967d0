/** What mending all findings would save. */
import { mostSaving } from '../findings/saving.ts';
import { ruleOf } from '../findings/table.ts';
import type { Finding, Range, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';

function namesOf({ files, fileGroups }: Finding): string[] {
  return [...files, ...fileGroups.map(({ pattern }) => pattern)];
}

/** The reads of a file and its writes are different calls. Any other two findings on one file may count the same ones. */
function mayShareCalls(a: Finding, b: Finding): boolean {
  const [first, second] = [a, b].map(({ id, symptoms }) => (symptoms.length === 0 ? ruleOf(id).direction : null));
  if (first && second && first !== second) return false;
  const [names, others] = [namesOf(a), namesOf(b)];
  return names.length === 0 || others.length === 0 || names.some((name) => others.includes(name));
}

/** Findings on the same calls are not added up: the best of them counts. */
export function totalSaving(findings: Finding[], totals: Totals): Range {
  let groups: Finding[][] = [];
  for (const finding of findings.filter(({ severity }) => severity !== 'info')) {
    const near = groups.filter((group) => group.some((other) => mayShareCalls(finding, other)));
    groups = [...groups.filter((group) => !near.includes(group)), [finding, ...near.flat()]];
  }
  const best = (bound: keyof Range): number[] =>
    groups.map((group) => Math.max(...group.map(({ savingSeconds }) => savingSeconds[bound])));
  const { idleSeconds = 0 } = totals.time;
  const busy = mostSaving(totals) - idleSeconds;
  const high = Math.max(0, ...best('high'), Math.min(busy, sum(best('high'), Number)));
  // Findings that hit different ranks or processes may cost their time side by side.
  const low = totals.concurrency === 1 ? sum(best('low'), Number) : Math.max(0, ...best('low'));
  return { low: Math.min(low, high), high };
}
