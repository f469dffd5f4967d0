/** How much of the run a finding stands for, and so how severe it is. */
import type { Finding, Severity, Totals } from '../summary.ts';
import { sum } from '../usage.ts';
import type { Case } from './rule.ts';

/** An assumed trip to a file server. It keeps a trial on a fast local disk from hiding what a cluster will show. */
const SERVER_CALL_SECONDS = 200e-6;
const NEGLIGIBLE_SECONDS = 0.02;
const HIGH_SHARE = 0.1;
const WARNING_SHARE = 0.01;

/** Ranks and hosts work at the same time, so the run waits for the one that is hit worst. */
function worstShare({ blame, processes }: Case, totals: Totals): number {
  if (totals.parallelism === 1) return 1;
  const blamed = new Map<number | string, number>();
  for (const process of processes ?? totals.processes) {
    const worker = process.rank ?? process.host;
    blamed.set(worker, (blamed.get(worker) ?? 0) + blame(process));
  }
  const all = sum(blamed.values(), Number);
  return all > 0 ? Math.max(...blamed.values()) / all : 1 / totals.parallelism;
}

function severityOf(seconds: number, { runSeconds }: Totals): Severity {
  if (seconds < Math.max(NEGLIGIBLE_SECONDS, WARNING_SHARE * runSeconds)) return 'info';
  return seconds < Math.max(10 * NEGLIGIBLE_SECONDS, HIGH_SHARE * runSeconds) ? 'warning' : 'high';
}

export function stakeOf(
  found: Case,
  totals: Totals,
): Pick<Finding, 'severity' | 'seconds' | 'summedSeconds' | 'serverSeconds'> {
  const share = worstShare(found, totals);
  const [seconds, serverSeconds] = [found.seconds * share, found.calls * share * SERVER_CALL_SECONDS];
  const severity = found.severity ?? severityOf(Math.max(seconds, serverSeconds), totals);
  const projected = !found.severity && severity !== 'info' && serverSeconds > seconds;
  return { severity, seconds, summedSeconds: found.seconds, ...(projected && { serverSeconds }) };
}
