/** The targets for the first line of a report, and for its ranges. */
import type { Outcome } from './outcome.ts';

export interface Target {
  /** The cases that it counts. */
  title: string;
  /** The share of those that must be right. Without one, the figure is only shown. */
  least?: number;
  applies: (outcome: Outcome) => boolean;
  isMet: (outcome: Outcome) => boolean;
  /** Names a miss in the program's row. */
  miss?: string;
}

/** The targets for ranges belong together: widening a range to meet the one misses the other. */
export const TARGETS: Target[] = [
  {
    title: 'no "yes" where the fix and memory win under 5%',
    least: 1,
    applies: ({ bestShare }) => bestShare < 0.05,
    isMet: ({ summary }) => summary.verdict.answer !== 'yes',
    miss: 'a false yes',
  },
  {
    title: 'no all-clear where either wins over 30%',
    least: 1,
    applies: ({ bestShare }) => bestShare > 0.3,
    isMet: ({ summary }) => summary.verdict.answer !== 'no',
    miss: 'a false all-clear',
  },
  {
    title: 'the true gain of a `high` finding is in its range',
    least: 0.9,
    applies: ({ promise }) => promise !== undefined,
    isMet: ({ promise }) => promise!.trueGain >= promise!.range.low && promise!.trueGain <= promise!.range.high,
    miss: 'the gain is outside its range',
  },
  {
    title: "that range's top is at most 3 times its bottom",
    least: 0.8,
    applies: ({ promise }) => promise !== undefined,
    isMet: ({ promise }) => promise!.range.high <= 3 * promise!.range.low,
    miss: 'the range is wide',
  },
  {
    // A range comes from the monitored run and the gain from others, and a shared machine's speed drifts between them.
    title: 'the gain is in its range, each as a share of its own run',
    applies: ({ promise }) => promise !== undefined,
    isMet: ({ promise, plainSeconds, summary }) => {
      const gain = (promise!.trueGain / plainSeconds) * summary.verdict.runSeconds;
      return gain >= promise!.range.low && gain <= promise!.range.high;
    },
  },
];

export interface Score {
  met: number;
  cases: number;
  isMissed: boolean;
}

export function scoreOf({ applies, isMet, least = 0 }: Target, outcomes: Outcome[]): Score {
  const cases = outcomes.filter(applies);
  const met = cases.filter(isMet).length;
  return { met, cases: cases.length, isMissed: met / cases.length < least };
}

export function missesOf(outcome: Outcome): string[] {
  return TARGETS.filter(({ applies, isMet }) => applies(outcome) && !isMet(outcome)).flatMap(({ miss }) => miss ?? []);
}
