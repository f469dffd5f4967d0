/** What is wrong with a report on a program of the corpus. None of it depends on the machine's speed. */
import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import type { Program } from './program.ts';
import type { Monitored } from './stage.ts';

const CLEAN_LINES = 15;

/** A busy machine does stall calls, and what the report says about that is true. */
function isStall({ id }: Finding): boolean {
  return id === 'slow-outliers';
}

export function habitsOf({ findings }: Summary): Finding[] {
  return findings.filter((finding) => !isStall(finding));
}

/** The summary asks the user to act on it. Any other is only noted as too small to matter. */
export function isUrged({ severity, projection }: Finding): boolean {
  return severity !== 'info' || projection !== undefined;
}

export function faultsOf(program: Program, { summary, lines }: Omit<Monitored, 'profile'>): string[] {
  const { right, mended, trueOnServer = [] } = program;
  const habits = habitsOf(summary);
  const faults = habits
    .filter((finding) => isUrged(finding) && ![...right, ...trueOnServer].includes(finding.id))
    .map(({ id, severity }) => `${id} (${severity}) is false`);
  if (right.length > 0 && !right.includes(habits[0]?.id ?? '')) faults.push(`${right[0]} is not the top finding`);
  if (mended && !habits[0]?.advice.includes(mended.words)) faults.push(`the advice does not say "${mended.words}"`);
  if (right.length + trueOnServer.length === 0 && !summary.findings.some(isStall) && lines.length > CLEAN_LINES) {
    faults.push(`the summary has ${lines.length} lines`);
  }
  return faults;
}
