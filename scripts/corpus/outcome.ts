/** One report, set against what was measured without the monitor. */
import type { Range, Summary } from '@iofs-ts/analysis/summary';
import { faultsOf, habitsOf } from './judge.ts';
import type { Measurement } from './measurement.ts';
import type { Program } from './program.ts';

/** Starting a program, which the monitor times a little differently, and the jitter of any two runs. */
const NOISE = { seconds: 0.02, share: 0.05 };

export interface Outcome {
  program: Program;
  place: string;
  engine: string;
  summary: Summary;
  plainSeconds: number;
  /** What the program's fix wins, if it has one, and what running from memory wins. */
  fixGain?: number;
  memoryGain: number;
  /** The larger of those gains, as a share of the plain run. */
  bestShare: number;
  /** Only with a `high` finding: what the report says can be won, and what following its advice won. */
  promise?: { range: Range; trueGain: number };
  addedSeconds: number;
  /** What is wrong with the report, apart from the targets. */
  faults: string[];
}

/** Of several runs, the fastest is the least disturbed. */
function fastest(seconds: number[]): number {
  return Math.min(...seconds);
}

function promiseOf({ right, mended }: Program, summary: Summary, fixGain = 0, memoryGain = 0): Outcome['promise'] {
  const high = summary.findings.find(({ severity }) => severity === 'high');
  if (!high) return undefined;
  // One fix may mend several findings, as a larger block does for dd's reads and writes. The verdict has their total.
  const mendedTogether = habitsOf(summary).filter(({ id }) => right.includes(id)).length > 1;
  const isMended = mended !== undefined && right.includes(high.id);
  // Where the program cannot be changed, the advice is faster storage.
  return {
    range: (isMended && mendedTogether ? summary.verdict : high).savingSeconds,
    trueGain: isMended ? fixGain : memoryGain,
  };
}

export function outcomeOf(listed: Program, measurement: Measurement, engine: string, summary: Summary): Outcome {
  const program =
    listed.suffersOnlyOnServer && measurement.place === 'local' ? { ...listed, mended: undefined } : listed;
  const { plain, fixed, memory } = measurement.seconds;
  const plainSeconds = fastest(plain);
  const fixGain = fixed.length > 0 ? plainSeconds - fastest(fixed) : undefined;
  const memoryGain = plainSeconds - fastest(memory);
  const addedSeconds = summary.runSeconds - plainSeconds;

  const noise = NOISE.seconds + NOISE.share * plainSeconds + (Math.max(...plain) - plainSeconds);
  const { low, high } = summary.monitor.addedRange;
  const faults = faultsOf(program, { summary, lines: measurement.monitored[engine]!.lines });
  if (addedSeconds < low - noise || addedSeconds > high + noise) faults.push("the monitor's cost is outside its range");
  if (summary.verdict.ioSeconds > plainSeconds + noise) faults.push('the time in I/O exceeds the plain run');
  if (program.mended && fixGain! < -noise) faults.push('the advice makes it slower');

  const bestShare = Math.max(fixGain ?? 0, memoryGain) / plainSeconds;
  const promise = promiseOf(program, summary, fixGain, memoryGain);
  const { place } = measurement;
  return {
    program,
    place,
    engine,
    summary,
    plainSeconds,
    fixGain,
    memoryGain,
    bestShare,
    promise,
    addedSeconds,
    faults,
  };
}
