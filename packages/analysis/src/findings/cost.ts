/** How much of the run a finding stands for, how severe that is, and how much mending it can save. */
import type { Finding, Severity, Totals } from '../summary.ts';
import { HIGH, ownRunSeconds, reaches, WARNING } from '../summary/run-length.ts';
import { hasOnlyDiskAdvice } from './advice.ts';
import type { Cause } from './causes.ts';
import { projectionOf } from './projection.ts';
import { savingOf, workOf } from './saving.ts';
import type { Program } from './toolkits.ts';
import { callShareOf, waitedShareOfCase } from './waits.ts';

/** Below this share of the run, what most programs do is no finding. */
const ORDINARY_SHARE = 0.02;

type Cost = Pick<Finding, 'severity' | 'seconds' | 'summedSeconds' | 'savingSeconds' | 'serverSeconds' | 'projection'>;

/** Where the files lie. `local` means that node-local disk would not be faster, and `slow` that it might. */
type Storage = 'local' | 'slow' | 'file server';

/** Nothing if the case is not worth a word. */
export function costOf(cause: Cause, program: Program, totals: Totals, storage: Storage): Cost | undefined {
  const isLocal = storage === 'local';
  const { rule, found } = cause;
  const share = waitedShareOfCase(found, totals);
  const seconds = found.seconds * share;
  const run = ownRunSeconds(totals);
  if (found.ordinary && seconds < ORDINARY_SHARE * run) return undefined;

  const beyondHelp = isLocal && hasOnlyDiskAdvice(rule, program);
  const savingSeconds = beyondHelp ? { low: 0, high: 0 } : savingOf(cause, program, share, !isLocal, totals);
  const work = workOf(cause, program, share, totals);
  const warns = (reaches(seconds, WARNING, totals) && !found.ordinary) || reaches(work.high, HIGH, totals);
  const measured: Severity = reaches(seconds + work.low, HIGH, totals) ? 'high' : warns ? 'warning' : 'info';
  const severity = found.severity ?? (beyondHelp ? 'info' : measured);
  const projection =
    found.severity || severity === 'high' || storage === 'file server'
      ? undefined
      : projectionOf(found, callShareOf(found, totals), totals);
  const shown = projection && projection.seconds >= Math.max(2 * seconds, HIGH.seconds / 2, HIGH.share * run);
  const cost = { severity, seconds, summedSeconds: found.seconds, savingSeconds };
  if (shown) return { ...cost, serverSeconds: projection.seconds, projection };
  return beyondHelp && found.ordinary ? undefined : cost;
}
