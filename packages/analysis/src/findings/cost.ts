/** How much of the run a finding stands for, how severe that is, and how much mending it can win. */
import type { Finding, Severity, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { ownRunRange, ownRunSeconds } from '../summary/run-length.ts';
import { projectionOf } from './projection.ts';
import type { Case } from './rule.ts';
import type { Program } from './toolkits.ts';

export const HIGH = { share: 0.1, seconds: 0.2 };
const WARNING = { share: 0.03, seconds: 0.02 };
/** Below this share of the run, what most programs do is no finding. */
const ORDINARY_SHARE = 0.02;
/** What a program may spend around a call, at most: the way to it, and the making of its arguments. */
const AROUND_CALL_SECONDS = { compiled: 5e-6, other: 20e-6 };
/** The slowest common codecs, in compressed bytes. */
const CODEC_BYTES_PER_SECOND = 20e6;

/** Ranks and hosts work at the same time, so the run waits for the one that is hit worst. */
function worstShare({ blame, processes, seconds, layerCalls }: Case, totals: Totals): number {
  const blamed = new Map<unknown, { weight: number; seconds: number }>();
  for (const process of processes ?? totals.processes) {
    const worker = totals.parallelism === 1 ? process : (process.rank ?? process.host);
    const known = blamed.get(worker) ?? { weight: 0, seconds: 0 };
    blamed.set(worker, { weight: known.weight + blame(process), seconds: known.seconds + process.seconds });
  }
  const all = sum(blamed.values(), ({ weight }) => weight);
  // A rank's blame also counts its calls on other files, such as a log, but it cannot lose more time than it spent.
  const bounded = totals.parallelism > 1 && !layerCalls && seconds > 0;
  const shares = [...blamed.values()].map((own) => Math.min(own.weight / all, bounded ? own.seconds / seconds : 1));
  const worst = shares.reduce((most, share) => Math.max(most, share), 0);
  return Math.max(all > 0 ? worst : 0, 1 / totals.concurrency);
}

/** An interpreter takes longer, and so does an I/O library. */
function aroundCallSeconds({ specific, languages, readyMade }: Program): number {
  const compiled = readyMade || languages.some((language) => language === 'C' || language === 'Fortran');
  return AROUND_CALL_SECONDS[compiled && specific.every((name) => name === 'dd') ? 'compiled' : 'other'];
}

type Cost = Pick<Finding, 'severity' | 'seconds' | 'summedSeconds' | 'savingSeconds' | 'serverSeconds' | 'projection'>;

/** Nothing if the case is not worth a word. `beyondHelp` says that no advice can make it faster where it ran. */
export function costOf(found: Case, program: Program, totals: Totals, beyondHelp: boolean): Cost | undefined {
  const share = worstShare(found, totals);
  const seconds = found.seconds * share;
  const run = ownRunSeconds(totals);
  const reaches = (cost: number, level: typeof HIGH): boolean => cost >= Math.max(level.seconds, level.share * run);
  if (found.ordinary && seconds < ORDINARY_SHARE * run) return undefined;

  const codecSeconds = program.chunked ? (share * (found.repeatedBytes ?? 0)) / CODEC_BYTES_PER_SECOND : 0;
  const around = found.spareSeconds === undefined ? 0 : seconds / 2 + share * found.calls * aroundCallSeconds(program);
  const high = beyondHelp ? 0 : Math.min(ownRunRange(totals).high, seconds + around + codecSeconds);
  const savingSeconds = { low: Math.min(high, (share * (found.spareSeconds ?? 0)) / 3), high };

  const warns = (reaches(seconds, WARNING) && !found.ordinary) || reaches(codecSeconds, HIGH);
  const measured: Severity = reaches(seconds, HIGH) ? 'high' : warns ? 'warning' : 'info';
  const severity = found.severity ?? (beyondHelp ? 'info' : measured);
  const projection = found.severity || severity === 'high' ? undefined : projectionOf(found, share, totals);
  const shown = projection && projection.seconds >= Math.max(2 * seconds, HIGH.seconds / 2, HIGH.share * run);
  const stake = { severity, seconds, summedSeconds: found.seconds, savingSeconds };
  if (shown) return { ...stake, serverSeconds: projection.seconds, projection };
  return beyondHelp && found.ordinary ? undefined : stake;
}
